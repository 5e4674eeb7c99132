"""Relatives make false loci: the plain scan beside the mixed model's."""

from functools import partial

import numpy as np
from bokeh.models import HSpan, Scatter, VStrip

from gflasso.plotting import palette
from gflasso_dashboard.plots.base import name_ticks
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.learn.canvas import Canvas
from gflasso_dashboard.tabs.learn.controls import slider
from gflasso_dashboard.tabs.learn.frame import Lesson, Question
from gflasso_dashboard.tabs.learn.models import relatives as model

TITLES = {"plain": "The plain scan", "mixed": "The mixed model"}


def _scan(key: str) -> Canvas:
    plot = Canvas(
        f"relatives_{key}",
        (-5, model.N_MARKERS + 5),
        (0, 10),
        x_axis_label="chromosome",
        y_axis_label="−log₁₀ p",
    )
    ends = np.linspace(0, model.N_MARKERS, model.N_CHROMOSOMES + 1)
    middles = (ends[1:] + ends[:-1]) / 2
    name_ticks(plot.figure.xaxis[0], {float(x): str(c + 1) for c, x in enumerate(middles)})
    band = VStrip(fill_color=palette.NEUTRAL, fill_alpha=0.1, line_color=None)
    plot.layer("bands", band, x0=ends[1:-1:2], x1=ends[2::2])
    plot.layer(
        "level", HSpan(line_dash="dotted", line_width=1.5), {"line_color": "ink"}, y=[model.LEVEL]
    )
    plot.layer("rest", Scatter(size=4, fill_color=palette.NEUTRAL, line_color=None))
    plot.layer("false", Scatter(size=8, fill_color=palette.POSITIVE, line_color=None))
    plot.dots("true", 15, palette.EXACT)
    return plot


def _false_loci(scan: model.Scan) -> str:
    n = int(scan.false.sum())
    return f"{n or 'no'} false {'locus' if n < 2 else 'loci'}"


class RelativesLesson(Lesson):
    key, title = "relatives", "Relatives make false loci"
    legend = (
        ("dot", palette.EXACT, "the true locus"),
        ("dot", palette.POSITIVE, "false locus"),
        ("dotted", "var(--ink)", "5% chance of any false locus (Bonferroni)"),
    )
    captioned = True

    def __init__(self, session: Session) -> None:
        self.sliders = [
            slider("Family size", "n", 30, 101, start=1),  # the track has 100 steps
            slider("Other genes", "h", 0.6, 0.8),
            slider("", "seed", 1, 100),
        ]
        self.scans = {key: _scan(key) for key in TITLES}
        super().__init__(session, self.sliders, {self.scans[key]: TITLES[key] for key in TITLES})

    def question(self) -> Question:
        size, background, seed = (control.value for control in self.sliders)
        return partial(model.run_scans, size, background, seed)

    def draw(self, scans: dict[str, model.Scan]) -> str:
        top = 1.08 * max(model.LEVEL, *(float(scan.scores.max()) for scan in scans.values()))
        for key, scan in scans.items():
            plot, true = self.scans[key], scan.markers == model.LOCUS
            plot.figure.y_range.update(end=top)
            parts = {"true": true, "false": scan.false, "rest": ~(true | scan.false)}
            for part, chosen in parts.items():
                plot.show(part, x=scan.markers[chosen], y=scan.scores[chosen])
            outcome = f"the true locus is {'found' if scan.found else 'missed'}"
            self.captions[plot].value = f"inflation {scan.inflation:.2f}\n{outcome}"
        return (
            f"The plain scan reports {_false_loci(scans['plain'])}, "
            f"and the mixed model {_false_loci(scans['mixed'])}."
        )
