"""The correlation matrix and the effects as figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gflasso.analysis.results import Results
from gflasso.plotting.drawing import DIVERGING, FAINT, effect_unit, heading
from gflasso.plotting.pooling import pool_evenly
from gflasso.words import counted, label

MAX_CELLS = 200  # along one side, so that a single effect is still a visible mark
MAX_LABELS = 70
LABEL_PITCH = 0.125  # inches


def _name_axis(axis: Any, names: Sequence[str], noun: str) -> None:
    step = -(-len(names) // MAX_LABELS)
    axis.set_ticks(range(0, len(names), step), [label(name) for name in names[::step]], size=7)
    axis.set_label_text(noun + (f" (one in {step} is named)" if step > 1 else ""))


def _heatmap(
    values: np.ndarray,
    rows: Sequence[str],
    columns: Sequence[str],
    noun: str,
    limit: float,
    key: str,
) -> Figure:
    def inches(cells: Sequence[str], across: Sequence[str]) -> float:
        margin = 0.06 * max(len(label(name)) for name in across)
        return max(min(len(cells), MAX_LABELS) * LABEL_PITCH, 3.2) + margin

    figure = Figure((inches(columns, rows) + 1.5, inches(rows, columns) + 1.0))
    axes, shown = figure.subplots(), pool_evenly(values, MAX_CELLS)
    extent = (-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5)
    image = axes.imshow(
        shown, DIVERGING, vmin=-limit, vmax=limit, extent=extent, aspect="auto",
        interpolation="nearest",
    )  # fmt: skip
    _name_axis(axes.xaxis, columns, "Trait")
    _name_axis(axes.yaxis, rows, noun)
    axes.tick_params(length=2, color=FAINT)
    axes.tick_params("x", rotation=90)
    for spine in axes.spines.values():
        spine.set(visible=True, color=FAINT)
    key += "; a cell shows the largest of several" if shown.shape != values.shape else ""
    figure.colorbar(image, label=key, fraction=0.04, pad=0.02, aspect=30).outline.set(color=FAINT)
    return figure


def correlation_figure(results: Results) -> Figure:
    study, order = results.study, results.study.trait_order
    names = [study.traits[k] for k in order]
    values = study.correlations[np.ix_(order, order)]
    figure = _heatmap(values, names, names, "Trait", 1.0, "Correlation (r)")
    adjusted = ", adjusted for the covariates" if study.covariates else ""
    heading(figure, "Trait correlations", f"{counted(len(names), 'trait')}{adjusted}")
    return figure


def effects_figure(results: Results) -> Figure:
    study, fit, order = results.study, results.fit, results.study.trait_order
    selected = np.flatnonzero(fit.effects.any(axis=1))
    names = study.markers["marker"].iloc[fit.markers[selected]].tolist()
    values = study.per_allele(fit)[np.ix_(selected, order)] if names else np.zeros((1, order.size))
    traits, limit = [study.traits[k] for k in order], float(np.abs(values).max()) or 1.0
    figure = _heatmap(values, names or ["none"], traits, "Marker", limit, effect_unit(study))
    about = f"{len(names):,} of {counted(study.data.n_markers, 'distinct marker')} selected"
    heading(figure, "Effects", about, results)
    return figure
