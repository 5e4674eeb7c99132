"""Why fusion fuses: the loss's contours meet the penalty's ball at a corner."""

import numpy as np
from bokeh.models import Circle, Line, Patch, Scatter

from gflasso.plotting import palette
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.learn.canvas import Canvas, lettering
from gflasso_dashboard.tabs.learn.controls import choice, slider
from gflasso_dashboard.tabs.learn.frame import Lesson, Question
from gflasso_dashboard.tabs.learn.models import fusion as model
from gflasso_dashboard.tabs.learn.plane import Plane

RADII = (0.3, 0.7, 1.1, 1.5, 1.9)


def _plane() -> Plane:
    plane = Plane("fusion", (-1.9, 3.2), (-1.9, 1.9))
    loss = Circle(radius="radius", line_color=palette.NEGATIVE, fill_color=palette.NEGATIVE)
    plane.layer("contours", loss.clone(line_alpha=0.3, fill_alpha=0.035))
    ball = Patch(fill_color=palette.POSITIVE, fill_alpha=0.22, line_color=palette.POSITIVE)
    plane.layer("ball", ball.clone(line_width=2.5))
    plane.layer("touching", loss.clone(line_width=2.5, fill_alpha=0))
    plane.layer("touching", Scatter(size=8, fill_color=palette.NEGATIVE, line_color=None))
    plane.dots("solution", 17, palette.EXACT)
    return plane


def _path() -> Canvas:
    path = Canvas(
        "fusion_path",
        (-0.03, model.MAX_GAMMA + 0.03),
        (-1.4, 2.0),
        x_axis_label="fusion (γ)",
        y_axis_label="effect",
    )
    path.layer("zero", Line(line_color=palette.NEUTRAL, line_alpha=0.5), x=[-1, 9], y=[0, 0])
    for trait in ("first", "second"):
        path.layer("lines", Line(y=trait, line_width=2.5), {"line_color": "muted"})
    path.layer("now", Line(line_color=palette.EXACT, line_dash="dotted", line_width=2))
    path.dots("now", 15, palette.EXACT)
    path.layer("names", lettering(16, y_offset="dy", x_offset=2), {"text_color": "ink"})
    return path


class FusionLesson(Lesson):
    key, title = "fusion", "Why fusion fuses"
    legend = (
        ("ring", palette.NEGATIVE, "contours of the loss, around z"),
        ("patch", palette.POSITIVE, "the penalty's ball"),
        ("dashed", palette.NEUTRAL, "fused"),
        ("dot", palette.EXACT, "solution"),
    )

    def __init__(self, session: Session) -> None:
        self.gamma = slider("Fusion", "gamma", 0.3, model.MAX_GAMMA)
        self.sign = choice("Correlation of the traits", "positive", "negative")
        self.plane, self.path = _plane(), _path()
        pictures = {
            self.plane: "Where the loss meets the penalty",
            self.path: "The two effects as γ grows",
        }
        super().__init__(session, [self.gamma, self.sign], pictures)

    def question(self) -> Question:
        gamma, sign = self.gamma.value, 1 if self.sign.value == ["positive"] else -1
        return lambda _cancel: (gamma, model.solve_pair(gamma, sign), model.pair_path(sign))

    def draw(self, answer: tuple[float, model.Pair, np.ndarray]) -> str:
        gamma, pair, path = answer
        (x, y), (first, second) = pair.estimates, pair.solution
        self.plane.show_diagonal(pair.sign)
        self.plane.show("contours", x=[x] * len(RADII), y=[y] * len(RADII), radius=RADII)
        self.plane.show("touching", x=[x], y=[y], radius=[np.hypot(first - x, second - y)])
        self.plane.show("ball", x=pair.ball[:, 0], y=pair.ball[:, 1])
        self.plane.show("solution", x=[first], y=[second])
        self.path.figure.y_range.update(start=-0.1 if pair.sign > 0 else -1.4)
        self.path.show("lines", x=model.GAMMAS, first=path[0], second=path[1])
        self.path.show("now", x=[gamma, gamma], y=pair.solution)
        self.path.show("names", x=[0, 0], y=path[:, 0], text=["β₁", "β₂"], dy=[-16, 18 * pair.sign])
        if pair.fused:
            other = "β₂" if pair.sign > 0 else "−β₂"
            return f"Fused: β₁ = {other} = {first:.3f} exactly. The contour touches a corner."
        values = f"β₁ = {first:.3f} and β₂ = {second:.3f}".replace("-", "−")
        return f"Not fused: {values}. The solution is off the diagonal."
