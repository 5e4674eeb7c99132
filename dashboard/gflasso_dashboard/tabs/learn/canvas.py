"""A plot that is drawn in named layers and follows the theme."""

from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, DataRange1d, Range1d, Scatter, Text
from bokeh.models.glyph import Glyph
from bokeh.models.renderers import GlyphRenderer

from gflasso_dashboard.plots.base import LETTERING, Plot

Limits = tuple[float, float]


def lettering(size: int = 14, **properties: Any) -> Text:
    """A glyph for the column `text`."""
    return Text(**{**LETTERING, "text_font_size": f"{size}px", **properties})


class Canvas(Plot):
    """Layer `part` has the data source `learn_<name>_<part>`.

    With `square`, both axes have the same scale and show at least their limits.
    """

    def __init__(
        self, name: str, x: Limits, y: Limits, square: bool = False, **options: Any
    ) -> None:
        ranges: list[Any] = [
            DataRange1d(range_padding=0) if square else Range1d(start=start, end=end)
            for start, end in (x, y)
        ]
        super().__init__(
            x_range=ranges[0],
            y_range=ranges[1],
            match_aspect=square,
            min_border_top=10,
            min_border_right=14,
            **options,
        )
        self._name = name
        self.layers: dict[str, ColumnDataSource] = {}
        self.figure.grid.visible = False
        self.figure.axis.minor_tick_line_color = None
        if square:
            corners = self.layer("corners", Scatter(size=0, line_color=None), x=x, y=y)
            for axis in ranges:
                axis.renderers = [corners]

    def layer(
        self, part: str, glyph: Glyph, shades: dict[str, str] | None = None, **data: Any
    ) -> GlyphRenderer:
        """Draw on top of what is there. Glyphs of one `part` share its columns.

        `shades` maps the glyph's colour properties to names in the theme.
        """
        if part not in self.layers:
            self.layers[part] = ColumnDataSource(name=f"learn_{self._name}_{part}")
            self.show(part, **data)
        renderer = self.draw(self.shade(glyph, **(shades or {})), self.layers[part])
        # Until a layer has data, its glyphs would ask for columns that do not exist.
        renderer.visible = bool(self.layers[part].data)
        return renderer

    def dots(self, part: str, size: float | str, colour: str, rim: float = 2) -> None:
        """Dots whose rim, in the card's colour, sets them off from the lines beneath."""
        dot = Scatter(size=size, fill_color=colour, line_width=rim)
        self.layer(part, dot, {"line_color": "card"})

    def note(self, text: str, x: float, y: float, **properties: Any) -> None:
        """Words that never move."""
        glyph = lettering(text=value(text), **properties)
        shades = {} if "text_color" in properties else {"text_color": "muted"}
        self.layer(f"note{len(self.layers)}", glyph, shades, x=[x], y=[y])

    def show(self, part: str, **data: Any) -> None:
        source = self.layers[part]
        source.data = {
            name: column if isinstance(column, np.ndarray) else list(column)
            for name, column in data.items()
        }
        for renderer in self.figure.renderers:
            if getattr(renderer, "data_source", None) is source:
                renderer.visible = True
