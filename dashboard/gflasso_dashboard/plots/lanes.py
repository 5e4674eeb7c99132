"""The solver race: distance from the optimum against iteration and against time."""

import math
from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, MultiLine, Range1d, Scatter

from gflasso.evaluation.race import TOLERANCE, Lane
from gflasso.plotting import palette
from gflasso.words import greek
from gflasso_dashboard.components.widgets import LegendRow
from gflasso_dashboard.plots.base import Plot

SHORTEST = 1e-4  # seconds: the left end of the time axis
SMOOTHED = ("#d6609a", palette.PROXGRAD, palette.NEGATIVE, "#56b4e9")
STYLES = {
    "exact": (palette.EXACT, "circle"),
    "subgradient": ("#d4a017", "circle"),
    "qp": (palette.POSITIVE, "square"),
    "socp": (palette.NEUTRAL, "triangle"),
}
_AXES = ("iteration", "seconds", "distance")


def _styles(lanes: Sequence[Lane]) -> list[tuple[str, str]]:
    smoothed = iter(SMOOTHED)
    return [STYLES.get(lane.solver) or (next(smoothed), "circle") for lane in lanes]


def _coordinates(lane: Lane) -> dict[str, np.ndarray]:
    """Within reach of logarithmic axes."""
    values = lane.iteration + 1, lane.seconds.clip(SHORTEST), lane.distance.clip(TOLERANCE)
    return {axis: value.astype(np.float32) for axis, value in zip(_AXES, values, strict=True)}


class LanePlots:
    """The plots `iteration` and `seconds`, and their `legend`.

    The source `race_ends` has each lane's last point, and `race_lines` its curve.
    """

    def __init__(self) -> None:
        self.lines = ColumnDataSource(name="race_lines")
        self.ends = ColumnDataSource(name="race_ends")
        self.legend = LegendRow()
        self.iteration = self._plot("iteration", 1, "iteration")
        self.seconds = self._plot("seconds", SHORTEST, "time (seconds)")

    def _plot(self, column: str, least: float, label: str) -> Plot:
        plot = Plot(
            x_range=Range1d(start=0.7 * least, end=1e4 * least),
            y_range=Range1d(start=TOLERANCE / 2, end=1.5),
            x_axis_type="log",
            y_axis_type="log",
            x_axis_label=label,
            y_axis_label="relative distance to optimum",
            min_border_right=14,
            min_border_top=8,
        )
        line = MultiLine(xs=column, ys="distance", line_color="colour", line_width=2)
        dot = Scatter(x=column, y="distance", marker="shape", size="size", fill_color="colour")
        dot.line_color = None
        marks = [plot.draw(line, self.lines), plot.draw(dot, self.ends)]
        tooltips = [("solver", "@solver"), (label, "$snap_x"), ("distance", "$snap_y{%.1e}")]
        plot.hover(marks, tooltips, formatters={"$snap_y": "printf"})
        return plot

    def display(self, lanes: Sequence[Lane]) -> None:
        styles, drawn = _styles(lanes), [_coordinates(lane) for lane in lanes]
        names = [greek(lane.name) for lane in lanes]
        fixed = {"solver": names, "colour": [colour for colour, _ in styles]}
        self.legend.entries = [
            ("line" if shape == "circle" else shape, colour, name)
            for name, (colour, shape) in zip(names, styles, strict=True)
        ]
        self.lines.data = {**fixed, **{axis: [run[axis] for run in drawn] for axis in _AXES}}
        self.ends.data = {
            **fixed,
            **{
                a: np.array([run[a][-1] if run[a].size else np.nan for run in drawn]) for a in _AXES
            },
            "shape": [shape for _, shape in styles],
            "size": [6 if shape == "circle" else 10 for _, shape in styles],
        }
        # Whole decades, so that the axes seldom move while the curves grow.
        for axis, least in zip(_AXES, (1e3, 1.0, 1.0), strict=True):
            most = max(float(run[axis].max(initial=least)) for run in drawn)
            end = 1.5 * 10 ** math.ceil(math.log10(most / 1.2))
            if axis == "distance":
                self.iteration.figure.y_range.update(end=end)
                self.seconds.figure.y_range.update(end=end)
            else:
                getattr(self, axis).figure.x_range.end = end
