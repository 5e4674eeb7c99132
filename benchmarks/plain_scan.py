"""The rival: a single-marker scan with a permutation threshold, in plain NumPy."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from gflasso.study import Study

PERMUTATIONS = 200


def _groups(study: Study) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Traits with the same samples: their numbers, and unit markers and traits as rows."""
    X, Y = study.data.X.take(slice(None)).astype(np.float32), study.data.Y.T.astype(np.float32)
    masks, which = np.unique(~np.isnan(Y), axis=0, return_inverse=True)
    for p, mask in enumerate(masks):
        traits = np.flatnonzero(which.ravel() == p)
        rows = [a - a.mean(axis=1, keepdims=True) for a in (X[:, mask], Y[traits][:, mask])]
        yield (
            traits,
            *(a / np.maximum(np.linalg.norm(a, axis=1, keepdims=True), 1e-3) for a in rows),
        )


def scan_level(study: Study, seed: int = 0) -> float:
    """The p-value that shuffled traits reach anywhere, for any trait, 5% of the time."""
    lowest = np.ones(PERMUTATIONS)
    for _, X, Y in _groups(study):
        random, n = np.random.default_rng(seed), X.shape[1]
        orders, step = np.argsort(random.random((PERMUTATIONS, n))), max(1, 200 // len(Y))
        for first in range(0, PERMUTATIONS, step):
            shuffles = Y[:, orders[first : first + step]]
            r = np.abs(shuffles.reshape(-1, n) @ X.T).max(axis=1).reshape(len(Y), -1).max(axis=0)
            p = stats.beta.sf(r.astype(float) ** 2, 0.5, (n - 2) / 2)
            lowest[first : first + step] = np.minimum(lowest[first : first + step], p)
    return float(np.sort(lowest)[PERMUTATIONS // 20 - 1])


def plain_scan(study: Study, level: float | None = None, seed: int = 0) -> np.ndarray:
    """Which markers pass for which traits, J x K. Covariates are not used."""
    level, passed = (
        level or scan_level(study, seed),
        np.zeros((study.data.n_markers, len(study.traits)), bool),
    )
    for traits, X, Y in _groups(study):
        passed[:, traits] = stats.beta.isf(level, 0.5, (X.shape[1] - 2) / 2) < (X @ Y.T) ** 2
    return passed
