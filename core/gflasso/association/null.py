"""Scores of traits that no marker moves.

The traits' whitened residuals are shuffled together, each among its own samples, and given the
kinship back. So a draw keeps the traits' correlations, their gaps, their skew and the relatives.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gflasso.association.chromosome import ChromosomeLoss
from gflasso.cancel import Cancel
from gflasso.selection.permutation import pieces, shuffled

MAX_ENTRIES = 1 << 23  # in a batch's traits or scores, or in the markers of all patterns


@dataclass(frozen=True, eq=False)
class Null:
    """What all draws share."""

    blocks: list[ChromosomeLoss]
    order: np.ndarray  # the rows that were given, sorted to keep each pattern together
    traits: np.ndarray
    residuals: np.ndarray  # K x N
    observed: np.ndarray  # K x N
    level: float
    room: np.ndarray  # each trait's sum of squares, in z units
    seed: int

    @classmethod
    def of(
        cls,
        blocks: list[ChromosomeLoss],
        traits: np.ndarray,
        residuals: np.ndarray,
        factors: np.ndarray,
        level: float,
        seed: int,
    ) -> "Null":
        """For `traits`, with a row of unit `residuals` and a factor each."""
        data, order = (
            blocks[0].covariance.data,
            np.argsort(blocks[0].pattern[traits], kind="stable"),
        )
        scaled = (residuals * factors[:, None])[order].astype(np.float32, order="C")
        observed, room = data.observed.T[traits[order]].copy(), factors**2 * data.dof[traits]
        return cls(blocks, order, traits[order], scaled, observed, level, room[order], seed)

    def spans(self) -> list[tuple[int, range]]:
        """The work, as a block and some of its markers."""
        step = max(1000, MAX_ENTRIES // max(self.residuals.shape))
        return [(c, span) for c, b in enumerate(self.blocks) for span in pieces(b.n_markers, step)]

    def scores(
        self, c: int, span: range, n_draws: int, cancel: Cancel
    ) -> Iterator[tuple[range, np.ndarray, np.ndarray]]:
        """Batches of draws, their scores (draws x K x W), and each marker's largest (draws x W).

        Single precision halves the work, and errs far less than the sampling does.
        """
        block, part = self.blocks[c], slice(span.start, span.stop)
        n_traits, n = self.residuals.shape
        patterns, sizes = np.unique(block.pattern[self.traits], return_counts=True)
        rotated = block.covariance.rotated(block.rows(part).astype(np.float32), patterns)
        steps = []
        for p, size, end, (precision, markers) in zip(
            patterns, sizes, sizes.cumsum(), rotated, strict=True
        ):
            cancel.check()
            # Whiten the markers or the draws, whichever are fewer.
            if ready := len(span) <= n_draws * size:
                markers = precision.observed.spectrum.unrotate(precision.whiten(markers))
            traits = slice(end - size, end)
            steps.append((traits, precision, markers, ready, block.inverse_scales[p, part]))
        for draws in pieces(n_draws, max(1, MAX_ENTRIES // (n_traits * max(n, len(span))))):
            stack = shuffled(self.residuals, self.observed, self.seed, draws)
            scores = np.empty((n_traits, len(draws), len(span)), np.float32)
            for traits, precision, markers, ready, scales in steps:
                cancel.check()
                own = stack[traits].reshape(-1, n)[:, precision.observed.samples]
                if not ready:
                    own = precision.project(precision.observed.spectrum.rotate(own))
                    own *= precision.weights.astype(np.float32)
                out = np.matmul(own, markers.T, out=scores[traits].reshape(-1, len(span)))
                out *= scales
            peaks = np.maximum(scores.max(axis=0), -scores.min(axis=0))
            if (strong := peaks > self.level).any():
                scores[:, strong] = rescaled = self._on_residual_scale(scores[:, strong])
                peaks[strong] = np.abs(rescaled).max(axis=0)
            yield draws, scores.swapaxes(0, 1), peaks

    def _on_residual_scale(self, scores: np.ndarray) -> np.ndarray:
        """A strong score (K x some) lowers its trait's scale, as it would in the data."""
        room = np.maximum(self.room, 1.0)[:, None]
        left = np.maximum(room - scores**2, 1e-6 * room)
        growth = np.sqrt(np.maximum(room - self.level**2, room / 4) / left)
        return np.where(np.abs(scores) > self.level, scores * growth, scores)
