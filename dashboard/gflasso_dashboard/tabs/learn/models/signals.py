"""Denoising a copy-number profile and a small image."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from gflasso.fused.edges import grid_edges
from gflasso.fused.signal import approximate_signal

SIDE = 48


@dataclass(frozen=True, eq=False)
class Denoised:
    truth: np.ndarray
    noisy: np.ndarray
    estimate: np.ndarray
    n_pieces: int


def copy_number() -> np.ndarray:
    """Log ratios at 300 probes, with two gains and two losses."""
    levels = [0, 0.6, 0, -1, 0, 1, 0, -0.6, 0]
    return np.repeat(levels, [40, 45, 30, 30, 40, 12, 38, 40, 25])


def image() -> np.ndarray:
    """A ring, a square and a bar."""
    y, x = np.indices((SIDE, SIDE))
    radius = np.hypot(x - 17, y - 30)
    picture = np.where((radius > 5.5) & (radius < 13.5), 1.0, 0.0)
    picture[5:20, 28:43] = -1.0
    picture[26:43, 36:43] = 0.6
    picture[5:11, 5:22] = -0.6
    return picture


def count_pieces(values: np.ndarray) -> int:
    """The connected patches of exactly equal neighbours."""
    edges, flat = grid_edges(*values.shape), values.ravel()
    first, second = edges[flat[edges[:, 0]] == flat[edges[:, 1]]].T
    ties = coo_array((np.ones(first.size), (first, second)), shape=(flat.size, flat.size))
    return int(csgraph.connected_components(ties, directed=False)[0])


def denoise(grid: bool, gamma: float, noise: float) -> Denoised:
    truth = image() if grid else copy_number()
    noisy = truth + noise * np.random.default_rng(0).normal(size=truth.shape)
    estimate = approximate_signal(noisy, gamma=gamma)
    return Denoised(truth, noisy, estimate, count_pieces(estimate))
