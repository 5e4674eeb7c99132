"""The figures of experiments.py."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gflasso.evaluation.comparison import MODEL_NAMES

FALSE_RATES = np.linspace(0, 1, 201)
COLOURS = {"lasso": "#0072B2", "group": "#009E73", "gflasso": "#D55E00"}
DPI = 110


def heatmaps(
    correlations: np.ndarray,
    rho: float,
    panels: dict[str, np.ndarray],
    path: Path,
    traits: Sequence[str] = (),
) -> None:
    """The correlations, the edges, and effects (markers by traits) with a row for each trait."""
    figure = Figure((13, 5.2 if traits else 2.1), layout="constrained")
    widths = [1, 1] + [1.1 if traits else 1.6] * len(panels)
    axes = figure.subplots(1, len(widths), width_ratios=widths, sharey=True)
    style = {"cmap": "RdBu_r", "aspect": "auto", "interpolation": "nearest"}
    edges = np.where(np.abs(correlations) > rho, correlations, 0) - np.eye(len(correlations))
    matrices = {"Correlations": correlations, f"Edges, rho = {rho}": edges}
    limit = max(np.abs(coef).max() for coef in panels.values())
    effects = {title: coef.T for title, coef in panels.items()}
    for part, images, top, unit, label in (
        (axes[:2], matrices, 1, "r", "trait"),
        (axes[2:], effects, limit, "effect", "marker"),
    ):
        for ax, (title, values) in zip(part, images.items(), strict=True):
            image = ax.imshow(values, vmin=-top, vmax=top, **style)
            ax.set(title=title, xlabel=label, xticks=[])
        figure.colorbar(image, ax=part, label=unit, pad=0.02, aspect=30)
    axes[0].set_yticks(range(len(traits)), traits, fontsize=6)
    axes[0].set_ylabel("trait")
    figure.savefig(path, dpi=DPI)


def roc_curves(
    scores: dict, effects: Sequence[float], thresholds: Sequence[float], path: Path
) -> None:
    figure = Figure((12, 5.6), layout="constrained")
    settings = [(b, 0.1) for b in effects] + [(0.8, rho) for rho in thresholds]
    axes = figure.subplots(2, 4)
    for ax, (b, rho) in zip(axes.flat, settings, strict=True):
        for (model, name), dashes in zip(MODEL_NAMES.items(), ("--", ":", "-"), strict=True):
            curve = np.mean(scores[b, rho, model].curves, axis=0)
            ax.plot(FALSE_RATES, curve, dashes, color=COLOURS[model], label=name)
        # Strong effects leave the curves in the top left corner.
        corner = {"xlim": (0, 0.3), "ylim": (0.75, 1)} if b > 0.5 else {}
        ax.set(title=f"b = {b}, rho = {rho}", **corner)
        ax.grid(alpha=0.25)
    axes[0, 0].legend(loc="lower right")
    figure.supxlabel("false positive rate")
    figure.supylabel("true positive rate")
    figure.savefig(path, dpi=DPI)


def error_boxes(scores: dict, thresholds: Sequence[float], path: Path) -> None:
    figure = Figure((12, 2.9), layout="constrained")
    axes = figure.subplots(1, 4, sharey=True)
    for ax, rho in zip(axes, thresholds, strict=True):
        errors = [scores[0.8, rho, model].errors for model in MODEL_NAMES]
        ax.boxplot(errors, tick_labels=list(MODEL_NAMES.values()), widths=0.55)
        ax.set_title(f"b = 0.8, rho = {rho}")
        ax.grid(axis="y", alpha=0.25)
    axes[0].set_ylabel("mean squared test error")
    figure.savefig(path, dpi=DPI)


def convergence(sizes: np.ndarray, errors: np.ndarray, slope: float, path: Path) -> None:
    figure = Figure((5.5, 3.5), layout="constrained")
    ax, mean, colour = figure.subplots(), errors.mean(axis=0), COLOURS["gflasso"]
    ax.fill_between(sizes, *np.percentile(errors, [5, 95], axis=0), color=colour, alpha=0.15)
    ax.loglog(sizes, mean, "o-", color=colour, label=f"mean (slope {slope:.2f}), 5% to 95%")
    ax.loglog(sizes, mean[-1] * np.sqrt(sizes[-1] / sizes), "k:", label="1 / sqrt(N)")
    ax.set(xlabel="samples N", ylabel="distance from the true effects")
    ax.legend()
    figure.savefig(path, dpi=DPI)
