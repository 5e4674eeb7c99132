"""The trait graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bokeh.core.properties import field
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    LinearColorMapper,
    Range1d,
    Scatter,
    Segment,
    Text,
)
from bokeh.transform import linear_cmap

from gflasso.findings.effects import fused_edges
from gflasso.plotting import palette
from gflasso.plotting.layout import Drawing
from gflasso_dashboard.components import theme
from gflasso_dashboard.plots.base import LETTERING, Plot, empty, empty_source, nearest

_COLUMNS = {
    "nodes": ("x", "y", "degree", "size", "effect", "fused", "alpha", "rim"),
    "edges": ("a", "b", "x0", "y0", "x1", "y1", "r", "width", "alpha"),
    "labels": ("node", "text", "dx", "dy", "align", "x", "y"),
}


class Marks(NamedTuple):
    """For each trait: a marker's effect on it, and whether that is fused with a neighbour's."""

    effects: np.ndarray
    fused: np.ndarray


class TraitGraph(Plot):
    """Draws a `layout.Drawing`. Row k of the source `name_nodes` is trait k.

    A marker's effects are drawn in the `colours` of another plot.
    """

    def __init__(self, colours: LinearColorMapper, name: str = "graph") -> None:
        super().__init__(x_range=Range1d(), y_range=Range1d(), x_axis_type=None, y_axis_type=None)
        self.drawing: Drawing | None = None
        self._colours = colours
        self._marks: Marks | None = None
        self._chosen: tuple[int, ...] = ()
        self._sources = {part: empty_source(f"{name}_{part}", _COLUMNS[part]) for part in _COLUMNS}
        self._names = empty_source(f"{name}_names", ["name"])
        move = CustomJS(args=self._sources, code=theme.asset("scripts/transition.js"), module=True)
        for source in self._sources.values():
            source.js_on_change("data", move)

        sign = linear_cmap("r", [palette.NEGATIVE, palette.POSITIVE], -1, 1)
        edge = Segment(line_width="width", line_alpha="alpha", line_color=sign)
        label = Text(x_offset="dx", y_offset="dy", text_align=field("align"), **LETTERING)
        self.edges = self.draw(edge, self._sources["edges"])
        node = Scatter(size="size", fill_alpha="alpha", line_alpha="alpha", line_width="rim")
        self.nodes = self.draw(node, self._sources["nodes"])
        self.draw(self.shade(label, text_color="ink"), self._sources["labels"])
        trait = CustomJSHover(args={"names": self._names}, code="return names.data.name[value]")
        self._hover = self.hover([self.nodes], None, formatters={"$index": trait}, limit=3)
        self.hover(
            [self.edges],
            [("from", "@a{trait}"), ("to", "@b{trait}"), ("r", "@r{0.00}")],
            formatters={"@a": trait, "@b": trait},
            filters={"@r": _away_from(self._sources["nodes"])},
            line_policy="interp",
        )
        self._style()

    def show(self, drawing: Drawing, names: Sequence[str]) -> None:
        if self.drawing is None:
            self._names.data = {"name": list(names)}
        self.drawing = drawing
        self._paint()
        self._sources["labels"].data = dict(drawing.labels)

    def mark(self, marks: Marks | None, chosen: tuple[int, ...]) -> None:
        """Colour the nodes by a marker's effects, and fade all but the `chosen` traits."""
        self._marks, self._chosen = marks, chosen
        self._style()
        self._paint()

    def _paint(self) -> None:
        if self.drawing is None:
            return
        nodes, edges, marks = self.drawing.nodes, self.drawing.edges, self._marks
        size, a, b = nodes["size"], edges["a"], edges["b"]
        chosen = np.isin(np.arange(size.size), self._chosen) | (not self._chosen)
        clear = chosen[a] & chosen[b]
        effects, fused = np.zeros((2, size.size))
        if marks is not None:
            effects, fused = marks.effects, marks.fused
            clear &= fused_edges(effects, a, b, edges["r"])
        grown = 1 + 0.15 * ((effects != 0) | (chosen & bool(self._chosen)))
        # An outline would swallow the tiny nodes of a large graph.
        rim = 1.0 if size.max() > 5 else 0.0 if marks is None else 0.5
        columns = {
            "size": size * grown,
            "effect": effects,
            "fused": fused,
            "alpha": np.where(chosen, 1.0, 0.25),
            "rim": rim * (1 if marks is None else 0.4 + 1.8 * fused) * np.ones(size.size),
        }
        alpha = np.where(clear, 0.6 if a.size < 500 else 0.3, 0.12 if a.size < 500 else 0.04)
        self._sources["nodes"].data = nodes | {k: v.astype(np.float32) for k, v in columns.items()}
        self._sources["edges"].data = edges | {"alpha": alpha.astype(np.float32)}

    def trait_at(self, x: float, y: float) -> int | None:
        nodes = self._sources["nodes"].data
        return nearest(self.figure, nodes["x"], nodes["y"], x, y)

    def traits_within(self, box: dict[str, float]) -> tuple[int, ...]:
        x, y = (np.asarray(self._sources["nodes"].data[axis]) for axis in "xy")
        inside = ((x - box["x0"]) * (x - box["x1"]) <= 0) & ((y - box["y0"]) * (y - box["y1"]) <= 0)
        return tuple(np.flatnonzero(inside).tolist())

    def clear(self) -> None:
        """Forget the drawing. Needed before showing a graph of other traits."""
        self.drawing = None
        self.mark(None, ())
        empty(*self._sources.values(), self._names)

    def _style(self) -> None:
        tooltips = [("trait", "$index{trait}"), ("edges", "@degree")]
        if self._marks is None:
            self.shade(self.nodes.glyph, fill_color="muted", line_color="card")
        else:
            self.shade(self.nodes.glyph, line_color="ink").fill_color = field(
                "effect", self._colours
            )
            tooltips.append(("effect", "@effect{0.[000]}"))
        self._hover.tooltips = tooltips


def _away_from(nodes: ColumnDataSource) -> CustomJS:
    """Keeps an edge's tooltip from covering a node's."""
    code = "export default ({nodes}) => nodes.inspected.indices.length === 0"
    return CustomJS(args={"nodes": nodes}, code=code, module=True)
