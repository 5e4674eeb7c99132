"""The Explore tab: the trait graph, both solvers' coefficients, and the views linked to them."""

from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from gflasso_dashboard.components import theme
from gflasso_dashboard.components.widgets import CARD_STYLE, FILL, Deck, LegendRow, bind, card
from gflasso_dashboard.plots.curves import LEGEND
from gflasso_dashboard.session.state import VIEWS, Session
from gflasso_dashboard.tabs.explore.detail import DetailPanel
from gflasso_dashboard.tabs.explore.fits import FitPanels
from gflasso_dashboard.tabs.explore.genome import GenomePanel
from gflasso_dashboard.tabs.explore.loci import LociPanel
from gflasso_dashboard.tabs.explore.selection import Selection
from gflasso_dashboard.tabs.explore.traits import TraitPanels
from gflasso_dashboard.tabs.explore.widgets import SelectionBar, Switch

LATER: dict[str, Any] = {"Loci": LociPanel, "Genome": GenomePanel}


class ExploreTab(Viewer):
    """The detail card takes Prox-Grad's place. It and the `LATER` views are built on first use."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.selection = Selection(session)
        self.fits = FitPanels(self.selection)
        self.traits = TraitPanels(self.selection, self.fits.exact.colours)
        self.detail: DetailPanel | None = None
        self.views: dict[str, Any] = {}
        marker, traits = session.param.selected_marker, session.param.selected_traits
        side = param.bind(lambda *_: "detail" if self.selection.detail else "fit", marker, traits)
        self._side = Deck(self._side_card, side, **FILL)
        switch = Switch(options=list(VIEWS))
        bind(switch, session, "view")
        heading = pn.Row(
            switch, Deck(self._corner, session.param.view), sizing_mode="stretch_width"
        )
        body = Deck(self._body, session.param.view, **FILL)
        self._wide = pn.Column(heading, body, sizing_mode="stretch_both", styles=CARD_STYLE)

    def _side_card(self, key: str) -> Any:
        if key == "detail":
            self.detail = DetailPanel(self.selection)
            return self.detail
        parts = self.fits.proxgrad_caption, self.fits.proxgrad.with_key(), self.fits.notice
        return card("Coefficients: Prox-Grad", *parts, styles=FILL["styles"])

    def _view(self, title: str) -> Any:
        if title not in self.views:
            self.views[title] = LATER[title](self.selection)
        return self.views[title]

    def _body(self, title: str) -> Any:
        if title in LATER:
            return self._view(title)
        curves = pn.Row(self.fits.curves.objective, self.fits.curves.distance, **FILL)
        return pn.Column(self.fits.curves_caption, curves, **FILL)

    def _corner(self, title: str) -> pn.Row:
        corner = (
            self._view(title).corner if title in LATER else LegendRow(*LEGEND, sizing_mode=None)
        )
        return pn.Row() if corner is None else pn.Row(corner)

    def __panel__(self) -> pn.Column:
        traits, fits = self.traits, self.fits
        return pn.Column(
            SelectionBar(self.selection),
            card("Trait graph", traits.graph_caption, traits.graph, corner=traits.tau),
            card("Coefficients: exact", fits.exact_caption, fits.exact.with_key()),
            self._side,
            card("Trait correlations", traits.matrix_caption, traits.matrix.with_key()),
            self._wide,
            fits.status,
            sizing_mode="stretch_both",
            stylesheets=[theme.asset("explore.css")],
        )
