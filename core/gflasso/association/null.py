"""Scores of traits that no marker moves.

The traits' whitened residuals are shuffled together, each among its own samples, and given the
kinship back. So a draw keeps the traits' correlations, their gaps, their skew and the relatives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gflasso.association.chromosome import ChromosomeLoss
from gflasso.association.covariance import Precision, Rotator
from gflasso.cancel import Cancel
from gflasso.selection.permutation import large_scores, pieces, sample_orders, shuffled
from gflasso.study.spectrum import Spectrum

MAX_ENTRIES = 1 << 23  # in a span of markers, or among a batch's large scores
STEP_ENTRIES = 1 << 21  # in the draws or the scores of one product


def most_gain(dof: np.ndarray) -> np.ndarray:
    """How many times a trait's loci may lower its scale: few samples can fit by chance."""
    return np.maximum(dof / 20, 1.0)


class Scores(NamedTuple):
    """Some large scores of a batch of `draws`, with the numbers of their draw, marker and trait."""

    draws: range
    draw: np.ndarray
    marker: np.ndarray
    trait: np.ndarray
    value: np.ndarray


@dataclass(frozen=True, eq=False)
class Null:
    """What all draws share. It has a row for each of `traits`, which may repeat."""

    blocks: list[ChromosomeLoss]
    traits: np.ndarray
    residuals: np.ndarray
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
        scaled = (residuals * factors[:, None]).astype(np.float32, order="C")
        return cls(
            blocks, traits, scaled, level, factors**2 * blocks[0].covariance.data.dof[traits], seed
        )

    def spans(self) -> list[tuple[int, range]]:
        """The work, as a block and some of its markers."""
        step = max(
            1000, min(2 * MAX_ENTRIES // self.residuals.shape[1], MAX_ENTRIES // len(self.traits))
        )
        return [(c, span) for c, b in enumerate(self.blocks) for span in pieces(b.n_markers, step)]

    def scores(
        self, c: int, span: range, n_draws: int, cut: float, cancel: Cancel
    ) -> Iterator[Scores]:
        """The scores of a span that are above `cut` in size, batch by batch.

        Single precision halves the work, and errs far less than the sampling does.
        """
        block, part, width = self.blocks[c], slice(span.start, span.stop), len(span)
        markers, patterns = block.X.centred(part, np.float32), block.pattern[self.traits]
        cut, rotate = min(cut, self.level), block.rotator(part, markers)
        expected = 2 * special.ndtr(-max(cut, 0)) * width * len(self.traits)
        for draws in pieces(n_draws, max(1, int(MAX_ENTRIES / max(expected, 1.0)))):
            orders, found = sample_orders(markers.shape[1], self.seed, draws), []
            for rows, scores in self._products(block, markers, rotate, orders):
                cancel.check()
                places, values = (np.empty(scores.size + 1, kind) for kind in ("i8", "f4"))
                scales = block.inverse_scales[patterns[rows], part]
                n = large_scores(scores, scales, cut, places, values)
                trait, rest = np.divmod(places[:n], len(draws) * width)
                found.append(
                    (rest.astype(np.int32), rows[trait].astype(np.int32), values[:n].copy())
                )
            cell, trait, value = map(np.concatenate, zip(*found, strict=True))
            yield Scores(draws, *np.divmod(cell, width), trait, self._rescaled(trait, value))

    def _products(
        self,
        block: ChromosomeLoss,
        markers: np.ndarray,
        rotate: Rotator,
        orders: np.ndarray,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some rows, and their products with the markers: rows x draws x markers."""
        data, n_draws, width = block.covariance.data, len(orders), len(markers)
        step = max(1, STEP_ENTRIES // (n_draws * max(markers.shape)))
        # Rotating costs most, so it is done to the markers or the draws, whichever are fewer.
        few_draws, single = n_draws * len(self.traits) < width, lru_cache(2)(Spectrum.single)
        for precision, places, which in block.covariance.groups(block.pattern[self.traits]):
            observed, seen = precision.observed, data.observed[:, self.traits[places[0]]]
            spectrum, kinds = single(observed.spectrum), np.unique(which)
            if kinds.size * width <= n_draws * places.size:
                for h in kinds:
                    white = spectrum.unrotate(precision[h].whiten(rotate(observed)))
                    white = white[:, seen] if observed.shared else white
                    yield from self._shuffled_products(places[which == h], white, seen, orders)
                continue
            right = markers[:, observed.samples] if few_draws else rotate(observed)
            for some in pieces(places.size, step):
                left = shuffled(self.residuals[places[some]][:, seen], seen, orders)
                if observed.shared and not seen.all():
                    left, inside = np.zeros((*left.shape[:2], seen.size), "f4"), left
                    left[:, :, seen] = inside
                left = _given_kinship(precision[which[some]], spectrum, left)
                scores = (spectrum.unrotate(left) if few_draws else left) @ right.T
                yield places[some], scores.reshape(len(some), n_draws, width)

    def _shuffled_products(
        self, places: np.ndarray, markers: np.ndarray, seen: np.ndarray, orders: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """`_products` for some rows, with `markers` that are whitened for them all.

        Where the markers are fewer than the rows, it is they that are shuffled, the other way.
        """
        residuals, (width, n) = self.residuals[places][:, seen], markers.shape
        stack = None
        if width < places.size and len(orders) * markers.size <= MAX_ENTRIES:
            stack = shuffled(markers, seen, orders.argsort(axis=1).astype(orders.dtype))
            stack = stack.swapaxes(0, 1).reshape(-1, n)
        step = max(1, STEP_ENTRIES // (len(orders) * max(width, n)))
        for first in range(0, places.size, step):
            rows = residuals[first : first + step]
            if stack is None:
                scores = shuffled(rows, seen, orders).reshape(-1, n) @ markers.T
            else:
                scores = rows @ stack.T
            yield places[first : first + step], scores.reshape(len(rows), len(orders), width)

    def _rescaled(self, traits: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """A strong score lowers its trait's scale, as it would in the data."""
        strong = np.flatnonzero(np.abs(scores) > self.level)
        room = np.maximum(self.room[traits[strong]], 1.0)
        left = np.maximum(room - scores[strong] ** 2, 1e-6 * room)
        dof = self.blocks[0].covariance.data.dof[self.traits[traits[strong]]]
        growth = np.sqrt(np.maximum(room - self.level**2, room / 4) / left)
        scores[strong] *= np.minimum(growth, most_gain(dof))
        return scores


def _given_kinship(precision: Precision, spectrum: Spectrum, draws: np.ndarray) -> np.ndarray:
    """P V^1/2 times each draw of a stack, as rows of coordinates."""
    rows = spectrum.rotate(draws.reshape(-1, draws.shape[2])).reshape(*draws.shape[:2], -1)
    rows /= precision.weights.astype(np.float32)
    return precision.whiten(rows, 2).reshape(-1, rows.shape[2])
