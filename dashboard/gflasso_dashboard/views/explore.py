"""The Explore tab: the trait graph, both solvers' coefficients and their progress."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from gflasso_dashboard import theme
from gflasso_dashboard.plots.curves import legend
from gflasso_dashboard.state import Session
from gflasso_dashboard.views.explore_fits import FitPanels
from gflasso_dashboard.views.explore_traits import TraitPanels
from gflasso_dashboard.widgets import card


class ExploreTab(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.traits = TraitPanels(session)
        self.fits = FitPanels(session)
        session.param.watch(self._recolour, "dark")
        self._recolour()

    def _recolour(self, *_events: Any) -> None:
        for plot in (self.traits.graph, self.traits.matrix, self.fits.exact, self.fits.proxgrad):
            plot.set_dark(self._session.dark)

    def __panel__(self) -> pn.Column:
        traits, fits = self.traits, self.fits
        curves = pn.Row(
            fits.curves.objective,
            fits.curves.distance,
            sizing_mode="stretch_both",
            styles={"min-height": "0"},
        )
        return pn.Column(
            card("Trait graph", traits.graph_caption, traits.graph),
            card("Coefficients: exact", fits.exact_caption, fits.exact),
            card("Coefficients: Prox-Grad", fits.proxgrad_caption, fits.proxgrad, fits.notice),
            card("Trait correlations", traits.matrix_caption, traits.matrix),
            card("Objective against iteration", fits.curves_caption, curves, corner=legend()),
            fits.status,
            sizing_mode="stretch_both",
            stylesheets=[theme.asset("explore.css")],
        )
