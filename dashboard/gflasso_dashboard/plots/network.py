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
from gflasso.plotting.modules import Network
from gflasso_dashboard.components import theme
from gflasso_dashboard.plots.base import LETTERING, REACH, Plot, empty, empty_source, nearest

_COLUMNS = {
    "nodes": ("x", "y", "degree", "size", "effect", "fused", "alpha", "rim", "colour"),
    "edges": ("a", "b", "x0", "y0", "x1", "y1", "r", "width", "alpha"),
    "labels": ("node", "text", "dx", "dy", "align", "x", "y"),
}


class Marks(NamedTuple):
    """For each trait: a marker's effect on it, and whether that is fused with a neighbour's."""

    effects: np.ndarray
    fused: np.ndarray


class TraitGraph(Plot):
    """Draws a `modules.Network`. With few traits, row k of the source `name_nodes` is trait k.

    A marker's effects are drawn in the `colours` of another plot.
    """

    def __init__(self, colours: LinearColorMapper, name: str = "graph") -> None:
        super().__init__(x_range=Range1d(), y_range=Range1d(), x_axis_type=None, y_axis_type=None)
        self.network: Network | None = None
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

    def show(self, network: Network) -> None:
        if self._names.data["name"] != network.names:
            # The old edges and labels would be of other nodes.
            empty(self._sources["edges"], self._sources["labels"])
            self._names.data = {"name": network.names}
        self.network = network
        self._style()
        self._paint()
        self._sources["labels"].data = dict(network.drawing.labels)

    def mark(self, marks: Marks | None, chosen: tuple[int, ...]) -> None:
        """Colour the nodes by a marker's effects, and fade all but the `chosen` traits."""
        self._marks, self._chosen = marks, chosen
        self._style()
        self._paint()

    def _paint(self) -> None:
        if self.network is None:
            return
        nodes, edges, marks = self.network.drawing.nodes, self.network.drawing.edges, self._marks
        members = self.network.members
        size, a, b = nodes["size"], edges["a"], edges["b"]
        chosen = np.isin([own[0] for own in members], self._chosen) | (not self._chosen)
        clear = chosen[a] & chosen[b]
        effects, fused = np.zeros((2, size.size))
        if marks is not None:
            # A module shows its largest effect.
            largest = [own[np.abs(marks.effects[own]).argmax()] for own in members]
            effects, fused = marks.effects[largest], marks.fused[largest]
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
        numbers = {name: values.astype(np.float32) for name, values in columns.items()}
        self._sources["nodes"].data = (
            nodes | numbers | {"colour": self.network.colours or [palette.NEUTRAL] * size.size}
        )
        self._sources["edges"].data = edges | {"alpha": alpha.astype(np.float32)}

    def traits_at(self, x: float, y: float) -> tuple[int, ...]:
        """Those of the node under a click."""
        nodes = self._sources["nodes"].data
        reach = np.maximum(np.divide(nodes["size"], 2), REACH)
        return self._traits_of([nearest(self.figure, nodes["x"], nodes["y"], x, y, reach)])

    def traits_within(self, box: dict[str, float]) -> tuple[int, ...]:
        x, y = (np.asarray(self._sources["nodes"].data[axis]) for axis in "xy")
        inside = ((x - box["x0"]) * (x - box["x1"]) <= 0) & ((y - box["y0"]) * (y - box["y1"]) <= 0)
        return self._traits_of(np.flatnonzero(inside).tolist())

    def _traits_of(self, nodes: Sequence[int | None]) -> tuple[int, ...]:
        members = self.network.members if self.network else []
        return tuple(sorted(int(k) for node in nodes if node is not None for k in members[node]))

    def clear(self) -> None:
        """Forget the drawing. Needed before showing a graph of other traits."""
        self.network = None
        self.mark(None, ())
        empty(*self._sources.values(), self._names)

    def _style(self) -> None:
        tooltips = [("trait", "$index{trait}"), ("edges", "@degree")]
        if self._marks is None:
            self.shade(self.nodes.glyph, line_color="card").fill_color = field("colour")
        else:
            effect = field("effect", self._colours)
            self.shade(self.nodes.glyph, line_color="ink").fill_color = effect
            tooltips.append(("effect", "@effect{0.[000]}"))
        self._hover.tooltips = tooltips


def _away_from(nodes: ColumnDataSource) -> CustomJS:
    """Keeps an edge's tooltip from covering a node's."""
    code = "export default ({nodes}) => nodes.inspected.indices.length === 0"
    return CustomJS(args={"nodes": nodes}, code=code, module=True)
