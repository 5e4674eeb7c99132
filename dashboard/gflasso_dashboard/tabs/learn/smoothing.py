"""What mu does: the rounded corner, Algorithm 1's three sequences and Theorem 2's bound."""

import numpy as np
import panel as pn
from bokeh.models import BasicTickFormatter, Line, Scatter, VArea

from gflasso.plotting import palette
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.learn.canvas import Canvas, lettering
from gflasso_dashboard.tabs.learn.controls import Player, slider
from gflasso_dashboard.tabs.learn.frame import Lesson, Question
from gflasso_dashboard.tabs.learn.models import smoothing as model
from gflasso_dashboard.tabs.learn.plane import Plane
from gflasso_dashboard.tabs.view import follows

SEQUENCES = {"Z": palette.POSITIVE, "W": palette.NEGATIVE, "B": palette.PROXGRAD}
STEPS = np.arange(1, model.STEPS + 1)
FLOOR, CEILING = 3e-4, 30.0


def _corner() -> Canvas:
    corner = Canvas("smoothing_corner", (-1.03, 1.03), (-0.1, 1), x_axis_label="x")
    corner.layer("curves", VArea(y1="y", y2="exact", fill_color=palette.PROXGRAD, fill_alpha=0.18))
    corner.layer("curves", Line(y="exact", line_width=2), {"line_color": "ink"})
    corner.layer("curves", Line(line_color=palette.PROXGRAD, line_width=3))
    corner.note("|x|", 0.55, 0.65, text_align="right")
    corner.note("smoothed", 1, -0.05, text_align="right", text_color=palette.PROXGRAD)
    return corner


def _plane() -> Plane:
    plane = Plane("smoothing", (0.45, 2.05), (0.5, 2.25))
    plane.show_diagonal(1)
    plane.layer(
        "optimum", Scatter(size=26, line_color=palette.EXACT, line_width=3, fill_color=None)
    )
    for name, colour in SEQUENCES.items():
        plane.layer(name, Line(line_color=colour, line_width=2, line_alpha=0.75))
    plane.dots("now", "size", "colour", rim=1)
    return plane


def _errors() -> Canvas:
    errors = Canvas(
        "smoothing_error",
        (0.85, 1.4 * model.STEPS),
        (FLOOR, CEILING),
        x_axis_type="log",
        y_axis_type="log",
        x_axis_label="step t",
        y_axis_label="f(B) above the optimum",
    )
    errors.figure.xaxis.formatter = BasicTickFormatter()
    errors.layer("all", Line(y="bound", line_width=2), {"line_color": "ink"})
    errors.layer("gap", Line(line_color=palette.NEUTRAL, line_dash="dotted", line_width=2))
    errors.layer("all", Line(line_color=palette.PROXGRAD, line_alpha=0.25, line_width=2))
    errors.layer("past", Line(line_color=palette.PROXGRAD, line_width=3))
    errors.dots("now", 12, palette.PROXGRAD, rim=1)
    errors.layer("theorem", Scatter(size=9, line_color=None), {"fill_color": "ink"})
    errors.layer("words", lettering(y_offset=11, text_align="right"), {"text_color": "ink"})
    return errors


class SmoothingLesson(Lesson):
    key, title = "smoothing", "What μ does"
    legend = (
        ("dot", SEQUENCES["B"], "B: a gradient step from W"),
        ("dot", SEQUENCES["Z"], "Z: all gradients so far"),
        ("dot", SEQUENCES["W"], "W: a blend of B and Z"),
        ("ring", palette.EXACT, "optimum"),
        ("line", "var(--ink)", "bound"),
    )
    captioned = True

    def __init__(self, session: Session) -> None:
        self.mu = slider("Smoothing", "mu", 0.3, 1.0, start=model.MIN_MU, log=True)
        self.player = Player(end=model.STEPS)
        self.corner, self.plane, self.errors = _corner(), _plane(), _errors()
        self._run: model.Run | None = None
        pictures = {
            self.corner: "The corner, rounded",
            self.plane: "Algorithm 1's sequences",
            self.errors: "Theorem 2's bound",
        }
        super().__init__(session, [self.mu], pictures, [self.player])

    def question(self) -> Question:
        mu = self.mu.value
        return lambda _cancel: model.run_algorithm(mu)

    def draw(self, run: model.Run) -> str:
        self._run = run
        self.corner.show("curves", x=model.GRID, y=run.smoothed, exact=np.abs(model.GRID))
        self.plane.show("optimum", x=run.pair.solution[:1], y=run.pair.solution[1:])
        self.errors.show("all", x=STEPS, y=run.error[1:].clip(FLOOR), bound=run.bound(STEPS))
        self.errors.show("gap", x=[0.1, 9 * model.STEPS], y=[run.gap] * 2)
        self.errors.show("theorem", x=[run.enough_steps], y=[2 * run.gap])
        self.errors.show("words", x=[model.STEPS], y=[run.gap], text=["μD"])
        corner, bound = self.captions[self.corner], self.captions[self.errors]
        corner.value = (
            f"Each term loses up to μ/2 = {run.mu / 2:.3g},\nthe penalty μD = {run.gap:.3g}."
        )
        bound.value = f"Within ε = 2μD = {2 * run.gap:.3g}\nby step {run.enough_steps} (the dot)."
        self._draw_step()
        return (
            f"With μ = {run.mu:g} the step size is 1/L = {1 / run.L:.2g}, "
            f"and B ends {run.error[-1]:.2g} above the optimal objective."
        )

    @follows("player.value")
    def _draw_step(self) -> None:
        if (run := self._run) is None:
            return
        t = self.player.value
        trails = {name: getattr(run, name)[: t + 1] for name in SEQUENCES}
        x, y = np.array([trail[-1] for trail in trails.values()]).T
        past = run.error[1 : t + 1].clip(FLOOR)
        with pn.io.hold():
            for name, trail in trails.items():
                self.plane.show(name, x=trail[:, 0], y=trail[:, 1])
            self.plane.show("now", x=x, y=y, colour=SEQUENCES.values(), size=[19, 15, 11])
            self.errors.show("past", x=STEPS[:t], y=past)
            self.errors.show("now", x=STEPS[:t][-1:], y=past[-1:])
            where = f"Step {t}: B = ({x[-1]:.3f}, {y[-1]:.3f})"
            self.captions[self.plane].value = f"{where},\n{run.error[t]:.3g} above the optimum."
