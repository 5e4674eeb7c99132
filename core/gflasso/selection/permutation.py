"""Shuffling samples so that traits keep their correlations and their own observed samples."""

import math
import warnings

import numpy as np

from gflasso.cancel import Cancel
from gflasso.compiled import compiled
from gflasso.errors import InputError
from gflasso.solvers.threshold import DualNorm


@compiled()
def _follow(values: np.ndarray, observed: np.ndarray, orders: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(values)):
        own, seen, complete = values[k], observed[k], observed[k].all()
        for d in range(len(orders)):
            order, target = orders[d], out[k, d]
            for i in range(order.size):
                j = order[i]
                while not (complete or seen[j] or j == i):
                    j = order[j]
                target[i] = own[j]


def shuffled(values: np.ndarray, observed: np.ndarray, seed: int, draws: range) -> np.ndarray:
    """K x draws x N shuffles of `values` (K x N), in their own precision.

    All traits follow one permutation. Where it leads to a gap, a trait follows it on to its next
    observed sample, which makes a permutation of that trait's own samples.
    """
    n_traits, n = values.shape
    orders = [np.random.default_rng([seed, draw]).permutation(n) for draw in draws]
    stack = np.empty((n_traits, len(draws), n), values.dtype)
    _follow(values, observed, np.array(orders, np.uint32), stack)
    return stack


def quantile_rank(alpha: float, n_permutations: int) -> int:
    """Noise beats the rank-th largest of n permutations with probability rank / (n + 1)."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha}.")
    if n_permutations < 1:
        raise InputError(f"The number of permutations must be at least 1, not {n_permutations}.")
    rank = math.floor(alpha * (n_permutations + 1) + 1e-9)
    if rank == 0:
        warnings.warn(
            f"alpha = {alpha:g} needs at least {math.ceil(1 / alpha) - 1} permutations. With "
            f"{n_permutations}, noise passes the floor 1 time in {n_permutations + 1}.",
            stacklevel=4,
        )
    return min(max(rank, 1), n_permutations)


def raise_maxima(
    maxima: np.ndarray,
    draws: range,
    scores: np.ndarray,
    peaks: np.ndarray,
    rank: int,
    norm: DualNorm,
    cancel: Cancel,
) -> None:
    """Raise `maxima[draws]` to the lam at which these scores (draws x K x W) select nothing.

    `peaks` (draws x W) are upper bounds on that lam for each marker.
    Only the top `rank` values are exact. The others may be raised as far as the lowest of those,
    which spares most markers their minimum cuts and cannot move the quantile.
    """
    for d in np.argsort(-peaks.max(axis=1), kind="stable"):
        cancel.check()
        bar = np.sort(maxima)[-rank] if rank <= maxima.size else 0.0
        bar = float(max(bar, maxima[draws[d]]))
        maxima[draws[d]] = norm(scores[d].T[peaks[d] > bar], at_least=bar)


def pieces(n: int, size: int) -> list[range]:
    return [range(start, min(start + size, n)) for start in range(0, n, size)]
