"""Heatmaps of `pooling.Picture`s. Cell (i, k) is centred on x = k, y = i, with row 0 on top."""

import math
from string import ascii_uppercase
from typing import Any

import numpy as np
import panel as pn
from bokeh.core.properties import field
from bokeh.models import (
    ColumnDataSource,
    CustomJSHover,
    Image,
    LinearColorMapper,
    Quad,
    Range1d,
    Text,
    VBar,
)
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from gflasso.plotting.layout import ROOMY
from gflasso.plotting.pooling import LABEL_LENGTH, Axis, Picture
from gflasso_dashboard.components.widgets import FILL, ColourKey
from gflasso_dashboard.plots.base import LETTERING, Plot, empty_source

SLACK, FULL_LENGTH = 25, 44  # pixels of a margin, and letters of an enlarged plot's label
TIGHT, LOOSE = 6.3, 12  # pixels from label to label, when all are shown and when some are
STRIP = 0.025  # the modules' colours take this share of the height, under the cells
CELL_PIXELS = 3  # the smallest cell in which a lone effect is still seen
EFFECTS_HINT = "Effects are per allele, on the fitted traits' scale, and are shrunken towards zero."
USUAL_WIDTH = 5.6  # pixels of a letter, at the labels' size
WIDTHS = (
    dict.fromkeys(ascii_uppercase, 6.6)
    | dict.fromkeys("mwMW", 8.6)
    | dict.fromkeys(" .,:/()fijlrtI", 3.1)
)
_SIDES = ("top", "bottom", "left", "right")
_DETAIL = "return axis.data.detail[Math.round(value)] ?? ''"
_VALUE = "return value === 0 ? '0' : value.toPrecision(3)"


def _image(values: np.ndarray | None) -> dict[str, list]:
    images = [] if values is None else [values]
    return {"image": images, "dw": [a.shape[1] for a in images], "dh": [a.shape[0] for a in images]}


def label_length(width: int, height: int) -> int:
    """The letters that a label may have in a frame of this size."""
    return FULL_LENGTH if width * height > ROOMY else LABEL_LENGTH


def _labels(axis: Axis | None, pixels: int, span: Any = (-1, 1)) -> dict[str, list]:
    """The labels within `span` that fit, from the end, so that a last row for the rest has one."""
    labels, details = (axis.labels, axis.details) if axis else ([], [])
    low, high = sorted(span)
    pitch, shown, free = pixels / max(high - low, 1e-9), [""] * len(labels), math.inf
    for i in reversed(range(len(labels))):
        if labels[i] and low <= i <= min(high, free):
            shown[i], free = labels[i], i - (TIGHT if pitch >= TIGHT else LOOSE) / pitch
    # Smaller letters are better than every second name missing.
    size = [f"{min(int(pitch + 1.7), 10) if pitch >= TIGHT else 10}px"] * len(labels)
    return {"place": list(range(len(labels))), "label": shown, "detail": details, "size": size}


def _margin(axis: Axis) -> int:
    """Pixels for the labels, and for the title beyond them."""
    widths = (sum(WIDTHS.get(letter, USUAL_WIDTH) for letter in label) for label in axis.labels)
    return 22 + round(max(widths, default=0))


