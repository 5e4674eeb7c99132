"""Explore's left column: the trait graph and the correlation matrix."""

from typing import Any

import numpy as np

from gflasso_dashboard.jobs import Job
from gflasso_dashboard.plots import pooling
from gflasso_dashboard.plots.heatmap import CorrelationMatrix
from gflasso_dashboard.plots.layout import Drawing, arrange
from gflasso_dashboard.plots.network import TraitGraph
from gflasso_dashboard.state import Session
from gflasso_dashboard.text import count
from gflasso_dashboard.widgets import Text

GRAPH_HINT = (
    "Orange edges join positively correlated traits and blue ones negatively correlated traits. "
    "Thicker means a larger |r|. Traits with no edge are lined up below."
)


class TraitPanels:
    """Follows `session.graph` while Explore is open, through the job "draw graph"."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.graph, self.matrix = TraitGraph(), CorrelationMatrix()
        self.graph_caption = Text(kind="caption", hint=GRAPH_HINT)
        self.matrix_caption = Text(kind="caption")
        session.param.watch(self._clear, "study")
        session.param.watch(self._redraw, ["graph", "tab"])
        self.graph.on_resize(self._redraw)
        self._redraw()

    def _clear(self, *_events: Any) -> None:
        self._session.jobs.discard("draw graph")
        self.graph.clear()
        self.matrix.clear()
        self.graph_caption.value = self.matrix_caption.value = ""

    def _redraw(self, *_events: Any) -> None:
        session = self._session
        study, graph = session.study, session.graph
        if graph is None or session.tab != "Explore":
            return
        size, cells = self.graph.pixels, min(self.matrix.pixels) // 2
        previous, shown = self.graph.drawing, self.matrix.picture

        def work(job: Job) -> tuple[Drawing, pooling.Picture, np.ndarray]:
            traits, picture = pooling.trait_side(study, cells), shown
            if picture is None or picture.rows.labels != traits.labels:
                picture = pooling.correlation_picture(study, traits)
            edges = pooling.edge_image(graph, traits)
            job.cancel.check()
            return arrange(graph, study.traits, study.trait_order, size, previous), picture, edges

        session.jobs.run("draw graph", work, on_result=self._show, patience=2.0)

    def _show(self, drawn: tuple[Drawing, pooling.Picture, np.ndarray]) -> None:
        drawing, picture, edges = drawn
        self.graph.show(drawing, self._session.study.traits)
        if picture is not self.matrix.picture:
            self.matrix.show(picture, faint=True)
        self.matrix.show_edges(edges)

        words = count(drawing.n_edges, "edge")
        if (n_drawn := drawing.edges["r"].size) < drawing.n_edges:
            words += f", {n_drawn:,} strong ones drawn"
        elif drawing.n_edges:
            words += ": orange r > 0, blue r < 0"
        if drawing.n_isolated:
            words += f" · {count(drawing.n_isolated, 'trait')} alone"
        self.graph_caption.value = words
        pooled = " · largest per cell" if picture.rows.pooled else ""
        self.matrix_caption.value = f"Clustered traits · joined pairs in full colour{pooled}"
