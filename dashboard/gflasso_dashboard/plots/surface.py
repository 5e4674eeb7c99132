"""Cross-validation's error surface, and the held-out R-squared of each trait."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import (
    ColumnDataSource,
    DataRange1d,
    FixedTicker,
    HoverTool,
    LogColorMapper,
    PrintfTickFormatter,
    Range1d,
)
from bokeh.models.annotations import ColorBar
from bokeh.palettes import Viridis256

from gflasso.plotting import palette
from gflasso.selection import CrossValidation
from gflasso.selection.surface import Cell
from gflasso.words import shorten
from gflasso_dashboard.plots.base import Plot
from gflasso_dashboard.plots.key import add_key
from gflasso_dashboard.plots.places import Places

NEAREST, FARTHEST = 0.3, 100.0  # the ends of the colour scale, in percent above the lowest error
_CELL_COLUMNS = ("x", "y", "excess", "rho", "gamma", "lam", "error", "mean_markers", "note")


class Surface(Plot):
    """A column for each lam, and a row for each gamma and rho. Clicks go to `on_click(cell)`."""

    def __init__(self, on_click: Callable[[Cell], None]) -> None:
        super().__init__(
            x_range=Range1d(),
            y_range=Range1d(),
            x_axis_label="sparsity (lam)",
            y_axis_label="fusion (gamma)",
            name="cv_figure",
        )
        plot, self._on_click = self.figure, on_click
        self._result: CrossValidation | None = None
        self._n_lams = 0  # the columns shown: a finished result leaves out those that it skipped
        self._columns = Places(plot.xaxis[0], plot.x_range)
        self._rows = Places(plot.yaxis[0], plot.y_range)
        self._cells = ColumnDataSource({column: [] for column in _CELL_COLUMNS}, name="cv_cells")
        self._marks = {
            name: ColumnDataSource({"x": [], "y": []}, name=f"cv_{name}")
            for name in ("min", "1se", "current")
        }
        colours = LogColorMapper(palette=Viridis256[::-1], low=NEAREST, high=FARTHEST)
        fill: Any = {"field": "excess", "transform": colours}
        cells = plot.rect("x", "y", 0.95, 0.95, source=self._cells, color=fill, line_color=None)
        style: dict[str, Any] = {"fill_color": "white", "line_color": "black", "size": 10}
        lowest = plot.scatter(source=self._marks["min"], x="x", y="y", **style)
        simplest = plot.scatter(source=self._marks["1se"], x="x", y="y", marker="triangle", **style)
        outline: dict[str, Any] = {
            "fill_color": None,
            "line_color": palette.POSITIVE,
            "line_width": 3,
        }
        plot.rect("x", "y", 0.95, 0.95, source=self._marks["current"], **outline)
        # A legend draws no key for an empty source, so this one has a point off the plot.
        key = plot.scatter([-9], [-9], marker="square", size=10, **outline)
        items = [
            ("lowest error", [lowest]),
            ("largest lam within one standard error", [simplest]),
            ("the sliders", [key]),
        ]
        add_key(plot, items)
        bar = ColorBar(color_mapper=colours, width=8, padding=6, title="above the lowest error")
        bar.update(
            ticker=FixedTicker(ticks=[0.3, 1, 3, 10, 30, 100]),
            formatter=PrintfTickFormatter(format="%s%%"),
        )
        plot.add_layout(bar, "right")
        plot.grid.visible = False
        tooltips = [
            *((name, f"@{name}{{0.[0000]}}") for name in ("lam", "gamma", "rho")),
            ("held-out error", "@error{0.0000} @note"),
            ("markers selected", "@mean_markers{0,0}"),
        ]
        plot.add_tools(HoverTool(renderers=[cells], tooltips=tooltips))
        plot.on_event(Tap, self._clicked)
        self.display(None)

    def display(self, result: CrossValidation | None) -> None:
        self._result, self.figure.visible = result, result is not None
        if result is None:
            self._cells.data = {column: [] for column in _CELL_COLUMNS}
            self._columns.display([])
            self._rows.display([])
            for name in self._marks:
                self.mark(name, None)
            return
        rhos = [f"rho {rho:g}:  " if result.rhos.size > 1 else "" for rho in result.rhos]
        self._rows.display([f"{rho}{gamma:g}" for rho in rhos for gamma in result.gammas])
        table, (r, g, l) = result.table(), np.nonzero(~np.isnan(result.errors))
        self._n_lams = int(l.max()) + 1 if result.fraction == 1 else result.lams.size
        self._columns.display([f"{lam:g}" for lam in result.lams[: self._n_lams][::-1]])
        excess = 100 * (table["error"] / max(table["error"].min(), 1e-300) - 1)
        table = table.assign(
            x=self._n_lams - 1 - l,
            y=r * result.gammas.size + g,
            excess=excess.clip(NEAREST, FARTHEST),
            note=np.where(table["unconverged_folds"], "(not converged)", ""),
        )
        self._cells.data = {column: table[column].tolist() for column in _CELL_COLUMNS}
        self.mark("min", result.best().cell)
        self.mark("1se", result.best("1se").cell if result.n_folds > 1 else None)

    def mark(self, name: str, cell: Cell | None) -> None:
        """Move the mark "min", "1se" or "current" to a cell, or hide it."""
        place: dict[str, list[int]] = {"x": [], "y": []}
        if cell is not None and self._result is not None:
            r, g, l = cell
            place = {"x": [self._n_lams - 1 - l], "y": [r * self._result.gammas.size + g]}
        self._marks[name].data = place

    def _clicked(self, event: Any) -> None:
        if self._result is None or event.x is None or event.y is None:
            return
        n_rhos, n_gammas, n_lams = self._result.rhos.size, self._result.gammas.size, self._n_lams
        r, g = divmod(round(event.y), n_gammas)
        l = n_lams - 1 - round(event.x)
        if 0 <= r < n_rhos and 0 <= l < n_lams and not np.isnan(self._result.errors[r, g, l]):
            self._on_click((r, g, l))


class TraitBars(Plot):
    """One bar for each trait."""

    def __init__(self) -> None:
        super().__init__(
            x_range=Range1d(),
            y_range=DataRange1d(range_padding=0.05),
            x_axis_label="trait",
            y_axis_label="held-out R²",
            min_border_top=8,
        )
        plot = self.figure
        self._names = Places(plot.xaxis[0], plot.x_range)
        self._source = ColumnDataSource({"x": [], "r2": [], "trait": []}, name="cv_r2")
        bars = plot.vbar("x", 0.8, "r2", source=self._source, color=palette.EXACT, line_color=None)
        plot.xaxis.major_label_orientation = "vertical"
        plot.xgrid.visible = False
        tooltips = [("trait", "@trait"), ("R²", "@r2{0.000}")]
        plot.add_tools(HoverTool(renderers=[bars], tooltips=tooltips, mode="vline", limit=1))

    def display(self, traits: Sequence[str], r2: np.ndarray) -> None:
        self._names.display([shorten(trait, 12) for trait in traits])
        self._source.data = {"x": np.arange(len(traits)), "r2": r2, "trait": list(traits)}
