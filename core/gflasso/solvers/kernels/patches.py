"""Descent on the non-zero effects alone, patch by patch.

A patch is a marker's effects on some traits that edges join, with only zeros around it. In a
component of thousands of traits, most of an epoch goes into confirming zeros and revisiting patches
that have settled. Here a patch is visited only while its traits' other effects still move.
"""

import numpy as np

from gflasso.solvers.kernels import ZERO, kernel
from gflasso.solvers.kernels.prox import add_multiple, prox_among
from gflasso.solvers.network import FLOPS_PER_ARC, Network, components


@kernel
def _patches(net: Network, k0: int, B: np.ndarray, n: int) -> tuple[np.ndarray, ...]:
    """The rows and traits of B's n non-zero entries, patch by patch, and where each begins."""
    rows, traits = np.empty(n, np.int64), np.empty(n, np.int64)
    number = np.empty(B.shape[1], np.int64)  # of each trait's entry in the present row
    links, n, n_links = np.empty((n, 2), np.int64), ZERO, 0
    for j in range(B.shape[0]):
        for k in range(B.shape[1]):
            if B[j, k] == 0:
                continue
            rows[n], traits[n], number[k] = j, k, n
            for a in range(net.first[2 * (k0 + k)], net.first[2 * (k0 + k) + 1]):
                other = (np.int64(net.head[a]) >> 1) - k0
                if other < k and B[j, other] != 0:
                    if n_links == len(links):
                        links = np.concatenate((links, links))
                    links[n_links, 0], links[n_links, 1] = number[other], n
                    n_links += 1
            n += 1
    members, bounds = components(n, links[:n_links], np.bool_(False))
    return rows[members], traits[members], bounds


@kernel
def settle(
    net: Network,
    k0: int,
    grams: np.ndarray,
    which: np.ndarray,
    norms: np.ndarray,
    B: np.ndarray,
    gradient: np.ndarray,
    lam: float,
    n_nonzero: int,
    goal: float,
    budget: float,
    stop: np.ndarray,
) -> None:
    """Update patches until none of their traits moves by more than `goal`, or `budget` is spent."""
    rows, traits, bounds = _patches(net, k0, B, n_nonzero)
    v, new, travelled = np.empty(B.shape[1]), np.empty(B.shape[1]), np.zeros(B.shape[1])
    seen = np.full(bounds.size - 1, -np.inf)  # how far its traits had come at a patch's last visit
    budget, moving = budget + net.work[0], True
    while moving and net.work[0] < budget and not stop[0]:
        moving = False
        net.work[0] += n_nonzero
        for p in range(seen.size):
            j, own, so_far = rows[bounds[p]], traits[bounds[p] : bounds[p + 1]], 0.0
            for k in own:
                so_far += travelled[k]
            if so_far - seen[p] <= goal:
                continue
            for k in own:
                v[k] = gradient[k, j] + norms[j] * B[j, k]
            prox_among(net, k0, v, own, lam, new)
            for k in own:
                b = new[k] / norms[j]
                if b != B[j, k]:
                    add_multiple(gradient[k], B[j, k] - b, grams[which[k], j])
                    step = norms[j] * abs(b - B[j, k])
                    B[j, k], travelled[k], so_far = b, travelled[k] + step, so_far + step
                    net.work[0] += 4 + len(B) / FLOPS_PER_ARC
            seen[p], moving = so_far, True
