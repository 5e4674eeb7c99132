"""The plot of a `Cloud` of samples."""

from bokeh.models import BasicTicker, BasicTickFormatter, PlainText, Range1d, Scatter, Segment

from gflasso.plotting.samples import MEANS, Cloud, padded
from gflasso_dashboard.plots.base import Plot, empty, empty_source, name_ticks

_COLUMNS = ("x", "y", "sample", "shade")


class SamplePlot(Plot):
    """Draws a `Cloud`, from the sources `samples` and `samples_means`."""

    def __init__(self) -> None:
        super().__init__(x_range=Range1d(), y_range=Range1d(), min_border_right=12)
        self.source = empty_source("samples", _COLUMNS)
        self._means = empty_source("samples_means", MEANS)
        self._dot = Scatter(fill_color="shade", line_color=None)
        bar = Segment(x0="x0", x1="x1", y0="y", y1="y", line_width=2.5)
        self._ticks: dict[float, str] = {}
        dots = self.draw(self._dot, self.source)
        self.draw(self.shade(bar, line_color="ink"), self._means)
        self.figure.xgrid.visible = False
        self.hover([dots], [("sample", "@sample"), ("value", "@y")])

    def show(self, cloud: Cloud) -> None:
        plot, many = self.figure, cloud.points["x"].size > 500
        self._dot.update(size=3 if many else 5.5, fill_alpha=0.35 if many else 0.65)
        self.source.data, self._means.data = dict(cloud.points), dict(cloud.means)
        low, high = padded(cloud.points["y"])
        plot.x_range.update(start=cloud.span[0], end=cloud.span[1])
        plot.y_range.update(start=low, end=high)
        # A plain string would be read as TeX.
        for axis, words in zip((plot.xaxis[0], plot.yaxis[0]), cloud.labels, strict=True):
            axis.axis_label = PlainText(text=words)
        if cloud.ticks != self._ticks:
            self._ticks = cloud.ticks
            if cloud.ticks:
                name_ticks(plot.xaxis[0], cloud.ticks)
            else:
                plot.xaxis[0].update(ticker=BasicTicker(), formatter=BasicTickFormatter())

    def clear(self) -> None:
        empty(self.source, self._means)
