"""Prox-Grad on the markers that an answer selects and their nearest contenders.

On a large study one pass over all markers takes seconds, and Algorithm 1 needs thousands. Leaving
out markers that are zero at the optimum leaves the optimum as it is.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gflasso.cancel import Cancel
from gflasso.errors import InputError
from gflasso.model.loss import MultiTraitLoss
from gflasso.model.problem import Problem
from gflasso.solvers.exact import MAX_GRAM_ENTRIES
from gflasso.solvers.first_order import Iterate, Limits, follow
from gflasso.solvers.proxgrad import algorithm_one
from gflasso.solvers.result import Fit, FitCallback
from gflasso.solvers.smoothing import SmoothedPenalty

FEW_PATTERNS = 8


def contenders(loss: MultiTraitLoss, answer: Fit, n: int, cancel: Cancel) -> np.ndarray:
    """The markers of `answer`, and the `n` others with the largest scores at it, in order."""
    sizes, traits = np.empty(loss.n_markers), np.arange(loss.n_traits)
    for rows, block in loss.blocks():
        inside = np.isin(answer.markers, rows)
        residual = block.evaluate(rows.searchsorted(answer.markers[inside]), answer.effects[inside])
        for first, scores in block.scores(residual, traits):
            cancel.check()
            sizes[rows[first : first + len(scores)]] = np.abs(scores).max(axis=1)
    sizes[answer.markers] = np.inf
    return np.sort(np.argsort(-sizes, kind="stable")[: answer.markers.size + n])


class GramLoss:
    """A `LinearModelLoss` of some markers' effects B, whose fitted values are B above H B."""

    def __init__(self, loss: MultiTraitLoss, markers: np.ndarray, cancel: Cancel) -> None:
        self._null_loss, traits = loss.null_loss, np.arange(loss.n_traits)
        self._at_zero = np.empty((traits.size, markers.size))
        # Each block's markers and Gram matrices: one for each group of traits, or each trait.
        self._blocks: list[tuple[np.ndarray, np.ndarray, list[np.ndarray]]] = []
        self._top, room = 0.0, MAX_GRAM_ENTRIES
        for rows, block in loss.blocks():
            cancel.check()
            if not (places := np.flatnonzero(np.isin(markers, rows))).size:
                continue
            patterns, which = np.unique(block.pattern, return_inverse=True)
            if (room := room - patterns.size * places.size**2) < 0:
                raise InputError(f"{markers.size:,} markers are too many for it. Raise lam.")
            zero = block.evaluate(traits[:0], np.empty((0, traits.size)))
            own = rows.searchsorted(markers[places])
            grams, self._at_zero[:, places] = block.working_set(zero, own, traits, patterns)
            self._top = max(self._top, float(np.linalg.eigvalsh(grams).max()))
            if patterns.size > FEW_PATTERNS and traits.size * places.size**2 < min(room, 1 << 20):
                self._blocks.append((places, grams[which], []))
            else:
                groups = [np.flatnonzero(which == p) for p in range(patterns.size)]
                self._blocks.append((places, grams, groups))

    def fitted(self, B: np.ndarray) -> np.ndarray:
        out = np.empty((2, *B.shape))
        out[0] = B
        for places, grams, groups in self._blocks:
            own = B[:, places]
            if not groups:
                own = (own[:, None] @ grams)[:, 0]
            for traits, gram in zip(groups, grams, strict=False):
                own[traits] = own[traits] @ gram
            out[1][:, places] = own
        return out.reshape(-1, B.shape[1])

    def value(self, fitted: np.ndarray) -> float:
        B, curvature = np.split(fitted, 2)
        return self._null_loss + float(np.vdot(B, curvature) / 2 - np.vdot(B, self._at_zero))

    def gradient(self, fitted: np.ndarray, out: np.ndarray) -> None:
        np.subtract(fitted[len(out) :], self._at_zero, out=out)

    def lipschitz(self) -> float:
        return self._top


def proxgrad_on(
    problem: Problem,
    markers: np.ndarray,
    *,
    mu: float,
    optimum: float | None = None,
    stall: float = 0.0,
    max_iter: int = 20_000,
    max_seconds: float = math.inf,
    progress: FitCallback | None = None,
    cancel: Cancel | None = None,
) -> Fit:
    """`solve_proxgrad` from zero, with all but the sorted `markers` held there."""
    loss = GramLoss(problem.data, markers, cancel or Cancel())
    terms = problem.graph, problem.lam, problem.gamma, markers.size
    penalty = SmoothedPenalty(*terms, mu, problem.discounted)

    def iterates() -> Iterator[Iterate]:
        B = np.zeros((problem.data.n_traits, markers.size))
        yield Iterate(B, (problem.data.null_loss,) * 2)
        for iterate, _, _ in algorithm_one(loss, penalty, B):
            yield iterate

    def whole(fit: Fit) -> Fit:
        return replace(fit, n_markers=problem.data.n_markers, markers=markers)

    limits = Limits(optimum=optimum, stall=stall, max_iter=max_iter, max_seconds=max_seconds)
    report = (lambda fit: progress(whole(fit))) if progress else None
    return whole(follow("proxgrad", iterates(), lambda _: None, limits, report, cancel))
