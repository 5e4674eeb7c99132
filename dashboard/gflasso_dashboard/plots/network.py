"""The trait graph."""

from collections.abc import Sequence

from bokeh.core.properties import field
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    HoverTool,
    Range1d,
    Scatter,
    Segment,
    Text,
)
from bokeh.transform import linear_cmap

from gflasso_dashboard import theme
from gflasso_dashboard.plots.base import LETTERING, Plot
from gflasso_dashboard.plots.layout import Drawing

_COLUMNS = {
    "nodes": ("x", "y", "degree", "size"),
    "edges": ("a", "b", "x0", "y0", "x1", "y1", "r", "width"),
    "labels": ("node", "text", "dx", "dy", "align", "x", "y"),
}


class TraitGraph(Plot):
    """Draws a `layout.Drawing`. Row k of the source `name_nodes` is trait k."""

    def __init__(self, name: str = "graph") -> None:
        super().__init__(
            x_range=Range1d(start=0, end=1),
            y_range=Range1d(start=0, end=1),
            x_axis_type=None,
            y_axis_type=None,
        )
        self.drawing: Drawing | None = None
        self._sources = {
            part: ColumnDataSource({column: [] for column in columns}, name=f"{name}_{part}")
            for part, columns in _COLUMNS.items()
        }
        self._names = ColumnDataSource({"name": []}, name=f"{name}_names")
        glide = CustomJS(args=self._sources, code=theme.asset("scripts/glide.js"), module=True)
        for source in self._sources.values():
            source.js_on_change("data", glide)

        sign = linear_cmap("r", [theme.NEGATIVE, theme.POSITIVE], -1, 1)
        edge = Segment(line_width="width", line_alpha=0.55, line_color=sign)
        label = Text(x_offset="dx", y_offset="dy", text_align=field("align"), **LETTERING)
        self.edges = self.draw(edge, self._sources["edges"])
        self.nodes = self.draw(Scatter(size="size"), self._sources["nodes"])
        self._labels = self.draw(label, self._sources["labels"])
        trait = CustomJSHover(args={"names": self._names}, code="return names.data.name[value]")
        self.figure.add_tools(
            HoverTool(
                renderers=[self.nodes],
                tooltips=[("trait", "$index{trait}"), ("edges", "@degree")],
                formatters={"$index": trait},
                limit=3,
            ),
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
            # An outline would swallow the tiny nodes of a large graph.
            self.nodes.glyph.line_alpha = float(drawing.nodes["size"].max() > 5)
        self.drawing = drawing
        self.edges.glyph.line_alpha = 0.6 if drawing.edges["r"].size < 500 else 0.3
        for part, source in self._sources.items():
            source.data = dict(getattr(drawing, part))

    def clear(self) -> None:
        """Forget the drawing. Needed before showing a graph of other traits."""
        self.drawing = None
        for source in (*self._sources.values(), self._names):
            source.data = {column: [] for column in source.data}

    def set_dark(self, dark: bool) -> None:
        shades = theme.colours(dark)
        self.nodes.glyph.update(fill_color=shades["muted"], line_color=shades["card"])
        self._labels.glyph.text_color = shades["ink"]


def _away_from(nodes: ColumnDataSource) -> CustomJS:
    """Keeps an edge's tooltip from covering a node's."""
    code = "export default ({nodes}) => nodes.inspected.indices.length === 0"
    return CustomJS(args={"nodes": nodes}, code=code, module=True)
