"""A curve for each of the three models: ROC, or the traits' held-out R-squared."""

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, Line, Range1d
from bokeh.models.annotations.geometry import Slope

from gflasso.comparison import MODEL_NAMES
from gflasso_dashboard import theme
from gflasso_dashboard.plots.base import Plot
from gflasso_dashboard.plots.key import add_key

POINTS = 200
COLOURS = {"lasso": "#d4a017", "group": "#d6609a", "gflasso": theme.EXACT}
Points = dict[str, np.ndarray]


def points(x: np.ndarray, y: np.ndarray) -> Points:
    """At most `POINTS` of a curve's points, with both its ends."""
    kept = np.linspace(0, x.size - 1, min(x.size, POINTS)).round().astype(int)
    return {"x": x[kept].astype(np.float32), "y": y[kept].astype(np.float32)}


class ModelCurves(Plot):
    """The sources are `name_lasso`, `name_group` and `name_gflasso`. Chance has this `slope`."""

    def __init__(self, name: str, words: tuple[str, str], slope: float, **ranges: object) -> None:
        super().__init__(
            x_axis_label=words[0], y_axis_label=words[1], min_border_right=10, **ranges
        )
        chance = Slope(gradient=slope, y_intercept=0, line_color=theme.NEUTRAL, line_dash="dotted")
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


def roc_plot() -> ModelCurves:
    x, y = (Range1d(start=-0.02, end=1.02) for _ in "xy")
    words = ("false positive rate", "true positive rate")
    return ModelCurves("roc", words, 1, x_range=x, y_range=y)


def r2_plot() -> ModelCurves:
    words = ("traits, best predicted first", "held-out R²")
    return ModelCurves("r2", words, 0, x_range=DataRange1d(range_padding=0.04))
