"""The three models' coefficients, and the true ones, on shared rows and one colour scale."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn

from gflasso.evaluation.comparison import MODEL_NAMES, Comparison, sparse_fit
from gflasso.plotting import pooling
from gflasso.solvers import Fit
from gflasso.study import Study
from gflasso.words import counted
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.base import Plot
from gflasso_dashboard.plots.heatmap import Heatmap
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.explore.fits import CELL_PIXELS, EXACT_HINT

DRAWING = "draw comparison"
TITLES = {**MODEL_NAMES, "truth": "True effects"}
Drawn = dict[str, tuple[pooling.Picture, str]]


def _caption(model: str, fit: Fit, result: Comparison | None) -> str:
    words = counted(fit.markers.size, "marker")
    if result is None or model not in result.models:
        return f"simulated\n{words}"
    at = result.models[model].choice
    fusion = f", gamma {at.gamma:g}" if model == "gflasso" else ""
    return f"lam {at.lam:g}{fusion}\n{words}{'' if fit.converged else ', unfinished'}"


def pictures(study: Study, result: Comparison | None, width: int, height: int) -> Drawn:
    """A picture and a caption for each panel. A model without an answer is blank in both."""
    fits = {model: judged.fit for model, judged in (result.models if result else {}).items()}
    if study.truth is not None:
        fits["truth"] = sparse_fit(study.truth)
    selected = np.unique(np.concatenate([np.arange(0), *(fit.markers for fit in fits.values())]))
    rows = pooling.marker_side(study, selected, height // CELL_PIXELS)
    if not rows.members.size:
        rows = replace(rows, labels=["all"])
    columns = pooling.trait_side(study, width // 2)
    blank = np.zeros((len(rows.labels), len(columns.labels)), np.float32)
    drawn = dict.fromkeys(MODEL_NAMES, (pooling.Picture(blank, rows, columns), ""))
    for model, fit in fits.items():
        drawn[model] = pooling.coefficient_picture(fit, rows, columns), _caption(model, fit, result)
    return drawn


class _Neighbour(Heatmap):
    """A heatmap whose rows are named by the one on its left."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._titles.data["text"] = ["", "trait"]

    def show(self, picture: pooling.Picture, *args: Any, **options: Any) -> None:
        rows = replace(picture.rows, labels=[""] * len(picture.rows.labels))
        super().show(replace(picture, rows=rows), *args, **options)


class ModelHeatmaps:
    """The sources are `compare_lasso`, `compare_group`, `compare_gflasso` and `compare_truth`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._result: Comparison | None = None
        self.maps = {m: (Heatmap if m == "lasso" else _Neighbour)(f"compare_{m}") for m in TITLES}
        self.captions = {m: Text(kind="note", hint=EXACT_HINT, height=35) for m in TITLES}
        self._first = self.maps["lasso"]
        self._first.key.label = "largest effect in each cell"
        self._headings, self._panels = {}, {}
        for model, title in TITLES.items():
            heading = self._headings[model] = pn.Column(
                Text(title, kind="title"), self.captions[model], sizing_mode="stretch_width"
            )
            # The figure without its colour key: one key serves all.
            figure = Plot.__panel__(self.maps[model])
            self._panels[model] = pn.Column(heading, figure, sizing_mode="stretch_both")
        self._first.on_resize(self._redraw)
        session.param.watch(self._redraw, "tab")
        session.param.watch(self._recolour, "dark")
        session.on_close(lambda: setattr(self, "_result", None))
        self._recolour()

    def _recolour(self, *_events: Any) -> None:
        for heatmap in self.maps.values():
            heatmap.set_dark(self._session.dark)

    def display(self, result: Comparison | None) -> None:
        self._result = result
        if result is None:
            study = self._session.study
            self._session.jobs.discard(DRAWING)
            self._panels["truth"].visible = study is not None and study.truth is not None
            for model, heatmap in self.maps.items():
                heatmap.clear()
                self.captions[model].value = ""
        self._redraw()

    def _redraw(self, *_events: Any) -> None:
        study, result, size = self._session.study, self._result, self._first.pixels

        def work(_job: Job) -> Drawn:
            return pictures(study, result, *size)

        if study is not None and self._session.tab == "Compare":
            self._session.jobs.run(DRAWING, work, on_result=self._show)

    def _show(self, drawn: Drawn) -> None:
        limit = pooling.colour_limit(np.array([picture.values for picture, _ in drawn.values()]))
        for model, (picture, caption) in drawn.items():
            heatmap = self.maps[model]
            heatmap.show(picture, limit, faint=not caption)
            self.captions[model].value = caption or "no answer yet"
            # Only the first panel names the rows, so it is wider by their margin.
            margin = heatmap.figure.min_border_left
            self._headings[model].margin = (0, 0, 0, margin)
            self._panels[model].styles = {"flex": f"1 1 {margin}px", "min-width": "0"}

    def __panel__(self) -> pn.Column:
        fill: dict[str, Any] = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}}
        row = pn.Row(*self._panels.values(), margin=(6, 0, 0, 0), **fill)
        return pn.Column(row, self._first.key, **fill)
