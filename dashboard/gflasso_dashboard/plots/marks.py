"""What the selection means in the trait graph and the heatmaps."""

from dataclasses import dataclass

import numpy as np
from bokeh.models import ColumnDataSource, Quad
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gflasso.model.graph import Graph
from gflasso.solvers.result import Fit
from gflasso_dashboard.components import theme
from gflasso_dashboard.plots.heatmap import Heatmap

FUSED_WITHIN = 1e-6  # relative; the exact solver's fused effects agree to rounding error


@dataclass(frozen=True, eq=False)
class Marks:
    """For each trait: a marker's effect on it, and whether that is fused with a neighbour's."""

    effects: np.ndarray
    fused: np.ndarray


def effects_of(fit: Fit, marker: int) -> np.ndarray:
    return fit.effects[fit.markers == marker].sum(axis=0)


def fused_edges(effects: np.ndarray, a: np.ndarray, b: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Whether each edge's ends share one non-zero effect, with opposite signs where r < 0."""
    return np.abs(effects[a] - np.sign(r) * effects[b]) < FUSED_WITHIN * np.abs(effects[a])


def marks_of(fit: Fit, graph: Graph, marker: int) -> Marks:
    effects, fused = effects_of(fit, marker), np.zeros(graph.n_nodes, dtype=bool)
    fused[graph.edges[fused_edges(effects, graph.edges[:, 0], graph.edges[:, 1], graph.r)]] = True
    return Marks(effects, fused)


def module_of(graph: Graph, traits: tuple[int, ...]) -> tuple[int, ...]:
    """These traits and all that a path of edges joins to them."""
    shape = (graph.n_nodes, graph.n_nodes)
    joined = sparse.coo_array((np.ones(graph.n_edges, dtype=bool), tuple(graph.edges.T)), shape)
    modules = connected_components(joined, directed=False)[1]
    return tuple(np.flatnonzero(np.isin(modules, modules[list(traits)])).tolist())


class Outline:
    """Frames blocks of a heatmap's cells. The source is `name_outline`, after the heatmap's."""

    def __init__(self, heatmap: Heatmap) -> None:
        self._source = ColumnDataSource(name=f"{heatmap.source.name}_outline")
        self._frame = Quad(fill_color=None, line_width=1.2)
        self.show([])
        heatmap.draw(self._frame, self._source)

    def show(self, blocks: list[tuple[int, int, int, int]]) -> None:
        """Each block is its first and last row, then its first and last column."""
        sides = {"top": -0.5, "bottom": 0.5, "left": -0.5, "right": 0.5}
        self._source.data = {
            side: [block[i] + out for block in blocks]
            for i, (side, out) in enumerate(sides.items())
        }

    def set_dark(self, dark: bool) -> None:
        self._frame.line_color = theme.colours(dark)["ink"]
