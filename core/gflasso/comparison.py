"""The paper's three models, each at its own tuned penalty, and how well they find the truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gflasso.cancel import Cancel
from gflasso.errors import InputError
from gflasso.selection import (
    Choice,
    CrossValidation,
    Grid,
    Workers,
    cross_validate,
    k_folds,
    make_grid,
    model_problem,
    validation_split,
)
from gflasso.selection.path import finished_fit
from gflasso.selection.samples import Fold, Splittable
from gflasso.solvers import Fit, solve_exact
from gflasso.solvers.result import Recorder
from gflasso.study import Split

MODEL_NAMES = {"lasso": "Lasso", "group": "l1/l2", "gflasso": "GFlasso"}
_SHARES = {"lasso": 0.125, "group": 0.125, "gflasso": 0.75}  # of the paths down lam


@dataclass(frozen=True, eq=False)
class Tuned:
    """A model's error surface, the cell with the lowest error, and the refit on all samples."""

    surface: CrossValidation
    choice: Choice
    fit: Fit


def tune_model(
    source: Splittable,
    model: str,
    folds: int | Sequence[Fold] = 5,
    rho: float = 0.5,
    tau: str = "abs",
    cancel: Cancel | None = None,
    **options: Any,
) -> Tuned:
    """Choose the penalties of one of `MODEL_NAMES`. `options` are those of `cross_validate`."""
    surface = cross_validate(
        source, folds, model=model, rhos=[rho], tau=tau, cancel=cancel, **options
    )
    choice = surface.best()
    problem = model_problem(source, model, choice.lam, choice.gamma, source.graph(rho, tau))
    return Tuned(surface, choice, solve_exact(problem, cancel=cancel))


def roc(truth: np.ndarray, coef: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """False and true positive rates from ranking |coef|, and the area under their curve."""
    from sklearn.metrics import auc, roc_curve

    false, true, _ = roc_curve(truth.ravel() != 0, np.abs(coef).ravel())
    return false, true, float(auc(false, true))


@dataclass(frozen=True, eq=False)
class Judged(Tuned):
    """A tuned model, with the squared errors of the samples that were set aside.

    `squares` (test samples x traits, NaN where missing) come from a fit to the other samples.
    """

    squares: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """The models that are finished so far, by their keys in `MODEL_NAMES`.

    Attributes
    ----------
    test : the samples that were set aside
    units : a number for each of them, which relatives share
    baseline : their squared errors from intercepts and covariates alone
    fraction : the share of the work that is done
    """

    rho: float
    tau: str
    test: np.ndarray
    units: np.ndarray
    baseline: np.ndarray
    models: dict[str, Judged]
    fraction: float = 0.0

    def error(self, model: str) -> float:
        """The mean squared error of the observed test values."""
        return float(np.nanmean(self.models[model].squares))

    def r2(self, model: str, axis: int | None = None) -> np.ndarray:
        """The share of the baseline's error that is removed; with `axis=0`, for each trait."""
        baseline = np.nansum(self.baseline, axis)
        squares = np.nansum(self.models[model].squares, axis)
        return 1 - squares / np.where(baseline > 0, baseline, np.nan)

    def difference(self, model: str, other: str) -> tuple[float, float]:
        """`model`'s error less `other`'s, and its standard error, paired over the test `units`."""
        change = self.models[model].squares - self.models[other].squares
        sums = np.bincount(self.units, np.nansum(change, axis=1))
        counts = np.bincount(self.units, (~np.isnan(change)).sum(axis=1))
        mean, n = float(np.nanmean(change)), np.count_nonzero(counts)
        if n < 2:
            return mean, np.nan
        return mean, float(np.sqrt(((sums - mean * counts) ** 2).sum() * n / (n - 1)) / sum(counts))


def compare_models(
    source: Splittable,
    folds: int = 3,
    rho: float = 0.5,
    tau: str = "abs",
    *,
    held_out: float = 0.2,
    groups: Any = None,
    seed: int = 0,
    workers: Workers | None = None,
    progress: Callable[[Comparison], None] | None = None,
    cancel: Cancel | None = None,
) -> Comparison:
    """Tune the three models on most samples, and judge them on the `held_out` share.

    The test samples play no part in the grids, the penalties or the fits that predict them. Each
    model's `fit` is then a refit to all samples. `folds=1` tunes on the paper's single validation
    split. The other parameters are those of `cross_validate`.
    """
    workers, report = workers or Workers(), progress or (lambda _so_far: None)
    labels = np.arange(source.data.n_samples) if groups is None else np.asarray(groups)
    ((train, test),) = validation_split(source.data.n_samples, held_out, seed, groups)
    if not source.data.observed[test].any():
        raise InputError("The samples that were set aside have no trait value to predict.")
    inner = _folds_within(train, folds, seed, None if groups is None else labels[train])

    def in_turn(task: Callable[[Cancel], Any]) -> Any:
        """Work between the cross-validations stays on this machine, and passes the same gate."""
        with replace(workers, scheduler=None).open(None, cancel) as pool:
            return next(pool.run(lambda _shared, _item, turn: task(turn), [None]))[1]

    def grid_of(model: str, _turn: Cancel) -> Grid:
        return make_grid(split, model, rhos=[rho], tau=tau)

    def judge(surface: CrossValidation, turn: Cancel) -> Judged:
        at, fit, fits = surface.best(), None, []
        for part in (split, source):
            graph = part.graph(rho, tau) if at.gamma else None
            problem = model_problem(part, surface.model, at.lam, at.gamma, graph)
            fits.append(fit := finished_fit(problem, turn, start=fit))
        return Judged(surface, at, fits[1], _squares(split, fits[0]))

    def tuning(surface: CrossValidation) -> None:
        report(replace(result, fraction=result.fraction + _SHARES[model] * surface.fraction * 0.9))

    split = in_turn(lambda _turn: source.split(train, test))
    units = np.unique(labels[test], return_inverse=True)[1]
    result = Comparison(rho, tau, test, units, _baseline(split), {})
    for model in MODEL_NAMES:
        grid = in_turn(partial(grid_of, model))
        surface = cross_validate(
            source, inner, model=model, tau=tau, stop_early=True, **vars(grid),
            workers=workers, progress=tuning, cancel=cancel,
        )  # fmt: skip
        models = {**result.models, model: in_turn(partial(judge, surface))}
        result = replace(result, models=models, fraction=sum(map(_SHARES.__getitem__, models)))
        report(result)
    return result


def _folds_within(samples: np.ndarray, folds: int, seed: int, groups: Any) -> list[Fold]:
    if folds == 1:
        inner = validation_split(samples.size, seed=seed, groups=groups)
    else:
        inner = k_folds(samples.size, folds, seed, groups)
    return [(samples[train], samples[test]) for train, test in inner]


def _squares(split: Split, fit: Fit) -> np.ndarray:
    return (split.held_out - split.predict(fit)) ** 2


def _baseline(split: Split) -> np.ndarray:
    return _squares(split, sparse_fit(np.zeros((0, split.data.n_traits))))


def sparse_fit(coef: np.ndarray) -> Fit:
    """Known effects (J x K), such as the true ones, in the form of a solver's answer."""
    markers, recorder = np.flatnonzero(coef.any(axis=1)), Recorder("given", len(coef))
    recorder.add(0, np.nan)
    return recorder.fit(markers, coef[markers], None, "limit")
