"""What the figures have in common."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import panel as pn
from bokeh.core.properties import value
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.events import Tap
from bokeh.models import ColumnDataSource
from bokeh.models.glyph import Glyph
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.plotting import figure
from panel.viewable import Viewable

from gflasso.plotting import palette

LETTERING: dict[str, Any] = {
    "text_font": value("Roboto"),
    "text_font_size": "10px",
    "text_baseline": "middle",
}
REACH = 12  # pixels from a click to the point that it means
_STOPS = {
    False: [
        "#16457f",
        palette.NEGATIVE,
        "#b5d3f0",
        "#f6f7f9",
        "#f7cbb0",
        palette.POSITIVE,
        "#922f0e",
    ],
    True: [
        "#b4dcff",
        palette.NEGATIVE,
        "#274c75",
        "#222933",
        "#77432b",
        palette.POSITIVE,
        "#ffd0a8",
    ],
}


def diverging(dark: bool) -> list[str]:
    """Blue through the background to orange. The count is odd, so zero has its own colour."""
    stops = np.array([list(bytes.fromhex(stop[1:])) for stop in _STOPS[dark]])
    knots, places = [-1, -0.62, -0.22, 0, 0.22, 0.62, 1], np.linspace(-1, 1, 201)
    # A step away from zero keeps small effects apart from none.
    places = 0.95 * places + 0.05 * np.sign(places.round(6))
    channels = np.column_stack([np.interp(places, knots, channel) for channel in stops.T])
    return ["#" + bytes(colour).hex() for colour in channels.round().astype(np.uint8)]


class Plot:
    """One Bokeh figure that fills its place. The page themes its axes; `set_dark` does the rest."""

    def __init__(self, **options: Any) -> None:
        defaults = {
            "tools": "",
            "toolbar_location": None,
            "sizing_mode": "stretch_both",
            "outline_line_color": None,
            "background_fill_alpha": 0,
            "border_fill_alpha": 0,
            "min_border": 4,
        }
        self.figure = figure(**{**defaults, **options})
        self._pixels = 300, 300
        # The browser restyles these for the theme, and need not tell the server of each change.
        for part in (*self.figure.axis, *self.figure.grid):
            part.syncable = False

    def draw(self, glyph: Glyph, source: ColumnDataSource, **options: Any) -> GlyphRenderer:
        """Add a glyph without the figure's extra copies for selection, which slow the page."""
        return self.figure.add_glyph(
            source, glyph, nonselection_glyph=None, muted_glyph=None, **options
        )

    @property
    def pixels(self) -> tuple[int, int]:
        """The frame's width and height when it was last on view, or a guess until then."""
        with suppress(UnsetValueError):
            width, height = self.figure.inner_width, self.figure.inner_height
            if min(width, height) > 0:  # a plot on a closed tab reports no size
                self._pixels = max(width, 100), max(height, 100)
        return self._pixels

    def on_resize(self, callback: Callable[[], None]) -> None:
        """Have `callback()` run when `pixels` changes by enough to matter."""
        known = self.pixels

        def changed(_name: str, _old: Any, _new: Any) -> None:
            nonlocal known
            if np.abs(np.subtract(self.pixels, known)).max() > 12:
                known = self.pixels
                callback()

        for name in ("inner_width", "inner_height"):
            self.figure.on_change(name, changed)

    def on_click(self, callback: Callable[[Any], None], event: Any = Tap) -> None:
        """Have `callback(event)` run. A click's `x` and `y` are in the data's units."""
        self.figure.on_event(event, callback)

    def set_dark(self, dark: bool) -> None:
        """Recolour for the page's theme."""

    def __panel__(self) -> Viewable:
        # The page's theme sizes the axes' lettering relative to this font size.
        styles = {"min-height": "0", "min-width": "0", "font-size": "11px"}
        return pn.pane.Bokeh(self.figure, sizing_mode="stretch_both", margin=0, styles=styles)


def nearest(plot: Plot, xs: Any, ys: Any, x: float, y: float) -> int | None:
    """Which of a plot's points is closest to a click, if one is within reach."""
    spans: Any = plot.figure.x_range, plot.figure.y_range
    across, up = np.divide(plot.pixels, [span.end - span.start for span in spans])
    distances = np.hypot(np.subtract(xs, x) * across, np.subtract(ys, y) * up)
    return int(distances.argmin()) if (distances <= REACH).any() else None
