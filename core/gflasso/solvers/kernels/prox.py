"""One row's penalty, omega(b) = lam |b|_1 + signed total variation: its value, prox and dual.

A row `b` holds the traits of one component, starting at trait `k0`. With `grouped` the penalty
is lam |b|_2. A trait's `discount` lowers its lam.
"""

import math

import numpy as np

from gflasso.solvers.kernels import ZERO, leaf
from gflasso.solvers.kernels.cut import split
from gflasso.solvers.network import Network

ROUNDING = 1e-12
SMALL = 64  # up to this many traits a cut is as quick as any shortcut
SHARES = (0.0, 0.6, 0.25)  # of the slack, tried in turn


@leaf
def largest(b: np.ndarray) -> float:
    top = 0.0
    for k in range(b.size):
        top = max(top, abs(b[k]))
    return top


@leaf
def reach(net: Network, k0: int, v: np.ndarray) -> float:
    """A lam at and above which the prox at v is surely zero."""
    top, discount = 0.0, net.discount[k0 : k0 + v.size]
    for k in range(v.size):
        top = max(top, abs(v[k]) + discount[k])
    return top


@leaf
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@leaf
def add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@leaf
def penalty(net: Network, k0: int, b: np.ndarray, lam: float, grouped: bool) -> float:
    if grouped:
        return lam * math.sqrt(dot(b, b))
    total = 0.0
    for k in range(b.size):
        if b[k] != 0:
            total += (lam - net.discount[k0 + k]) * abs(b[k])
            for a in range(net.first[2 * (k0 + k)], net.first[2 * (k0 + k) + 1]):
                u = np.int64(net.head[a])
                other = b[(u >> 1) - k0] * (1 - 2 * (u & 1))
                # An edge between two non-zero entries is met from both ends.
                total += net.capacity[a] * abs(b[k] - other) * (0.5 if other else 1.0)
    return total


@leaf
def mean_value(net: Network, lo: int, hi: int) -> float:
    total = 0.0
    for i in range(lo, hi):
        total += net.value[net.nodes[i]]
    return total / (hi - lo)


@leaf
def _absorbed(net: Network, k0: int, v: np.ndarray, lam: float, share: float) -> bool:
    """Whether the neighbours of the traits above their limit have room for all of their excess.

    That proves the prox zero, on a dense graph after a few of its arcs. A trait's limit is lam
    plus a `share` of its slack, which takes that share of every arc.
    """
    value, slack = net.value[2 * k0 : 2 * k0 + v.size], net.slack[k0 : k0 + v.size]
    for k in range(v.size):
        value[k] = v[k]
    for k in range(v.size):
        excess = abs(v[k]) - lam - share * slack[k]
        if excess <= 0:
            continue
        if excess > (1 - share) * net.degree[k0 + k]:
            return False
        node = 2 * (k0 + k) + (v[k] < 0)
        for a in range(net.first[node], net.first[node + 1]):
            u = np.int64(net.head[a])
            other, sign = (u >> 1) - k0, 1 - 2 * (u & 1)
            limit = lam + share * slack[other]
            if abs(v[other]) <= limit:
                amount = min(excess, (1 - share) * net.capacity[a], limit - sign * value[other])
                value[other] += sign * amount
                excess -= amount
                if excess <= 0:
                    break
        if excess > 0:
            return False
    return True


@leaf
def _enlist(net: Network, k: int, score: float, lam: float, n: int) -> int:
    """Add to the first n `net.nodes` those of trait k that its neighbours could lift above lam."""
    for side in range(2):
        value = score * (1 - 2 * side) + net.discount[k]
        if value + net.degree[k] > lam:
            net.nodes[n], net.value[2 * k + side], net.label[2 * k + side] = 2 * k + side, value, 0
            n += 1
    return n


