"""A Newton step on the current pattern of zeros and fusions.

Entries of a row with the same magnitude form a group, with one unknown: that magnitude. While
no group reaches zero or passes a neighbouring group, the objective is a quadratic in these
unknowns. The step heads for its minimum, ties up whatever meets on the way, and carries on.
"""

import math

import numpy as np

from gflasso.solvers.kernels import kernel, leaf
from gflasso.solvers.kernels.prox import add_multiple, dot
from gflasso.solvers.kernels.triangular import factorise, solve_lower, solve_upper
from gflasso.solvers.network import Network

MAX_GROUPS = 3000
RIDGE = 1e-9  # more groups than samples make the quadratic flat in some directions


@leaf
def _find_groups(B: np.ndarray, group: np.ndarray, size: np.ndarray) -> int:
    """Number the groups row by row (-1 for a zero) and give their magnitudes in `size`."""
    n = 0
    for j in range(B.shape[0]):
        row_start = n
        for k in range(B.shape[1]):
            g = -1
            if B[j, k] != 0:
                g = row_start
                while g < n and size[g] != abs(B[j, k]):
                    g += 1
                if g == size.size:
                    return g + 1
                size[g] = abs(B[j, k])
                n = max(n, g + 1)
            group[j, k] = g
    return n


@kernel
def _slopes_and_walls(
    net: Network,
    k0: int,
    B: np.ndarray,
    gradient: np.ndarray,
    lam: float,
    group: np.ndarray,
    n: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The downhill slope of each group, and the pairs (g, h) where g must stay above h.

    Group n stands for zero.
    """
    slope, walls, n_walls = np.zeros(n), np.empty((4 * n, 2), np.int64), n
    known = np.zeros((n, min(n, B.shape[1])), np.bool_)
    for g in range(n):
        walls[g, 0], walls[g, 1] = g, n
    for j in range(B.shape[0]):
        for k in range(B.shape[1]):
            g = group[j, k]
            if g < 0:
                continue
            # Seen from the node where this entry is positive, neighbours need no further sign.
            node = 2 * (k0 + k) + (B[j, k] < 0)
            own, pull = abs(B[j, k]), lam - net.discount[k0 + k]
            for a in range(net.first[node], net.first[node + 1]):
                u = np.int64(net.head[a])
                other = B[j, (u >> 1) - k0] * (1 - 2 * (u & 1))
                if other > own:
                    pull -= net.capacity[a]
                elif other < own:
                    pull += net.capacity[a]
                    h = group[j, (u >> 1) - k0]
                    if other > 0 and not known[g, h % known.shape[1]]:
                        known[g, h % known.shape[1]] = True
                        if n_walls == len(walls):
                            walls = np.concatenate((walls, walls))
                        walls[n_walls, 0], walls[n_walls, 1] = g, h
                        n_walls += 1
            slope[g] += math.copysign(1.0, B[j, k]) * gradient[k, j] - pull
    return slope, walls[:n_walls]


@kernel
def _hessian(
    grams: np.ndarray,
    which: np.ndarray,
    norms: np.ndarray,
    B: np.ndarray,
    group: np.ndarray,
    n: int,
) -> np.ndarray:
    H = np.zeros((n, n))
    rows, groups, signs = np.empty(len(B), np.uint32), np.empty(len(B), np.uint32), np.empty(len(B))
    for k in range(B.shape[1]):
        count = 0
        for j in range(len(B)):
            g = group[j, k]
            if g >= 0:
                sign = math.copysign(1.0, B[j, k])
                rows[count], groups[count], signs[count] = j, g, sign
                count += 1
                target, gram = H[g], grams[which[k], j]
                for i in range(count):
                    target[groups[i]] += sign * signs[i] * gram[rows[i]]
                target[g] += RIDGE * norms[j]
    return H


@kernel
def _walk(
    L: np.ndarray, slope: np.ndarray, walls: np.ndarray, size: np.ndarray, stop: np.ndarray
) -> int:
    """Move `size` to the quadratic's minimum, sliding along every wall met. Returns how many.

    In the coordinates L^T x the quadratic is round, so sliding is an orthogonal projection.
    """
    n = slope.size
    solve_lower(L, slope, 0)
    step, normals, tied = np.zeros(n + 1), np.empty((n, n)), np.arange(n + 1)
    for met in range(n):
        for g in range(n):
            step[g] = slope[g]
        solve_upper(L, step[:n])
        length, upper, lower = 1.0, -1, -1
        for w in range(len(walls)):
            g, h = tied[walls[w, 0]], tied[walls[w, 1]]
            closing = step[h] - step[g]
            if closing > 0 and size[g] - size[h] < length * closing:
                length, upper, lower = max(size[g] - size[h], 0.0) / closing, g, h
        add_multiple(size, length, step)
        keep, drop = max(upper, lower), min(upper, lower)
        for g in range(n):
            if tied[g] == drop:
                tied[g] = keep
            size[g] = size[tied[g]]
        if upper < 0 or stop[0]:
            return met
        normal = normals[met]
        for g in range(n):
            normal[g] = (g == drop) - (g == keep)
        solve_lower(L, normal, drop)
        for earlier in range(met):
            add_multiple(normal, -dot(normal, normals[earlier]), normals[earlier])
        scale = 1 / math.sqrt(dot(normal, normal))
        along = dot(slope, normal) * scale
        for g in range(n):
            normal[g] *= scale
            slope[g] = (1 - length) * (slope[g] - along * normal[g])
    return n


@kernel
def newton_step(
    net: Network,
    k0: int,
    grams: np.ndarray,
    which: np.ndarray,
    norms: np.ndarray,
    B: np.ndarray,
    gradient: np.ndarray,
    lam: float,
    credit: float,
    stop: np.ndarray,
) -> tuple[float, float]:
    """Overwrite B with the step's result if `credit` covers it.

    Returns the step's price and what was spent, both in multiply-adds.
    """
    group, size = np.empty(B.shape, np.int64), np.zeros(min(B.size, MAX_GROUPS))
    n = _find_groups(B, group, size)
    price = n**3 / 12 + 8.0 * n**2
    if n > MAX_GROUPS:
        return credit + price / 100, 0.0
    if n == 0 or price > credit:
        return price, 0.0
    slope, walls = _slopes_and_walls(net, k0, B, gradient, lam, group, n)
    L = _hessian(grams, which, norms, B, group, n)
    if not factorise(L, stop):
        return price, price
    moved = np.zeros(n + 1)
    add_multiple(moved[:n], 1.0, size)
    met = _walk(L, slope, walls, moved, stop)
    for j in range(B.shape[0]):
        for k in range(B.shape[1]):
            if group[j, k] >= 0:
                B[j, k] = math.copysign(1.0, B[j, k]) * moved[group[j, k]]
    return price, price + met * n * (n + met)
