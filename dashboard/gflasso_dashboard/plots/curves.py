"""Objective against iteration, and the distance from the optimum."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, Legend, Range1d, Span

from gflasso.solvers.result import Fit
from gflasso_dashboard import theme
from gflasso_dashboard.plots.base import Plot

POINTS = 200
NEAREST = 1e-7  # the bottom of the distance axis, below the solver's tolerance
Curve = dict[str, np.ndarray]
_COLUMNS = ("iteration", "objective", "smoothed", "distance")


def distance(objective: float | np.ndarray, optimum: float) -> np.ndarray:
    """How far above the optimum, as a share of it."""
    return (np.asarray(objective) - optimum) / max(optimum, np.finfo(float).tiny)


def curve(fit: Fit | None, optimum: float | None) -> Curve:
    """A fit's history, thinned evenly along a logarithmic axis on which the start is 1."""
    if fit is None:
        return {column: np.empty(0) for column in _COLUMNS}
    history = fit.history
    steps = history.iteration + 1
    wanted = np.searchsorted(steps, np.geomspace(1, steps[-1], POINTS))
    keep = np.unique(np.minimum(wanted, steps.size - 1))
    objective, unknown = history.objective[keep], np.full(keep.size, np.nan)
    return {
        "iteration": steps[keep].astype(np.float32),
        "objective": objective,
        "smoothed": unknown if history.smoothed is None else history.smoothed[keep],
        "distance": unknown
        if optimum is None
        else np.maximum(distance(objective, optimum), NEAREST).astype(np.float32),
    }


class Curves:
    """Two plots, `objective` and `distance`, of the sources `name_exact`, `name_proxgrad` and
    `name_earlier`."""

    def __init__(self, name: str = "curve", iterations: int = 10_000) -> None:
        self._exact, self._proxgrad = (
            ColumnDataSource(curve(None, None), name=f"{name}_{solver}")
            for solver in ("exact", "proxgrad")
        )
        self._earlier = ColumnDataSource(name=f"{name}_earlier")
        self.show_earlier([])
        self._optimum = Span(dimension="width", line_color=theme.NEUTRAL, line_dash="dotted")
        self._optimum.update(line_width=1.5, location=0, visible=False, name=f"{name}_optimum")

        axis = {"x_axis_type": "log", "x_axis_label": "iteration", "min_border_right": 16}
        self.objective = Plot(
            x_range=Range1d(0.8, 1.3 * iterations),
            y_range=DataRange1d(range_padding=0.12),
            y_axis_label="objective",
            min_border_left=66,
            **axis,
        )
        self.distance = Plot(
            x_range=Range1d(0.8, 1.3 * iterations),
            y_range=Range1d(NEAREST / 2, 3),
            y_axis_type="log",
            y_axis_label="relative distance from the optimum",
            **axis,
        )
        self.objective.figure.add_layout(self._optimum)
        lines = {column: self._draw(column) for column in ("objective", "distance")}
        plot = self.objective.figure
        smoothed = plot.line(
            "iteration", "smoothed", source=self._proxgrad, color=theme.PROXGRAD, line_dash="dashed"
        )
        key = plot.line([], [], color=theme.NEUTRAL, line_dash="dotted", line_width=1.5)
        items = [*lines["objective"], ("its smoothed objective", [smoothed]), ("optimum", [key])]
        plot.add_layout(Legend(items=items, location="top_right", padding=2, margin=2))
        self.distance.figure.text(
            "end_x",
            "end_y",
            "label",
            source=self._earlier,
            text_color=theme.NEUTRAL,
            text_font="Roboto, sans-serif",
            text_font_size="10px",
            text_align="right",
            y_offset=-3,
        )

    def _draw(self, column: str) -> list[tuple[str, list]]:
        plot = getattr(self, column).figure
        earlier = plot.multi_line(
            "iteration", column, source=self._earlier, color=theme.PROXGRAD, line_alpha=0.3
        )
        now = {"x": "iteration", "y": column}
        proxgrad = plot.line(**now, source=self._proxgrad, color=theme.PROXGRAD, line_width=2)
        exact = plot.line(**now, source=self._exact, color=theme.EXACT, line_width=2)
        dots = plot.scatter(**now, source=self._exact, color=theme.EXACT, size=4)
        tooltips = [("objective", "@objective{0.000}"), ("distance", "@distance{%.1e}")]
        plot.add_tools(
            HoverTool(
                renderers=[proxgrad, dots],
                tooltips=[("iteration", "@iteration{0,0}"), *tooltips],
                formatters={"@distance": "printf"},
                limit=1,
            ),
            HoverTool(renderers=[earlier], tooltips=[("earlier run", "@label")], limit=1),
        )
        return [("exact", [exact, dots]), ("Prox-Grad", [proxgrad])]

    def clear(self) -> None:
        self.show_exact(curve(None, None), None)
        self.show_proxgrad(curve(None, None))
        self.show_earlier([])

    def show_exact(self, exact: Curve, optimum: float | None) -> None:
        self._exact.data = exact
        self._optimum.update(location=optimum or 0, visible=optimum is not None)

    def show_proxgrad(self, proxgrad: Curve) -> None:
        self._proxgrad.data = proxgrad

    def show_earlier(self, runs: Sequence[tuple[str, Curve]]) -> None:
        """Faint curves, each with its label."""
        self._earlier.data = {
            **{column: [run[column] for _, run in runs] for column in _COLUMNS},
            "label": [label for label, _ in runs],
            "end_x": [float(run["iteration"][-1]) for _, run in runs],
            "end_y": [float(run["distance"][-1]) for _, run in runs],
        }
