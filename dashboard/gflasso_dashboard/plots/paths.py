"""Effects against a penalty."""

from typing import Any

from bokeh.models import (
    BasicTickFormatter,
    ColumnDataSource,
    DataRange1d,
    HoverTool,
    Range1d,
)
from bokeh.models.annotations import Span

from gflasso.plotting import palette
from gflasso_dashboard.plots.base import Plot

COLUMNS = ("penalty", "effect", "marker", "trait", "colour")


class PathPlot(Plot):
    """A line for each effect, from the source `path_<penalty>`, and a rule at the slider."""

    def __init__(self, penalty: str, label: str) -> None:
        super().__init__(
            x_range=Range1d(start=1, end=100),
            y_range=DataRange1d(range_padding=0.08),
            x_axis_type="log",
            x_axis_label=label,
            y_axis_label="effect",
            min_border_right=12,
            min_border_top=8,
        )
        plot = self.figure
        self._source = ColumnDataSource({name: [] for name in COLUMNS}, name=f"path_{penalty}")
        lines = plot.multi_line(
            "penalty",
            "effect",
            source=self._source,
            color="colour",
            line_width=1.3,
            line_alpha=0.8,
        )
        self._rule = Span(dimension="height", line_color=palette.NEUTRAL, line_dash="dashed")
        self._rule.update(line_width=1.5, location=1, visible=False)
        plot.add_layout(self._rule)
        plot.xaxis.formatter = BasicTickFormatter()
        tooltips = [("marker", "@marker"), ("trait", "@trait")]
        plot.add_tools(HoverTool(renderers=[lines], tooltips=tooltips, limit=1))

    def display(self, lines: dict[str, Any], low: float, high: float) -> None:
        self.figure.x_range.update(start=low, end=high)
        self._source.data = lines

    def clear(self) -> None:
        self._source.data = {name: [] for name in COLUMNS}

    def mark(self, value: float) -> None:
        self._rule.update(location=value or 1, visible=value > 0)
