"""More data: the estimate closes in on the truth."""

import numpy as np
from bokeh.models import BasicTickFormatter, Line, NumeralTickFormatter, Scatter, Step

from gflasso.plotting import palette
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.learn.canvas import Canvas
from gflasso_dashboard.tabs.learn.controls import choice, slider
from gflasso_dashboard.tabs.learn.frame import Lesson, Question
from gflasso_dashboard.tabs.learn.models import consistency as model
from gflasso_dashboard.tabs.learn.models.common import rms_error

GROWTH = {"like √N": 0.5, "like N": 1.0}


def _effects() -> Canvas:
    effects = Canvas(
        "consistency",
        (-5, 305),
        (-0.6, 1.4),
        x_axis_label="the 300 effects, true ones first",
        y_axis_label="effect",
    )
    effects.layer("effects", Step(y="truth", mode="center", line_width=1.5), {"line_color": "ink"})
    dot = Scatter(size=7, fill_color=palette.EXACT, fill_alpha=0.7, line_color=None)
    effects.layer("effects", dot)
    return effects


def _errors() -> Canvas:
    errors = Canvas(
        "consistency_error",
        (model.FEWEST / 1.25, model.MOST * 1.5),
        (0.005, 0.25),
        x_axis_type="log",
        y_axis_type="log",
        x_axis_label="samples (N)",
        y_axis_label="error (root mean square)",
    )
    errors.figure.xaxis.formatter = NumeralTickFormatter(format="0,0")
    errors.figure.yaxis.update(ticker=[0.01, 0.02, 0.05, 0.1, 0.2], formatter=BasicTickFormatter())
    errors.layer(
        "curve", Line(y="rate", line_color=palette.NEUTRAL, line_dash="dashed", line_width=2)
    )
    errors.layer("curve", Line(line_color=palette.EXACT, line_width=3))
    errors.dots("now", 16, palette.EXACT)
    return errors


class ConsistencyLesson(Lesson):
    key, title = "consistency", "More data"
    legend = (
        ("dot", palette.EXACT, "GFlasso"),
        ("line", "var(--ink)", "truth"),
        ("dashed", palette.NEUTRAL, "falling like 1/√N"),
    )

    def __init__(self, session: Session) -> None:
        self.samples = slider("Samples", "N", 60, model.MOST, start=model.FEWEST, log=True)
        self.growth = choice("The penalties grow", *GROWTH)
        self.effects, self.errors = _effects(), _errors()
        pictures = {
            self.effects: "Every estimate beside its true value",
            self.errors: "The error as the sample grows",
        }
        super().__init__(session, [self.samples, self.growth], pictures)

    def question(self) -> Question:
        n_samples, power = self.samples.value, GROWTH[self.growth.value[0]]
        return lambda _cancel: (model.estimate(n_samples, power), model.error_curve(power))

    def draw(self, answer: tuple[model.Estimate, np.ndarray]) -> str:
        fit, curve = answer
        order = np.argsort(-fit.truth, axis=None, kind="stable")
        coef, truth = fit.coef.ravel()[order], fit.truth.ravel()[order]
        error = rms_error(coef, truth)
        self.effects.show("effects", x=np.arange(order.size), y=coef, truth=truth)
        rate = curve[0] * np.sqrt(model.FEWEST / model.SIZES)
        self.errors.show("curve", x=model.SIZES, y=curve, rate=rate)
        self.errors.show("now", x=[fit.n_samples], y=[error])
        return (
            f"With {fit.n_samples:,} samples the error is {error:.3f}. True effects of "
            f"{model.EFFECT} are estimated at {coef[truth != 0].mean():.2f} on average."
        )
