"""Fusion spreads through a graph: effects merge into groups along the gamma path."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import BasicTickFormatter, Line, MultiLine, Segment

from gflasso.plotting import palette
from gflasso.words import counted
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.learn.canvas import Canvas, lettering
from gflasso_dashboard.tabs.learn.controls import Switches, slider
from gflasso_dashboard.tabs.learn.frame import Lesson, Question
from gflasso_dashboard.tabs.learn.models import spread as model

PLACES = np.array([[-2, 1], [-2, -1], [-0.7, 0], [0.7, 0], [2, 1], [2, -1]])
# A group takes the colour of its first trait. All are dark enough for white lettering.
COLOURS = ("#d4602a", "#b08400", "#c2528b", "#8a5fd3", "#2f7cc9", "#6b7a8f")
LOW, HIGH = model.GAMMAS[[0, -1]]


def _segments(edges: list[str]) -> dict[str, np.ndarray]:
    pairs = np.array([model.ends(edge) for edge in edges], dtype=int).reshape(-1, 2)
    return dict(zip(("x0", "y0", "x1", "y1"), PLACES[pairs].reshape(-1, 4).T, strict=True))


def _graph() -> Canvas:
    graph = Canvas(
        "spread", (-2.5, 2.5), (-1.7, 1.7), square=True, x_axis_type=None, y_axis_type=None
    )
    edge = Segment(line_color=palette.NEUTRAL, line_width=2.5)
    graph.layer("off", edge.clone(line_dash="dotted", line_width=1.5, line_alpha=0.5))
    graph.layer("on", edge)
    graph.layer("fused", edge.clone(line_color=palette.EXACT, line_width=9))
    graph.dots("traits", 50, "colour", rim=3)
    name = lettering(20, text="trait", text_align="center", text_color=value("white"))
    graph.layer("traits", name)
    effect = lettering(18, text_align="center", y_offset="dy")
    graph.layer("traits", effect, {"text_color": "ink"})
    return graph


def _path() -> Canvas:
    path = Canvas(
        "spread_path",
        (LOW / 1.15, HIGH * 1.15),
        (0, 4.9),
        x_axis_type="log",
        x_axis_label="fusion (γ)",
        y_axis_label="effect",
    )
    path.figure.xaxis.formatter = BasicTickFormatter()
    path.layer("rule", Line(line_color=palette.NEUTRAL, line_dash="dashed", line_width=1.5))
    path.layer("lines", MultiLine(line_color="colour", line_width=3))
    path.layer("names", lettering(16, text_color="colour", x_offset=10, y_offset=-11))
    path.dots("now", 15, "colour")
    return path


class SpreadLesson(Lesson):
    key, title = "spread", "Fusion spreads through a graph"
    legend = (
        ("thick", palette.EXACT, "fused edge: equal effects"),
        ("line", palette.NEUTRAL, "edge that still pulls"),
        ("dotted", palette.NEUTRAL, "switched off"),
    )

    def __init__(self, session: Session) -> None:
        self.gamma = slider("Fusion", "gamma", 0.1, HIGH, start=LOW, log=True, zero=True)
        edges = list(model.EDGES)
        self.edges = Switches(label="Edges", options=edges, value=edges, many=True)
        self.graph, self.path = _graph(), _path()
        pictures = {
            self.graph: "One marker's effect on each trait",
            self.path: "The effects as γ grows",
        }
        super().__init__(session, [self.gamma, self.edges], pictures)

    def question(self) -> Question:
        gamma, edges = self.gamma.value, list(self.edges.value)
        return lambda _cancel: model.solve_spread(gamma, edges)

    def draw(self, spread: model.Spread) -> str:
        first = {trait: group[0] for group in spread.groups for trait in group}
        colours = [COLOURS[model.TRAITS.index(first[trait])] for trait in model.TRAITS]
        self.graph.show("off", **_segments([e for e in model.EDGES if e not in spread.edges]))
        self.graph.show("on", **_segments(list(spread.edges)))
        self.graph.show("fused", **_segments(spread.fused))
        self.graph.show(
            "traits",
            x=PLACES[:, 0],
            y=PLACES[:, 1],
            trait=model.TRAITS,
            effect=spread.effects,
            text=[f"{effect:.2f}" for effect in spread.effects],
            dy=np.where(PLACES[:, 1] > 0, -40, 42),
            colour=colours,
        )
        # The axis has no zero: a smaller gamma stands at its start.
        now, n = max(spread.gamma, LOW), len(model.TRAITS)
        # Drawn last, a group's first trait gives the merged line its colour.
        self.path.show(
            "lines", xs=[model.GAMMAS] * n, ys=[*spread.path[::-1]], colour=COLOURS[::-1]
        )
        self.path.show("names", x=[LOW] * n, y=spread.path[:, 0], text=model.TRAITS, colour=COLOURS)
        self.path.show("rule", x=[now, now], y=[-9, 9])
        self.path.show("now", x=[now] * n, y=spread.effects, colour=colours)
        groups = "  |  ".join(" = ".join(group) for group in spread.groups)
        return f"{counted(len(spread.groups), 'group')}:  {groups}"
