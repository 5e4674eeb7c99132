"""Chains and grids: the general fused lasso as a denoiser."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import Image, Line, LinearColorMapper, Scatter, Step

from gflasso.plotting import palette
from gflasso.words import counted
from gflasso_dashboard.components.widgets import ColourKey, LegendRow
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.learn.canvas import Canvas
from gflasso_dashboard.tabs.learn.controls import choice, slider
from gflasso_dashboard.tabs.learn.frame import Lesson, Question, side_by_side
from gflasso_dashboard.tabs.learn.models import signals as model
from gflasso_dashboard.tabs.learn.models.common import rms_error

IMAGES = {"truth": "Truth", "noisy": "With noise", "estimate": "Fused lasso"}
LIMIT = 1.6


class Tile(Canvas):
    def __init__(self, name: str) -> None:
        ends = (0, model.SIDE)
        super().__init__(name, ends, ends, square=True, x_axis_type=None, y_axis_type=None)
        colours = self.shade(LinearColorMapper(low=-LIMIT, high=LIMIT), palette="scale")
        self.key = self.shade(ColourKey(label="value", limit=LIMIT), colours="key")
        pixels = Image(x=0, y=0, dw=model.SIDE, dh=model.SIDE, color_mapper=colours)
        self.layer("pixels", pixels, image=[])


def _chain() -> Canvas:
    chain = Canvas(
        "chain",
        (-2, model.copy_number().size + 1),
        (-2.3, 2.3),
        x_axis_label="probe, along the chromosome",
        y_axis_label="copy number (log ratio)",
    )
    probes = Scatter(
        y="noisy", size=6, fill_color=palette.NEUTRAL, fill_alpha=0.55, line_color=None
    )
    chain.layer("probes", probes)
    chain.layer("probes", Step(y="truth", mode="center", line_width=1.5), {"line_color": "ink"})
    chain.layer("probes", Line(y="estimate", line_color=palette.EXACT, line_width=3.5))
    return chain


class SignalsLesson(Lesson):
    key, title = "signals", "Chains and grids"
    legend = (
        ("dot", palette.NEUTRAL, "measured"),
        ("line", "var(--ink)", "truth"),
        ("thick", palette.EXACT, "fused lasso"),
    )

    def __init__(self, session: Session) -> None:
        self.gamma = slider("Fusion", "gamma", 0.5, 30, start=0.02, log=True, zero=True)
        self.noise = slider("Noise", "sigma", 0.4, 1.0)
        self.shape = choice("Graph", "chain", "grid")
        self.chain = _chain()
        self.tiles = {part: Tile(f"grid_{part}") for part in IMAGES}
        pictures = {self.chain: "Gains and losses along a chromosome"}
        pictures |= {tile: IMAGES[part] for part, tile in self.tiles.items()}
        super().__init__(session, [self.gamma, self.noise, self.shape], pictures)

    def arrange(self, pictures: list[pn.Column], legend: LegendRow) -> list[Any]:
        self._chain_view, *tiles = pictures
        self._chain_view.append(legend)
        self._grid_view = [side_by_side(*tiles), self.tiles["truth"].key]
        self._show_grid(False)
        return [self._chain_view, *self._grid_view]

    def _show_grid(self, grid: bool) -> None:
        self._chain_view.visible = not grid
        for view in self._grid_view:
            view.visible = grid

    def question(self) -> Question:
        grid, gamma, noise = self.shape.value == ["grid"], self.gamma.value, self.noise.value
        return lambda _cancel: model.denoise(grid, gamma, noise)

    def draw(self, result: model.Denoised) -> str:
        grid, parts = result.truth.ndim == 2, {part: getattr(result, part) for part in IMAGES}
        if grid:
            for part, tile in self.tiles.items():
                tile.show("pixels", image=[parts[part].astype(np.float32)])
        else:
            self.chain.show("probes", x=np.arange(result.truth.size), **parts)
        self._show_grid(grid)
        before, after = (rms_error(parts[part], result.truth) for part in ("noisy", "estimate"))
        return (
            f"{counted(result.truth.size, 'pixel' if grid else 'probe')} become "
            f"{counted(result.n_pieces, 'flat piece')}. "
            f"The error goes from {before:.2f} to {after:.2f}."
        )
