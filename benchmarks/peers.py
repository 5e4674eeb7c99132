"""What gflasso is measured against, each run to the same accuracy."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from cases import Case, timed
from scipy import sparse

from gflasso.solvers import duality_gap


def numpy_algorithm_one(case: Case, mu: float = 1e-4) -> Iterator[tuple[np.ndarray, float]]:
    """B^t and f(B^t), with a sparse C, and the Gram matrix where that is cheaper."""
    X, Y, H = case.X, case.Y, case.problem().graph.incidence()
    C = sparse.hstack([case.lam * sparse.eye_array(Y.shape[1]), case.gamma * H], format="csr")
    wide, XtY, Ct = X.shape[1] > X.shape[0], X.T @ Y, C.T.tocsr()
    gram = X @ X.T if wide else X.T @ X
    degree = H.multiply(H).sum(axis=1).max()
    L = np.linalg.eigvalsh(gram)[-1] + (case.lam**2 + 2 * case.gamma**2 * degree) / mu
    W = Z = np.zeros_like(XtY)
    null_loss = (Y**2).sum() / 2
    for t in range(1 << 62):
        gradient = (X.T @ (X @ W) if wide else gram @ W) - XtY + np.clip(W @ C / mu, -1, 1) @ Ct
        B, Z = W - gradient / L, Z - (t + 1) / (2 * L) * gradient
        W = (t + 1) / (t + 3) * B + 2 / (t + 3) * Z
        if wide:
            loss = ((Y - X @ B) ** 2).sum() / 2
        else:
            loss = null_loss + (B * (gram @ B / 2 - XtY)).sum()
        yield B, loss + np.abs(B @ C).sum()


def numpy_to_a_thousandth(case: Case, optimum: float, cap: float) -> tuple[float, float]:
    """Seconds until the objective is within 0.1% or `cap` is reached, and the distance then."""
    started = time.perf_counter()
    for _, objective in numpy_algorithm_one(case):
        seconds, distance = time.perf_counter() - started, objective / optimum - 1
        if distance <= 1e-3 or seconds > cap:
            break
    return seconds, distance


def cvxpy_objective(case: Case) -> float:
    """The problem as a user would write it, solved by Clarabel to a relative gap of 1e-6."""
    import cvxpy as cp

    B, H = cp.Variable((case.X.shape[1], case.Y.shape[1])), case.problem().graph.incidence()
    penalty = case.lam * cp.sum(cp.abs(B)) + case.gamma * cp.sum(cp.abs(B @ H))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(case.Y - case.X @ B) / 2 + penalty))
    return problem.solve(cp.CLARABEL, tol_gap_rel=1e-6)


def _coefficients(package: Any, case: Case, X: np.ndarray, tol: float) -> np.ndarray:
    options = {"alpha": case.lam / len(X), "fit_intercept": False, "max_iter": 100_000, "tol": tol}
    if package.__name__.startswith("sklearn"):
        # Its epochs visit every marker, and on mice one call would otherwise take many minutes.
        options["max_iter"] = int(4e10 / (X.size * case.Y.shape[1]))
    if case.grouped and package.__name__ == "celer":
        # celer's estimator for this model fails with recent scikit-learn; its solver works.
        path = package.homotopy.mtl_path(X, case.Y, alphas=[options["alpha"]], tol=tol)
        return path[1][..., 0].T
    if case.grouped:
        return package.MultiTaskLasso(**options).fit(X, case.Y).coef_.T
    return np.column_stack([package.Lasso(**options).fit(X, y).coef_ for y in case.Y.T.copy()])


def lasso_peers(case: Case, cap: float = 4.0) -> dict[str, float]:
    """Each peer's median time at its loosest tolerance that meets our certificate of 1e-6.

    A peer that takes longer than `cap` without meeting it is given that time, as a lower bound.
    """
    import celer
    import skglm
    from sklearn import linear_model

    problem, X, times = case.problem(), np.asfortranarray(case.X), {}
    for name, package in {"scikit-learn": linear_model, "celer": celer, "skglm": skglm}.items():
        with warnings.catch_warnings(action="ignore"):
            _coefficients(package, case, np.asfortranarray(X[:, :50]), 1e-4)  # skglm compiles
            for tol in np.geomspace(1e-4, 1e-12, 17):
                job = partial(_coefficients, package, case, X, tol)
                seconds, B = timed(job, 0.0, least=1)
                if (duality_gap(problem, B) or 0.0) <= 1e-6:
                    times[name] = timed(job, 1.0)[0] if seconds < cap else seconds
                    break
                if seconds > cap:
                    times[f"{name} over"] = seconds
                    break
    return times
