"""The paper's three models, each at its own tuned penalty, and how well they find the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gflasso.cancel import Cancel
from gflasso.selection import Choice, CrossValidation, cross_validate, model_problem
from gflasso.selection.samples import Fold, Splittable
from gflasso.solvers import Fit, solve_exact

MODEL_NAMES = {"lasso": "Lasso", "group": "l1/l2", "gflasso": "GFlasso"}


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
