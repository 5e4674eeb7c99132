"""One row's penalty, omega(b) = lam |b|_1 + signed total variation: its value, prox and dual.

A row `b` holds the traits of one component, starting at trait `k0`. With `grouped` the penalty
is lam |b|_2. A trait's `discount` lowers its lam.
"""

import math

import numpy as np

from gflasso.solvers.kernels import leaf
from gflasso.solvers.kernels.cut import split
from gflasso.solvers.network import Network

ROUNDING = 1e-12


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
def _discounted_support(net: Network, k0: int, v: np.ndarray, lam: float, eps: float) -> int:
    """`support`, cutting only the few nodes that their neighbours could lift above lam.

    A node starts with its discount, and loses the part that its arcs to all others carry away.
    """
    n = 0
    for k in range(v.size):
        for side in range(2):
            node, value = 2 * (k0 + k) + side, v[k] * (1 - 2 * side)
            if value + 2 * net.discount[k0 + k] > lam:
                net.nodes[n], net.value[node], net.label[node] = node, value, 0
                n += 1
    for i in range(n):
        node = net.nodes[i]
        for a in range(net.first[node], net.first[node + 1]):
            net.flow[a] = 0.0
            if net.label[net.head[a]] == 0:
                net.value[node] += net.capacity[a]
    return split(net, 0, n, lam, eps)


@leaf
def support(net: Network, k0: int, v: np.ndarray, lam: float, eps: float) -> int:
    """The one-cut test: the prox at v is non-zero on the first so many of `net.nodes`."""
    if net.discount[k0] > 0:
        return _discounted_support(net, k0, v, lam, eps)
    for k in range(v.size):
        node = 2 * (k0 + k)
        net.value[node], net.value[node + 1] = v[k], -v[k]
        net.nodes[2 * k], net.nodes[2 * k + 1] = node, node + 1
    flow = net.flow[net.first[2 * k0] : net.first[2 * (k0 + v.size)]]
    for a in range(flow.size):
        flow[a] = 0.0
    net.work[0] += flow.size // 8
    return split(net, 0, 2 * v.size, lam, eps)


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
    if top <= lam:
        return
    eps = ROUNDING * top
    # The stack holds the ends of the groups that are still to be split at their mean.
    net.stack[0] = support(net, k0, v, lam, eps)
    lo, depth = 0, 1 if net.stack[0] else 0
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
def dual_norm(net: Network, k0: int, v: np.ndarray, at_least: float, grouped: bool) -> float:
    """The smallest lam, not below `at_least`, at which the prox at v is zero."""
    if grouped or v.size == 1:
        return max(at_least, math.sqrt(dot(v, v)))
    top = reach(net, k0, v)
    if top <= at_least:
        return at_least
    level, size = at_least, support(net, k0, v, at_least, ROUNDING * top)
    while size:
        level = mean_value(net, 0, size)
        size = split(net, 0, size, level, ROUNDING * top) % size
    return max(level, at_least)
