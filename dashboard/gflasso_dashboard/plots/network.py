"""The trait graph."""

from collections.abc import Sequence

import numpy as np
from bokeh.core.properties import field
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    HoverTool,
    LinearColorMapper,
    Range1d,
    Scatter,
    Segment,
    Text,
)
from bokeh.transform import linear_cmap

from gflasso.plotting import palette
from gflasso.plotting.layout import Drawing
from gflasso_dashboard.components import theme
from gflasso_dashboard.plots.base import LETTERING, Plot, diverging, nearest
from gflasso_dashboard.plots.marks import Marks, fused_edges

_COLUMNS = {
    "nodes": ("x", "y", "degree", "size", "effect", "fused", "alpha", "rim"),
    "edges": ("a", "b", "x0", "y0", "x1", "y1", "r", "width", "alpha"),
    "labels": ("node", "text", "dx", "dy", "align", "x", "y"),
}


class TraitGraph(Plot):
    """Draws a `layout.Drawing`. Row k of the source `name_nodes` is trait k.

    A marker's effects are drawn in the `colours` of another plot, if they are given.
    """

    def __init__(self, name: str = "graph", colours: LinearColorMapper | None = None) -> None:
        super().__init__(
            x_range=Range1d(start=0, end=1),
            y_range=Range1d(start=0, end=1),
            x_axis_type=None,
            y_axis_type=None,
        )
        self.drawing: Drawing | None = None
        self._colours = colours or LinearColorMapper(low=-1, high=1, palette=diverging(False))
        self._marks: Marks | None = None
        self._chosen: tuple[int, ...] = ()
        self._sources = {
            part: ColumnDataSource({column: [] for column in columns}, name=f"{name}_{part}")
            for part, columns in _COLUMNS.items()
        }
        self._names = ColumnDataSource({"name": []}, name=f"{name}_names")
        glide = CustomJS(args=self._sources, code=theme.asset("scripts/glide.js"), module=True)
        for source in self._sources.values():
            source.js_on_change("data", glide)

        sign = linear_cmap("r", [palette.NEGATIVE, palette.POSITIVE], -1, 1)
        edge = Segment(line_width="width", line_alpha="alpha", line_color=sign)
        label = Text(x_offset="dx", y_offset="dy", text_align=field("align"), **LETTERING)
        self.edges = self.draw(edge, self._sources["edges"])
        node = Scatter(size="size", fill_alpha="alpha", line_alpha="alpha", line_width="rim")
        self.nodes = self.draw(node, self._sources["nodes"])
        self._labels = self.draw(label, self._sources["labels"])
        trait = CustomJSHover(args={"names": self._names}, code="return names.data.name[value]")
        self._hover = HoverTool(renderers=[self.nodes], formatters={"$index": trait}, limit=3)
        self.figure.add_tools(
            self._hover,
            HoverTool(
                renderers=[self.edges],
                tooltips=[("from", "@a{trait}"), ("to", "@b{trait}"), ("r", "@r{0.00}")],
                formatters={"@a": trait, "@b": trait},
                filters={"@r": _away_from(self._sources["nodes"])},
                line_policy="interp",
                limit=1,
            ),
        )
        self.set_dark(False)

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
        return nearest(self, nodes["x"], nodes["y"], x, y)

    def traits_within(self, box: dict[str, float]) -> tuple[int, ...]:
        x, y = (np.asarray(self._sources["nodes"].data[axis]) for axis in "xy")
        inside = ((x - box["x0"]) * (x - box["x1"]) <= 0) & ((y - box["y0"]) * (y - box["y1"]) <= 0)
        return tuple(np.flatnonzero(inside).tolist())

    def clear(self) -> None:
        """Forget the drawing. Needed before showing a graph of other traits."""
        self.drawing = None
        self.mark(None, ())
        for source in (*self._sources.values(), self._names):
            source.data = {column: [] for column in source.data}

    def set_dark(self, dark: bool) -> None:
        self._shades = theme.colours(dark)
        self._labels.glyph.text_color = self._shades["ink"]
        self._style()

    def _style(self) -> None:
        shades, tooltips = self._shades, [("trait", "$index{trait}"), ("edges", "@degree")]
        if self._marks is None:
            self.nodes.glyph.update(fill_color=shades["muted"], line_color=shades["card"])
        else:
            fill = field("effect", self._colours)
            self.nodes.glyph.update(fill_color=fill, line_color=shades["ink"])
            tooltips.append(("effect", "@effect{0.[000]}"))
        self._hover.tooltips = tooltips


def _away_from(nodes: ColumnDataSource) -> CustomJS:
    """Keeps an edge's tooltip from covering a node's."""
    code = "export default ({nodes}) => nodes.inspected.indices.length === 0"
    return CustomJS(args={"nodes": nodes}, code=code, module=True)
