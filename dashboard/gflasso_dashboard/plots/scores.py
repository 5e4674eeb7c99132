"""A curve for each of the three models: ROC, or the traits' held-out R-squared."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Line, Range1d
from bokeh.models.annotations.geometry import Slope

from gflasso.evaluation.comparison import MODEL_NAMES
from gflasso.plotting import palette
from gflasso_dashboard.plots.base import Plot
from gflasso_dashboard.plots.key import add_key

POINTS = 200
COLOURS = {"lasso": "#d4a017", "group": "#d6609a", "gflasso": palette.EXACT}
Points = dict[str, np.ndarray]


def points(x: np.ndarray, y: np.ndarray) -> Points:
    """At most `POINTS` of a curve's points, with both its ends."""
    kept = np.linspace(0, x.size - 1, min(x.size, POINTS)).round().astype(int)
    return {"x": x[kept].astype(np.float32), "y": y[kept].astype(np.float32)}


class ModelCurves(Plot):
    """The sources are `name_lasso`, `name_group` and `name_gflasso`. Chance has this `slope`."""

    def __init__(self, name: str, words: tuple[str, str], slope: float) -> None:
        super().__init__(
            x_range=Range1d(start=0, end=1),
            y_range=Range1d(start=0, end=1),
            x_axis_label=words[0],
            y_axis_label=words[1],
            min_border_right=10,
        )
        chance = Slope(
            gradient=slope, y_intercept=0, line_color=palette.NEUTRAL, line_dash="dotted"
        )
        self.figure.add_layout(chance)
        self.sources, keys = {}, []
        for model, label in MODEL_NAMES.items():
            source = self.sources[model] = ColumnDataSource({"x": [], "y": []})
            source.name = f"{name}_{model}"
            line = self.draw(Line(line_color=COLOURS[model], line_width=2), source, name=label)
            keys.append((label, [line]))
        add_key(self.figure, keys)
        tooltips = [("model", "$name"), (words[0], "@x{0.[000]}"), (words[1], "@y{0.000}")]
        self.figure.add_tools(HoverTool(tooltips=tooltips, limit=1))

    def display(self, curves: dict[str, Points]) -> None:
        for model, source in self.sources.items():
            source.data = dict(curves.get(model, {"x": [], "y": []}))
        for axis, span in (("x", self.figure.x_range), ("y", self.figure.y_range)):
            values = np.concatenate([[0.0], *(curve[axis] for curve in curves.values())])
            low, high = float(values.min()), float(values.max()) if values.any() else 1.0
            span.update(start=low - 0.03 * (high - low), end=high + 0.03 * (high - low))
