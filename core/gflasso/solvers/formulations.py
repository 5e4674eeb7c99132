"""The child process of `solve_conic`: builds a formulation in CVXPY and solves it."""

import sys
import time
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse


def formulate(form: str, saved: Any) -> tuple[cp.Problem, cp.Variable]:
    """Both forms bound |BC| by auxiliary variables; the SOCP also moves the loss into a cone."""
    X, Y, terms = saved["X"], saved["Y"], saved["terms"]
    lam, gamma, n_edges = saved["penalties"]
    B = cp.Variable((X.shape[1], Y.shape[1]))
    residual = Y - X @ B
    if terms.size:
        residual -= terms @ cp.Variable((terms.shape[1], Y.shape[1]))
        residual = cp.multiply(saved["observed"], residual)
    penalised = [(lam, B)]
    if gamma and n_edges:
        weights, *where = saved["H"]
        H = sparse.csc_array((weights, np.array(where, int)), shape=(Y.shape[1], int(n_edges)))
        penalised.append((gamma, B @ H))
    penalty: Any = 0
    constraints: list[Any] = []
    for weight, expression in penalised:
        if weight:
            bound = cp.Variable(expression.shape)
            constraints += [expression <= bound, -bound <= expression]
            penalty += weight * cp.sum(bound)
    if form == "qp":
        return cp.Problem(cp.Minimize(cp.sum_squares(residual) / 2 + penalty), constraints), B
    # |r_k|^2 <= t_k s_k as a cone for each trait, where s_k near |r_k| keeps it well scaled.
    t, s = cp.Variable(Y.shape[1]), np.maximum(np.linalg.norm(Y, axis=0), 1e-6)
    last = cp.reshape(t - s, (1, Y.shape[1]), order="F")
    constraints.append(cp.SOC(t + s, cp.vstack([2 * residual, last]), axis=0))
    return cp.Problem(cp.Minimize(s @ t / 2 + penalty), constraints), B


def main(folder: str, form: str, tol: str, max_iter: str) -> None:
    started = time.perf_counter()
    with np.load(Path(folder, "problem.npz")) as saved:
        problem, B = formulate(form, saved)
    options = {"tol_gap_rel": float(tol), "tol_gap_abs": 1e-12, "max_iter": int(max_iter)}
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    raw = chain.solve_via_data(problem, data, solver_opts=options)
    problem.unpack_results(raw, chain, inverse)
    gap, seconds = abs(raw.obj_val - raw.obj_val_dual), time.perf_counter() - started
    facts = [gap, raw.iterations, seconds, problem.status == cp.OPTIMAL]
    np.savez(Path(folder, "answer.npz"), B=np.asarray(B.value), facts=facts)


if __name__ == "__main__":
    main(*sys.argv[1:])
