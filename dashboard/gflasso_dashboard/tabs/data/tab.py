"""The Data tab: the files, how they were prepared, and what they hold."""

from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from gflasso_dashboard.components.data_widgets import DataGrid
from gflasso_dashboard.components.widgets import TabStrip, Text, card
from gflasso_dashboard.plots.missing import MissingShares
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.data.forms import FilesCard, PreparationCard
from gflasso_dashboard.tabs.data.tables import PREVIEWS, Table, trait_summary

ON_A_PROJECTOR = """@media (max-width: 1180px) {
  :host { display: grid !important; grid-template: max-content max-content / minmax(0, 1fr); }
  :host, :host > div { flex: none !important; max-height: none !important; }
  :host > div { width: 100% !important; }
}"""
GAP = {"gap": "12px", "min-width": "0"}


def _fill(grid: DataGrid, caption: Text, table: Table) -> None:
    grid.param.update(columns=table[0], rows=table[1])
    caption.value = table[2]


class DataTab(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._report = DataGrid(label="Report", kind="prose", margin=(4, 0))
        self._traits = DataGrid(label="Trait summary", height=270)
        self._preview = DataGrid(label="Preview", height=270)
        self._traits_caption, self._preview_caption = (
            Text(kind="caption", margin=(4, 0), align="center") for _ in range(2)
        )
        self._search = pmui.TextInput(label="Find a trait", size="small", width=180, margin=(2, 0))
        self._which = TabStrip(options=list(PREVIEWS), value="Genotypes")
        self._missing = (
            MissingShares("missing_traits", "samples", "trait values"),
            MissingShares("missing_sample_calls", "samples", "calls"),
            MissingShares("missing_marker_calls", "markers", "calls"),
        )
        self._search.param.watch(self._show_traits, "value_input")
        self._which.param.watch(self._show_preview, "value")
        self._drawn: Any = None
        session.param.watch(self._show, ["study", "tab"])
        self._show()

    def _show(self, *_events: Any) -> None:
        study = self._session.study
        if study is None or self._session.tab != "Data" or study.report is self._drawn:
            return
        self._drawn = study.report
        findings = sorted(study.report.findings, key=lambda finding: not finding.warning)
        rows = [["⚠ Check" if f.warning else f.topic.capitalize(), f.line] for f in findings]
        if study.dataset.citation:
            rows.append(["Source", study.dataset.citation])
        self._report.param.update(rows=rows, flagged=list(range(len(study.report.warnings))))
        shares = (np.isnan(study.raw_traits).mean(axis=1), study.sample_missing)
        for plot, values in zip(self._missing, (*shares, study.markers.missing), strict=True):
            plot.update(np.asarray(values))
        self._show_traits()
        self._show_preview()

    def _show_traits(self, *_events: Any) -> None:
        if study := self._session.study:
            summary = trait_summary(study, self._search.value_input or "")
            _fill(self._traits, self._traits_caption, summary)

    def _show_preview(self, *_events: Any) -> None:
        if study := self._session.study:
            _fill(self._preview, self._preview_caption, PREVIEWS[self._which.value](study))

    def __panel__(self) -> pn.Row:
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        controls = pn.Column(
            FilesCard(self._session), PreparationCard(self._session), width=400, styles=GAP
        )
        results = pn.Column(
            card("Report", self._report, **wide),
            card(
                "Trait distributions",
                pn.Row(self._traits_caption, self._search, **wide),
                self._traits,
                **wide,
            ),
            card("Missing values", pn.Row(*self._missing, height=150, **wide), **wide),
            card("Preview", self._which, self._preview_caption, self._preview, **wide),
            styles=GAP,
            **wide,
        )
        styles = {**GAP, "padding": "12px"}
        return pn.Row(controls, results, styles=styles, stylesheets=[ON_A_PROJECTOR], **wide)
