"""How missing values are spread over samples or markers."""

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, HoverTool, NumeralTickFormatter, Range1d

from gflasso.plotting import palette
from gflasso_dashboard.plots.base import Plot

BINS = 20


class MissingShares(Plot):
    """A histogram of the share of `values` that each of the `items` lacks, in the source `name`."""

    def __init__(self, name: str, items: str, values: str) -> None:
        super().__init__(
            x_range=Range1d(),
            y_range=Range1d(),
            x_axis_label=f"{values} missing",
            y_axis_label=items,
            min_border_right=14,
            min_border_top=8,
        )
        plot = self.figure
        self._source = ColumnDataSource({"left": [], "right": [], "count": []}, name=name)
        plot.quad("left", "right", "count", 0, source=self._source, color=palette.NEUTRAL)
        plot.xaxis.formatter = NumeralTickFormatter(format="0%")
        plot.yaxis.formatter = NumeralTickFormatter(format="0[.]0a")
        for axis in (plot.xaxis, plot.yaxis):
            axis.ticker = BasicTicker(desired_num_ticks=4, num_minor_ticks=0)
        plot.xgrid.visible = False
        tooltips = [("missing", "@left{0.0%} to @right{0.0%}"), (items, "@count{0,0}")]
        plot.add_tools(HoverTool(tooltips=tooltips, mode="vline"))

    def update(self, shares: np.ndarray) -> None:
        top = max(0.1, float(np.ceil(shares.max() * 10) / 10))
        counts, edges = np.histogram(shares, BINS, (0, top))
        self._source.data = {"left": edges[:-1], "right": edges[1:], "count": counts}
        self.figure.x_range.update(end=top)
        self.figure.y_range.update(end=1.05 * counts.max())