@leaf
def _first_cut(net: Network, n: int, whole: bool, lam: float, eps: float) -> int:
    """How many of the n enlisted nodes end above lam.

    Unless they are their `whole` component, each loses what its arcs to the others carry away.
    """
    for i in range(n):
        node, lost = net.nodes[i], 0.0
        lo, hi = net.first[node], net.first[node + 1]
        for a in range(lo, hi):
            net.flow[a] = 0.0
        if not whole:
            for a in range(lo, hi):
                lost += net.capacity[a] * (net.label[net.head[a]] != 0)
        net.value[node] -= lost
        net.work[0] += (hi - lo) // (8 if whole else 2)
    return split(net, ZERO, n, lam, eps)


@leaf
def support(net: Network, k0: int, v: np.ndarray, lam: float, eps: float) -> int:
    """The one-cut test: the prox at v is non-zero on the first so many of `net.nodes`."""
    if net.discount[k0] == 0 and v.size > SMALL:
        for share in SHARES:
            if (share == 0 or net.slack[k0] > 0) and _absorbed(net, k0, v, lam, share):
                return 0
    n, discount, degree = ZERO, net.discount[k0 : k0 + v.size], net.degree[k0 : k0 + v.size]
    for k in range(v.size):
        if abs(v[k]) + discount[k] + degree[k] > lam:
            n = _enlist(net, k0 + k, v[k], lam, n)
    return _first_cut(net, n, n == 2 * v.size, lam, eps)


@leaf
def _add_levels(net: Network, k0: int, size: int, lam: float, eps: float, out: np.ndarray) -> None:
    """Add to `out` the prox on a support of this size."""
    # The stack holds the ends of the groups that are still to be split at their mean.
    net.stack[0] = size
    lo, depth = ZERO, 1 if size else 0
    while depth:
        hi = net.stack[depth - 1]
        mean = mean_value(net, lo, hi)
        middle = split(net, lo, hi, mean, eps) if hi - lo > 1 else lo
        if lo < middle < hi:
            net.stack[depth] = middle
            depth += 1
            continue
        for i in range(lo, hi):
            node = net.nodes[i]
            out[(node >> 1) - k0] += max(mean - lam, 0.0) * (1 - 2 * (node & 1))
        lo = hi
        depth -= 1


@leaf
def prox(net: Network, k0: int, v: np.ndarray, lam: float, grouped: bool, out: np.ndarray) -> None:
    """out = argmin_b 1/2 |b - v|^2 + omega(b), with exact zeros and exact fusions."""
    if grouped or v.size == 1:
        size = math.sqrt(dot(v, v))
        for k in range(v.size):
            out[k] = v[k] * (1 - lam / size) if size > lam else 0.0
        return
    for k in range(v.size):
        out[k] = 0.0
    top = reach(net, k0, v)
    if top > lam:
        _add_levels(net, k0, support(net, k0, v, lam, ROUNDING * top), lam, ROUNDING * top, out)


@leaf
def prox_among(
    net: Network, k0: int, v: np.ndarray, traits: np.ndarray, lam: float, out: np.ndarray
) -> None:
    """`prox` with all but some `traits` held at zero. Only their entries of v and `out` count."""
    n, top = ZERO, lam
    for k in traits:
        out[k], top = 0.0, max(top, abs(v[k]))
        n = _enlist(net, k0 + k, v[k], lam, n)
    eps = ROUNDING * top
    _add_levels(net, k0, _first_cut(net, n, np.bool_(False), lam, eps), lam, eps, out)


@leaf
def dual_norm(net: Network, k0: int, v: np.ndarray, at_least: float, grouped: bool) -> float:
    """The smallest lam, not below `at_least`, at which the prox at v is zero."""
    if grouped or v.size == 1:
        return max(at_least, math.sqrt(dot(v, v)))
    top = reach(net, k0, v)
    if top <= at_least:
        return at_least
    for k in range(v.size):  # no trait passes on more than its arcs carry
        at_least = max(at_least, abs(v[k]) + net.discount[k0 + k] - net.degree[k0 + k])
    level, size = at_least, support(net, k0, v, at_least, ROUNDING * top)
    while size:
        level = mean_value(net, ZERO, size)
        size = split(net, ZERO, size, level, ROUNDING * top) % size
    return max(level, at_least)
