"""Heatmaps of `pooling.Picture`s. Cell (i, k) is centred on x = k, y = i, with row 0 on top."""

import math

import numpy as np
import panel as pn
from bokeh.models import (
    ColumnDataSource,
    CustomJSHover,
    Image,
    LinearColorMapper,
    Quad,
    Range1d,
    Text,
)
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from gflasso.plotting.layout import LETTER_WIDTH
from gflasso.plotting.pooling import Axis, Picture
from gflasso_dashboard.components.widgets import FILL, ColourKey
from gflasso_dashboard.plots.base import LETTERING, Plot, empty_source

TIGHT, LOOSE = 9, 14  # pixels from label to label, when all are shown and when some are
CELL_PIXELS = 3  # the smallest cell in which a lone effect is still seen
EFFECTS_HINT = "Effects are per allele, on the fitted traits' scale, and are shrunken towards zero."
_SIDES = ("top", "bottom", "left", "right")
_DETAIL = "return axis.data.detail[Math.round(value)] ?? ''"
_VALUE = "return value === 0 ? '0' : value.toPrecision(3)"


def _image(values: np.ndarray | None) -> dict[str, list]:
    images = [] if values is None else [values]
    return {"image": images, "dw": [a.shape[1] for a in images], "dh": [a.shape[0] for a in images]}


def _labels(axis: Axis | None, pixels: int) -> dict[str, list]:
    """As many labels as fit, counted from the end, so that a last row for the rest has one."""
    labels, details = (axis.labels, axis.details) if axis else ([], [])
    n = len(labels)
    step = 1 if n * TIGHT <= pixels else math.ceil(n * LOOSE / pixels)
    shown = [label if (n - 1 - i) % step == 0 else "" for i, label in enumerate(labels)]
    return {"place": list(range(n)), "label": shown, "detail": details}


def _margin(axis: Axis) -> int:
    """Pixels for the labels, capitals being wider, and for the title beyond them."""
    widths = (len(label) + 0.15 * sum(map(str.isupper, label)) for label in axis.labels)
    return 22 + round(LETTER_WIDTH * max(widths, default=0))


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
        column = row.clone(x="place", y=0, x_offset=0, y_offset=5, angle=np.pi / 2)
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
        self.on_resize(self._label)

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
        self.picture = picture
        self._label()
        # Margins only grow, so that the frame stays still while markers come and go.
        needed = (_margin(picture.rows), _margin(picture.columns))
        left, bottom = map(max, (beside or self)._margins, needed)
        if (left, bottom) != self._margins:
            self._set_margins(left, bottom)
        self.figure.y_range.update(start=len(picture.rows.labels) - 0.5)
        self.figure.x_range.update(end=len(picture.columns.labels) - 0.5)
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
        for source, axis, pixels in ((self._rows, rows, height), (self._columns, columns, width)):
            if source.data != (labels := _labels(axis, pixels)):
                source.data = labels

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
