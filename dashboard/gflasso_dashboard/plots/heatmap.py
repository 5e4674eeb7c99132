"""Heatmaps of `pooling.Picture`s. Cell (i, k) is centred on x = k, y = i, with row 0 on top."""

import numpy as np
from bokeh.models import (
    BasicTicker,
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    CustomJSTickFormatter,
    HoverTool,
    LinearColorMapper,
    NoOverlap,
    Range1d,
)

from gflasso_dashboard.plots.base import Plot, diverging
from gflasso_dashboard.plots.pooling import Picture, Side

_LABEL = "return side.data.label[tick] ?? ''"
_DETAIL = "return side.data.detail[Math.round(value)] ?? ''"
_VALUE = "return value === 0 ? '0' : value.toPrecision(3)"


def _image(values: np.ndarray) -> dict[str, list]:
    return {"image": [values], "dw": [values.shape[1]], "dh": [values.shape[0]]}


class Heatmap(Plot):
    """The sources are called `name`, `name_rows` and `name_columns`.

    `words` name the rows, the columns and the values.
    """

    def __init__(
        self,
        name: str,
        words: tuple[str, str, str] = ("marker", "trait", "effect"),
        row_labels: bool = True,
        colour_bar: bool = True,
    ) -> None:
        super().__init__(
            x_range=Range1d(-0.5, 0.5),
            y_range=Range1d(0.5, -0.5),
            min_border_left=92 if row_labels else 4,
            min_border_bottom=84,
            min_border_top=8,
            y_axis_label=words[0],
            x_axis_label=words[1],
        )
        self.picture: Picture | None = None
        self.source = ColumnDataSource({"image": [], "dw": [], "dh": []}, name=name)
        self._rows, self._columns = (
            ColumnDataSource({"label": [], "detail": []}, name=f"{name}_{side}")
            for side in ("rows", "columns")
        )
        self.colours = LinearColorMapper(palette=diverging(False), low=-1, high=1)
        plot = self.figure
        self.cells = plot.image(
            x=-0.5, y=-0.5, dw="dw", dh="dh", source=self.source, color_mapper=self.colours
        )
        plot.grid.visible = False
        for axis, labels in ((plot.xaxis, self._columns), (plot.yaxis, self._rows)):
            axis.ticker = BasicTicker(min_interval=1, desired_num_ticks=40, num_minor_ticks=0)
            axis.formatter = CustomJSTickFormatter(args={"side": labels}, code=_LABEL)
            axis.major_label_policy = NoOverlap(min_distance=1)
            axis.major_tick_in = axis.major_tick_out = 0
        plot.xaxis.major_label_orientation = "vertical"
        plot.yaxis.visible = row_labels
        if colour_bar:
            bar = ColorBar(color_mapper=self.colours, width=8, padding=6, title=words[2])
            plot.add_layout(bar, "right")
        hover = HoverTool(
            renderers=[self.cells],
            tooltips=list(zip(words, ("$y{row}", "$x{column}", "@image{value}"), strict=True)),
            formatters={
                "$y": CustomJSHover(args={"side": self._rows}, code=_DETAIL),
                "$x": CustomJSHover(args={"side": self._columns}, code=_DETAIL),
                "@image": CustomJSHover(code=_VALUE),
            },
        )
        plot.add_tools(hover)

    def show(self, picture: Picture, limit: float = 1.0, faint: bool = False) -> None:
        """Draw on a colour scale from -`limit` to `limit`."""
        self.picture = picture
        self._label(self._rows, picture.rows)
        self._label(self._columns, picture.columns)
        self.figure.y_range.update(start=len(picture.rows.labels) - 0.5)
        self.figure.x_range.update(end=len(picture.columns.labels) - 0.5)
        self.colours.update(low=-limit, high=limit)
        self.cells.glyph.global_alpha = 0.3 if faint else 1.0
        self.source.data = _image(picture.values)

    def clear(self) -> None:
        self.picture = None
        self.source.data = {"image": [], "dw": [], "dh": []}
        for source in (self._rows, self._columns):
            source.data = {"label": [], "detail": []}

    def set_dark(self, dark: bool) -> None:
        self.colours.palette = diverging(dark)

    @staticmethod
    def _label(source: ColumnDataSource, side: Side) -> None:
        if source.data["detail"] != side.details:
            source.data = {"label": side.labels, "detail": side.details}


class CorrelationMatrix(Heatmap):
    """All correlations faintly, and those that are edges in full colour (source `name_edges`)."""

    def __init__(self, name: str = "correlations") -> None:
        super().__init__(name, ("trait", "trait", "r"))
        self.edges = ColumnDataSource({"image": [], "dw": [], "dh": []}, name=f"{name}_edges")
        self._edge_colours = LinearColorMapper(low=-100.5, high=100.5, palette=diverging(False))
        self.figure.image(
            x=-0.5, y=-0.5, dw="dw", dh="dh", source=self.edges, color_mapper=self._edge_colours
        )
        self.set_dark(False)

    def show_edges(self, hundredths: np.ndarray) -> None:
        self.edges.data = _image(hundredths)

    def clear(self) -> None:
        super().clear()
        self.edges.data = {"image": [], "dw": [], "dh": []}

    def set_dark(self, dark: bool) -> None:
        super().set_dark(dark)
        palette = diverging(dark)
        palette[len(palette) // 2] = "#00000000"
        self._edge_colours.palette = palette
