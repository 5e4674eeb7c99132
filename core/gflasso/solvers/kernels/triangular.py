"""Cholesky factors and triangular solves.

LAPACK's cannot be cancelled, and calling it from a kernel starts a second BLAS thread pool that
fights NumPy's for the cores.
"""

import math

import numpy as np

from gflasso.solvers.kernels import leaf
from gflasso.solvers.kernels.prox import add_multiple, dot


@leaf
def _eliminate_four(L: np.ndarray, i: int) -> None:
    """Columns before i of rows i to i + 3: each earlier row is read once for all four."""
    a, b, c, d = L[i], L[i + 1], L[i + 2], L[i + 3]
    for j in range(i):
        row = L[j]
        sa = sb = sc = sd = 0.0
        for k in range(j):
            sa += a[k] * row[k]
            sb += b[k] * row[k]
            sc += c[k] * row[k]
            sd += d[k] * row[k]
        scale = 1 / row[j]
        a[j], b[j] = (a[j] - sa) * scale, (b[j] - sb) * scale
        c[j], d[j] = (c[j] - sc) * scale, (d[j] - sd) * scale


@leaf
def factorise(L: np.ndarray, stop: np.ndarray) -> bool:
    """Replace a matrix's lower triangle by its Cholesky factor. False if that fails."""
    done = 0
    for i in range(len(L)):
        if i % 4 == 0:
            done = i if i + 4 <= len(L) else 0
            if done:
                _eliminate_four(L, i)
        row = L[i]
        for j in range(done, i):
            row[j] = (row[j] - dot(row[:j], L[j, :j])) / L[j, j]
        pivot = row[i] - dot(row[:i], row[:i])
        if not pivot > 0 or stop[0]:
            return False
        row[i] = math.sqrt(pivot)
    return True


@leaf
def solve_lower(L: np.ndarray, x: np.ndarray, first: int) -> None:
    """x = L^-1 x, where x is zero before `first`."""
    for i in range(first, x.size):
        x[i] = (x[i] - dot(L[i, first:i], x[first:i])) / L[i, i]


@leaf
def solve_upper(L: np.ndarray, x: np.ndarray) -> None:
    """x = L^-T x."""
    for i in range(x.size - 1, -1, -1):
        x[i] /= L[i, i]
        add_multiple(x[:i], -x[i], L[i, :i])
