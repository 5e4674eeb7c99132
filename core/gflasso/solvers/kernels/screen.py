"""Passes over all rows of X^T R: the certificate, and the rows that should enter next."""

import math

import numpy as np

from gflasso.solvers.kernels import ZERO, leaf
from gflasso.solvers.kernels.prox import (
    ROUNDING,
    dot,
    dual_norm,
    largest,
    mean_value,
    penalty,
    prox,
    reach,
    support,
)
from gflasso.solvers.network import Network


@leaf
def _replace_weakest(scores: np.ndarray, rows: np.ndarray, score: float, row: int) -> None:
    """`scores` is a heap with its smallest entry first."""
    i = 0
    while 2 * i + 1 < scores.size:
        child = 2 * i + 1
        if child + 1 < scores.size and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        scores[i], rows[i] = scores[child], rows[child]
        i = child
    scores[i], rows[i] = score, row


@leaf
def screen(
    net: Network,
    gradient: np.ndarray,
    first_row: int,
    lam: float,
    grouped: bool,
    slots: np.ndarray,
    effects: np.ndarray,
    unsolved: np.ndarray,
    excess: np.ndarray,
    scores: np.ndarray,
    rows: np.ndarray,
    stop: np.ndarray,
) -> None:
    """Test a block of rows of X^T R in each unsolved component.

    Raises excess[c] until lam + excess[c] would make every row dual feasible, and keeps the
    worst zero rows in the heaps (scores[c], rows[c]). Row j of B is effects[slots[j]], or zero
    where the slot is negative.
    """
    for i in range(len(gradient)):
        if stop[0]:
            return
        if not grouped and reach(net, ZERO, gradient[i]) <= lam:
            continue
        slot = slots[first_row + i]
        for c in unsolved:
            k0, k1 = net.bounds[c], net.bounds[c + 1]
            if k1 == k0 + 1 and abs(gradient[i, k0]) <= lam:
                continue
            g = gradient[i, k0:k1]
            over = (math.sqrt(dot(g, g)) if grouped else reach(net, k0, g)) - lam
            if over <= 0:
                continue
            score = over
            if not grouped and g.size > 1:
                score = 0.0
                for k in range(g.size):
                    score += max(abs(g[k]) + net.discount[k0 + k] - lam, 0.0) ** 2
                score = math.sqrt(score)
                # These are upper bounds: a row that cannot enter the heap needs no cut.
                if score > scores[c, 0]:
                    size = support(net, k0, g, lam, ROUNDING * (lam + over))
                    score = (mean_value(net, ZERO, size) - lam) * math.sqrt(size) if size else 0.0
                    over = 0.0
                    for n in range(size):
                        over = max(over, net.value[net.nodes[n]] - lam)
            excess[c] = max(excess[c], over)
            if score > scores[c, 0] and (slot < 0 or largest(effects[slot, k0:k1]) == 0):
                _replace_weakest(scores[c], rows[c], score, first_row + i)


@leaf
def add_penalties(
    net: Network, effects: np.ndarray, lam: float, grouped: bool, totals: np.ndarray
) -> None:
    """Add each component's penalty to `totals`."""
    for i in range(len(effects)):
        for c in range(totals.size):
            k0, k1 = net.bounds[c], net.bounds[c + 1]
            if k1 > k0 + 1 or effects[i, k0] != 0:  # a call costs far more than a lone trait
                totals[c] += penalty(net, k0, effects[i, k0:k1], lam, grouped)


@leaf
def largest_dual_norm(net: Network, gradient: np.ndarray, lam: float, grouped: bool) -> float:
    """The smallest penalty, not below `lam`, at which all these rows pass the one-cut test."""
    for i in range(len(gradient)):
        if grouped or reach(net, ZERO, gradient[i]) > lam:
            for c in range(net.bounds.size - 1):
                k0, k1 = net.bounds[c], net.bounds[c + 1]
                if k1 == k0 + 1:
                    lam = max(lam, abs(gradient[i, k0]))
                else:
                    lam = dual_norm(net, k0, gradient[i, k0:k1], lam, grouped)
    return lam


@leaf
def largest_among(
    net: Network, scores: np.ndarray, rows: np.ndarray, lam: float, grouped: bool, row: np.ndarray
) -> float:
    """`largest_dual_norm` of some `rows` in the data's trait order. `row` (1 x K) is scratch."""
    for i in rows:
        for k in range(net.traits.size):
            row[0, k] = scores[i, net.traits[k]]
        lam = largest_dual_norm(net, row, lam, grouped)
    return lam


@leaf
def largest_sparse(
    net: Network,
    starts: np.ndarray,
    places: np.ndarray,
    values: np.ndarray,
    lam: float,
    grouped: bool,
    row: np.ndarray,
) -> float:
    """`largest_dual_norm` of compressed sparse rows. `row` (1 x K) is scratch that holds zeros."""
    for i in range(starts.size - 1):
        for a in range(starts[i], starts[i + 1]):
            row[0, places[a]] = values[a]
        lam = largest_dual_norm(net, row, lam, grouped)
        for a in range(starts[i], starts[i + 1]):
            row[0, places[a]] = 0.0
    return lam


@leaf
def raise_entries(
    net: Network, gradient: np.ndarray, lam: float, levels: np.ndarray, out: np.ndarray
) -> None:
    """Raise each trait's level to the lam at which a row's prox reaches zero for it."""
    for i in range(len(gradient)):
        if reach(net, ZERO, gradient[i]) > lam:
            for c in range(net.bounds.size - 1):
                k0, k1 = net.bounds[c], net.bounds[c + 1]
                if k1 == k0 + 1:
                    out[k0] = max(abs(gradient[i, k0]) - lam, 0.0)
                else:
                    prox(net, k0, gradient[i, k0:k1], lam, False, out[k0:k1])
            for k in range(out.size):
                if out[k] != 0:
                    levels[k] = max(levels[k], lam + abs(out[k]))
