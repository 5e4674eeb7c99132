"""The Explore tab: the trait graph, both solvers' coefficients, and the views linked to them."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from gflasso_dashboard.components import theme
from gflasso_dashboard.components.widgets import CARD_STYLE, bind, card
from gflasso_dashboard.plots.curves import legend
from gflasso_dashboard.session.state import VIEWS, Session
from gflasso_dashboard.tabs.explore.detail import DetailPanel
from gflasso_dashboard.tabs.explore.fits import FitPanels
from gflasso_dashboard.tabs.explore.genome import GenomePanel
from gflasso_dashboard.tabs.explore.loci import LociPanel
from gflasso_dashboard.tabs.explore.selection import Selection
from gflasso_dashboard.tabs.explore.traits import TraitPanels
from gflasso_dashboard.tabs.explore.widgets import SelectionBar, Switch

FILL: dict[str, Any] = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}}
LATER: dict[str, Any] = {"Loci": LociPanel, "Genome": GenomePanel}


class ExploreTab(Viewer):
    """The detail card takes Prox-Grad's place. It and the `LATER` views are built on first use."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.selection = selection = Selection(session)
        self.fits = fits = FitPanels(selection)
        self.traits = TraitPanels(selection, fits.exact.colours)
        self.detail: DetailPanel | None = None
        self.views: dict[str, Any] = {}

        parts = fits.proxgrad_caption, fits.proxgrad, fits.notice
        self._side = pn.Column(
            card("Coefficients: Prox-Grad", *parts, styles=FILL["styles"]), **FILL
        )
        switch = Switch(options=list(VIEWS))
        bind(switch, session, "view")
        curves = pn.Row(fits.curves.objective, fits.curves.distance, **FILL)
        self._bodies = {"Objective": pn.Column(fits.curves_caption, curves, **FILL)}
        self._corners = {"Objective": pn.Row(legend())}
        self._heading = pn.Row(switch, *self._corners.values(), sizing_mode="stretch_width")
        self._wide = pn.Column(
            self._heading, *self._bodies.values(), sizing_mode="stretch_both", styles=CARD_STYLE
        )
        session.param.watch(self._open_view, "view")
        selection.param.watch(self._open_detail, "detail")
        session.param.watch(self._recolour, "dark")
        self._open_view()
        self._open_detail()
        self._recolour()

    def _open_view(self, *_events: Any) -> None:
        title = self._session.view
        with pn.io.hold():
            if title not in self._bodies:
                view = self.views[title] = LATER[title](self.selection)
                self._bodies[title] = view.__panel__()
                self._wide.append(self._bodies[title])
                if view.corner is not None:
                    self._corners[title] = pn.Row(view.corner)
                    self._heading.append(self._corners[title])
            for other, part in (*self._bodies.items(), *self._corners.items()):
                part.visible = other == title

    def _open_detail(self, *_events: Any) -> None:
        wanted = bool(self.selection.detail)
        with pn.io.hold():
            if wanted and self.detail is None:
                self.detail = DetailPanel(self.selection)
                self._recolour()
                self._side.append(self.detail.__panel__())
            for part, visible in zip(self._side, (not wanted, wanted), strict=False):
                part.visible = visible

    def _recolour(self, *_events: Any) -> None:
        traits, fits = self.traits, self.fits
        plots: list[Any] = [traits.graph, traits.matrix, traits.outline, fits.outline]
        plots += [fits.exact, fits.proxgrad, *([self.detail.plot] if self.detail else [])]
        for plot in plots:
            plot.set_dark(self._session.dark)

    def __panel__(self) -> pn.Column:
        traits, fits = self.traits, self.fits
        return pn.Column(
            SelectionBar(self.selection),
            card("Trait graph", traits.graph_caption, traits.graph, corner=traits.tau),
            card("Coefficients: exact", fits.exact_caption, fits.exact),
            self._side,
            card("Trait correlations", traits.matrix_caption, traits.matrix),
            self._wide,
            fits.status,
            sizing_mode="stretch_both",
            stylesheets=[theme.asset("explore.css")],
        )
