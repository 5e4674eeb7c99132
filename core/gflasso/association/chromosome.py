"""One chromosome's part of the mixed model's loss, in z units."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from gflasso.association.covariance import Covariance
from gflasso.cancel import Cancel
from gflasso.model.design import BLOCK_ENTRIES, Design
from gflasso.model.loss import Residual

LOWEST_FREQUENCY = 0.05  # rarer markers are scaled as if they were this common


class ChromosomeLoss:
    """The `BlockLoss` sum_k r_k^T P_k r_k / 2, with r_k = targets_k - X (B_k / s_k).

    s_jk is the standard deviation of marker j's null score x_j^T P_k y_k, or more for a rare one.

    Attributes
    ----------
    variances, inverse_scales : patterns x markers; x^T P x, and 1 / s (0 where it does not vary)
    targets : K x N; their values at gaps do not count
    """

    def __init__(
        self, X: Design, covariance: Covariance, coding: tuple[float, float], cancel: Cancel
    ) -> None:
        """`coding` is the lowest and the highest call."""
        self.X, self.covariance, self.pattern = X, covariance, covariance.pattern
        self.n_markers, patterns = X.shape[1], np.arange(covariance.first.size)
        self.variances = np.empty((patterns.size, self.n_markers), np.float32)
        self.inverse_scales = np.zeros_like(self.variances)
        masks = covariance.data.observed.T[covariance.first] * 1.0
        for part, block in self.centred(max(BLOCK_ENTRIES // X.shape[0], 1000)):
            for p, (precision, rows) in enumerate(covariance.rotated(block, patterns)):
                cancel.check()
                self.variances[p, part] = precision.squares(rows)
            means = masks @ block.T / np.maximum(masks.sum(axis=1), 1)[:, None] + X.means[part]
            share = (means - coding[0]) / (coding[1] - coding[0])
            rarity = share * (1 - share) / (LOWEST_FREQUENCY * (1 - LOWEST_FREQUENCY))
            variances = np.where(self.variances[:, part] > 0, self.variances[:, part], np.inf)
            self.inverse_scales[:, part] = np.sqrt(np.clip(rarity, 0, 1) / variances)
        self.targets = self._weighted = np.empty((0, X.shape[0]))
        self.squares = np.empty(0)

    def centred(self, step: int) -> Iterator[tuple[slice, np.ndarray]]:
        """All markers as rows, `step` at a time."""
        for first in range(0, self.n_markers, step):
            part = slice(first, first + step)
            yield part, self.rows(part)

    def rows(self, markers: np.ndarray | slice) -> np.ndarray:
        return self.X.take(markers) - self.X.means[markers, None]

    def with_targets(self, targets: np.ndarray) -> "ChromosomeLoss":
        other = copy(self)
        other._weighted = self.covariance.apply(targets, np.arange(len(targets)))
        other.targets, other.squares = targets, np.vecdot(targets, other._weighted)
        return other

    def divided(self, scales: np.ndarray) -> "ChromosomeLoss":
        """The same with each trait's targets divided by its scale."""
        other = copy(self)
        other.targets, other._weighted = (
            x / scales[:, None] for x in (self.targets, self._weighted)
        )
        other.squares = self.squares / scales**2
        return other

    def per_allele(self, markers: np.ndarray, effects: np.ndarray) -> np.ndarray:
        """Effects (W x K) in z units, as effects of one allele on the targets."""
        return effects * self.inverse_scales[:, markers][self.pattern].T

    def evaluate(self, markers: np.ndarray, effects: np.ndarray) -> Residual:
        values, loss, overlap = self._weighted, self.squares / 2, self.squares.copy()
        if (moved := np.flatnonzero(effects.any(axis=0))).size:
            slopes, values = self.per_allele(markers, effects)[:, moved], values.copy()
            fitted = self.X.times(markers, slopes).T - (self.X.means[markers] @ slopes)[:, None]
            values[moved] -= self.covariance.apply(fitted, moved)
            overlap[moved] = np.vecdot(values[moved], self.targets[moved])
            loss[moved] = (overlap[moved] - np.vecdot(values[moved], fitted)) / 2
        return Residual(values, loss, overlap)

    def scores(self, residual: Residual, traits: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        values, patterns = residual.values[traits], self.pattern[traits]
        for first, block in self.X.blocks(traits.size):
            scores = block @ values.T
            scores *= self.inverse_scales[:, first : first + len(block)].T.take(patterns, axis=1)
            yield first, scores

    def working_set(
        self, residual: Residual, markers: np.ndarray, traits: np.ndarray, patterns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        block, scales = self.rows(markers), self.inverse_scales[:, markers]
        grams = np.empty((patterns.size, markers.size, markers.size))
        pairs = self.covariance.rotated(block, patterns)
        for gram, p, (precision, rows) in zip(grams, patterns, pairs, strict=True):
            white = precision.whiten(rows) * scales[p, :, None]
            np.matmul(white, white.T, out=gram)
        return grams, residual.values[traits] @ block.T * scales[self.pattern[traits]]