class Heatmap(Plot):
    """The sources are called `name`, `name_rows` and `name_columns`.

    `words` name the rows, the columns and the values. The labels are glyphs in a fixed margin:
    Bokeh's axes measure every label many times at each repaint, and move the frame as they change.
    """

    def __init__(
        self, name: str, words: tuple[str, str, str] = ("marker", "trait", "effect")
    ) -> None:
        super().__init__(
            x_range=Range1d(start=-0.5, end=0.5),
            y_range=Range1d(start=0.5, end=-0.5),
            x_axis_type=None,
            y_axis_type=None,
            min_border_top=8,
            min_border_right=6,
        )
        self.picture: Picture | None = None
        self.source = ColumnDataSource(_image(None), name=name)
        self._rows = ColumnDataSource(_labels(None, 1), name=f"{name}_rows")
        self._columns = ColumnDataSource(_labels(None, 1), name=f"{name}_columns")
        self.colours = self.shade(LinearColorMapper(low=-1, high=1), palette="scale")
        self.key = self.shade(ColourKey(label=words[2]), colours="key")
        self.cells = self._draw(self.source, self.colours)

        plot = self.figure
        plot.extra_x_ranges["frame"], plot.extra_y_ranges["frame"] = Range1d(), Range1d()
        row = Text(x=0, y="place", text="label", x_offset=-5, text_align="right", **LETTERING)
        row.text_font_size = field("size")
        column = row.clone(x="place", y=0, x_offset=0, y_offset=5, angle=np.pi / 2)
        self._column = column
        title = Text(text_align="center", angle="angle", x_offset="dx", y_offset="dy", **LETTERING)
        for glyph, shade in ((row, "muted"), (column, "muted"), (title, "ink")):
            self.shade(glyph, text_color=shade)
        self._titles = ColumnDataSource(
            {"x": [0, 0.5], "y": [0.5, 0], "text": list(words[:2]), "angle": [np.pi / 2, 0]}
        )
        self._set_margins(0, 0)
        self.draw(row, self._rows, level="overlay", x_range_name="frame")
        self.draw(column, self._columns, level="overlay", y_range_name="frame")
        self.draw(title, self._titles, level="overlay", x_range_name="frame", y_range_name="frame")
        tooltips = list(zip(words, ("$y{row}", "$x{column}", "@image{value}"), strict=True))
        formatters = {
            "$y": CustomJSHover(args={"axis": self._rows}, code=_DETAIL),
            "$x": CustomJSHover(args={"axis": self._columns}, code=_DETAIL),
            "@image": CustomJSHover(code=_VALUE),
        }
        self.hover([self.cells], tooltips, formatters=formatters)
        self._modules = empty_source(f"{name}_modules", ("place", "colour"))
        strip = VBar(x="place", bottom=0, top=STRIP, width=1, fill_color="colour", line_color=None)
        self.draw(strip, self._modules, y_range_name="frame")
        self.on_resize(self._label)
        for span in (plot.x_range, plot.y_range):
            span.on_change("end", lambda _name, _old, _new: self._label())

    def _draw(self, source: ColumnDataSource, colours: LinearColorMapper) -> GlyphRenderer:
        return self.draw(Image(x=-0.5, y=-0.5, dw="dw", dh="dh", color_mapper=colours), source)

    def _set_margins(self, left: int, bottom: int) -> None:
        self._margins = (left, bottom)
        self.figure.update(min_border_left=left, min_border_bottom=bottom)
        self._titles.data.update(dx=[6 - left, 0], dy=[0, bottom - 7])

    def show(
        self,
        picture: Picture,
        limit: float = 1.0,
        faint: bool = False,
        beside: "Heatmap | None" = None,
    ) -> None:
        """Draw on a colour scale from -`limit` to `limit`, lined up with the one `beside` it."""
        old, self.picture = self.picture, picture
        # Margins shrink only by much, so that the frame stays still while markers come and go.
        needed = (_margin(picture.rows), _margin(picture.columns))
        pairs = zip((beside or self)._margins, needed, strict=True)
        left, bottom = (now if 0 <= now - least < SLACK else least for now, least in pairs)
        if (left, bottom) != self._margins:
            self._set_margins(left, bottom)
        if old is None or old.values.shape != picture.values.shape:  # otherwise any zoom stays
            height = len(picture.rows.labels) / (1 - STRIP * bool(picture.columns.colours))
            self.figure.y_range.update(start=height - 0.5, end=-0.5)
            self.figure.x_range.update(start=-0.5, end=len(picture.columns.labels) - 0.5)
        self._label()
        self.colours.update(low=-limit, high=limit)
        self.key.limit = limit
        self.cells.glyph.global_alpha = 0.3 if faint else 1.0
        self.source.data = _image(picture.values)

    def clear(self) -> None:
        self.picture = None
        self.source.data = _image(None)
        self._label()
        self._set_margins(0, 0)

    def add_outline(self) -> None:
        """Make `outline` usable. Its source is `name_outline`."""
        self._outline = empty_source(f"{self.source.name}_outline", _SIDES)
        self.draw(
            self.shade(Quad(fill_color=None, line_width=1.2), line_color="ink"), self._outline
        )

    def outline(self, blocks: list[tuple[int, int, int, int]]) -> None:
        """Frame blocks of cells. Each is its first and last row, then its first and last column."""
        sides = np.reshape(blocks, (-1, 4)) + np.array([-0.5, 0.5, -0.5, 0.5])
        self._outline.data = dict(zip(_SIDES, sides.T.tolist(), strict=True))

    def _label(self) -> None:
        rows, columns = (self.picture.rows, self.picture.columns) if self.picture else (None, None)
        width, height = self.pixels
        for source, axis, pixels, span in (
            (self._rows, rows, height, self.figure.y_range),
            (self._columns, columns, width, self.figure.x_range),
        ):
            ends: Any = span
            if source.data != (labels := _labels(axis, pixels, (ends.start, ends.end))):
                source.data = labels
        # Modules' letters stand upright.
        if columns and all(len(label) < 2 for label in columns.labels):
            self._column.update(angle=0, text_align="center", y_offset=9)
        else:
            self._column.update(angle=np.pi / 2, text_align="right", y_offset=5)
        colours = (columns and columns.colours) or []
        if self._modules.data["colour"] != colours:
            self._modules.data = {"place": list(range(len(colours))), "colour": colours}

    def with_key(self) -> pn.Column:
        return pn.Column(self, self.key, **FILL)


class CorrelationMatrix(Heatmap):
    """All correlations faintly, and those that are edges in full colour (source `name_edges`)."""

    def __init__(self, name: str = "correlations") -> None:
        super().__init__(name, ("trait", "trait", "r"))
        self.edges = ColumnDataSource(_image(None), name=f"{name}_edges")
        colours = self.shade(LinearColorMapper(low=-100.5, high=100.5), palette="overlay")
        self._draw(self.edges, colours)
        self.add_outline()

    def show_edges(self, hundredths: np.ndarray) -> None:
        self.edges.data = _image(hundredths)

    def clear(self) -> None:
        super().clear()
        self.edges.data = _image(None)
