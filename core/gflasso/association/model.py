"""Fitting the mixed model: heritabilities, the strong loci, and each trait's residual scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gflasso.association import tails
from gflasso.association.chromosome import ChromosomeLoss
from gflasso.association.covariance import Covariance
from gflasso.association.heritability import heritability
from gflasso.association.loss import MixedLoss
from gflasso.association.null import Null
from gflasso.cancel import Cancel, Progress
from gflasso.model.design import Design
from gflasso.model.problem import Problem
from gflasso.model.regression import Regression
from gflasso.parallel.workers import Workers
from gflasso.selection.path import finished_fit
from gflasso.solvers import Fit
from gflasso.study.kinship import Relatedness
from gflasso.study.spectrum import Spectrum

T = TypeVar("T")
ROUNDS = 2  # before the background heritability is known, and again after it
UNTESTABLE = 1e100  # the squared scale of a trait with too few samples, which so never enters


@dataclass(frozen=True, eq=False)
class Estimates:
    """What the loss is held fixed at, so that an answer depends on the settings alone.

    Attributes
    ----------
    heritability : K, of the traits themselves, which the single-marker scan uses
    background : K, that of the traits less their strong loci, which the loss uses
    markers, effects : the strong loci (W), and their unpenalised effects per allele (W x K)
    scales : blocks x K, each trait's residual scale, over its factor
    factors : K, which make the tails of the traits' null scores alike
    """

    heritability: np.ndarray
    background: np.ndarray
    markers: np.ndarray
    effects: np.ndarray
    scales: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The `loss` with its `estimates`, and the covariance under the whole genome's kinship."""

    loss: MixedLoss
    estimates: Estimates
    covariance: Covariance

    def null(self, seed: int) -> Null:
        """Traits like these that no marker moves."""
        known, blocks = self.estimates, [block for _, block in self.loss.blocks()]
        residuals = _residuals(self.covariance, known.markers, known.effects)
        level = tails.strong_level(self.loss.data)
        return Null.of(blocks, np.arange(len(residuals)), residuals, known.factors, level, seed)


def _residuals(covariance: Covariance, markers: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """K x N: the traits less these effects, whitened and of unit variance; 0 at gaps.

    A trait stays whole if that has the heavier tails. Its locus may be an outlier that met a rare
    allele by chance, and a null without the outlier would confirm it.
    """
    data, traits = covariance.data, np.arange(covariance.data.n_traits)
    n = np.maximum(data.observed.sum(axis=0), 2)[:, None]

    def whitened(Y: np.ndarray) -> np.ndarray:
        white = covariance.apply(Y.T, traits, root=True)
        white -= white.sum(axis=1, keepdims=True) / n * data.observed.T
        spread = np.sqrt(np.vecdot(white, white)[:, None] / (n - 1))
        return white / np.where(spread > 0, spread, np.inf)

    whole, rest = whitened(data.targets), whitened(data.residual(markers, effects))
    heavier = np.vecdot(whole**2, whole**2) > np.vecdot(rest**2, rest**2)
    return np.where(heavier[:, None], whole, rest)


class _Builder:
    def __init__(
        self,
        data: Regression,
        blocks: np.ndarray,
        kinship: Relatedness | None,
        coding: tuple[float, float],
    ) -> None:
        self.data, self.kinship, self.coding = data, kinship, coding
        self.numbers = np.unique(blocks).tolist()
        self.rows = [np.flatnonzero(blocks == number) for number in self.numbers]
        self.level = tails.strong_level(data)
        self.spectra: dict[int, Spectrum] = {}
        self.fit: Fit | None = None  # the last one at the strong level

    def spectrum(self, without: int | None, cancel: Cancel) -> Spectrum:
        if self.kinship is None:
            return Spectrum.unrelated(self.data.n_samples)
        return self.kinship.spectrum(without, cancel)

    def whole_genome(self, known: Estimates | None, cancel: Cancel) -> Covariance:
        spectrum = self.spectrum(None, cancel)
        h = (
            known.heritability
            if known
            else heritability(self.data, self.data.targets.T, spectrum, cancel)
        )
        return self.covariance(spectrum, h)

    def covariance(self, spectrum: Spectrum, h: np.ndarray) -> Covariance:
        return Covariance(self.data, spectrum, h, 1 / len(self.rows))

    def chromosome(self, h: np.ndarray, c: int, cancel: Cancel) -> ChromosomeLoss:
        if c not in self.spectra:
            self.spectra[c] = self.spectrum(self.numbers[c], cancel)
        X = Design(self.data.X.values, self.data.X.rows, self.data.X.columns[self.rows[c]])
        return ChromosomeLoss(X, self.covariance(self.spectra[c], h), self.coding, cancel)

    def estimate(
        self, parts: list[ChromosomeLoss], covariance: Covariance, known: Estimates, cancel: Cancel
    ) -> Estimates:
        """Select the strong loci, refit them, and scale the traits by what is left; and again."""
        markers, effects, fit = known.markers, known.effects, self.fit
        for done in range(ROUNDS + 1):
            parts = self.aimed(parts, markers, effects, cancel)
            if done == 0:
                residuals = _residuals(covariance, markers, effects)
                factors = tails.sample_factors(self.data) * tails.outlier_factors(
                    parts, residuals, cancel
                )
            scales = self.scales(parts, factors, fit, effects != 0)
            if done == ROUNDS:
                break
            problem = Problem.lasso(self.loss(parts, scales, parts), self.level)
            self.fit = fit = finished_fit(problem, cancel)
            if markers.size == fit.markers.size == 0:
                break
            markers, effects = fit.markers, _refit(self.data, covariance, fit)
        return replace(known, markers=markers, effects=effects, scales=scales, factors=factors)

    def background(self, covariance: Covariance, known: Estimates, cancel: Cancel) -> Estimates:
        """With the heritability of what the strong loci leave of each trait."""
        if known.markers.size == 0:
            return known
        rest = self.data.residual(known.markers, known.effects).T
        moved = np.asarray(known.effects.any(axis=0))
        h = heritability(self.data, rest, covariance.spectrum, cancel, moved)
        return replace(known, background=np.where(moved, h, known.heritability))

    def aimed(
        self, parts: list[ChromosomeLoss], markers: np.ndarray, effects: np.ndarray, cancel: Cancel
    ) -> list[ChromosomeLoss]:
        """Each block with the traits, less the strong loci of all other blocks, as its targets."""
        aimed, rest = [], self.data.residual(markers, effects)
        for rows, part in zip(self.rows, parts, strict=True):
            cancel.check()
            own = np.isin(markers, rows)
            # P ignores gaps and covariates, so the block's own loci go back as they are.
            aimed.append(
                part.with_targets((rest + self.data.X.times(markers[own], effects[own])).T)
            )
        return aimed

    def loss(
        self, parts: list[ChromosomeLoss], scales: np.ndarray, scanned: list[ChromosomeLoss]
    ) -> MixedLoss:
        divided = (part.divided(own) for part, own in zip(parts, scales, strict=True))
        return MixedLoss(self.data, list(zip(self.rows, divided, strict=True)), scales, scanned)

    def scales(
        self, parts: list[ChromosomeLoss], factors: np.ndarray, fit: Fit | None, spent: np.ndarray
    ) -> np.ndarray:
        """The scaled lasso's scales for the markers that `fit` selects at the strong level.

        They are those of a least-squares refit, raised by what the penalty leaves unexplained of
        each locus: that rest acts as noise on the block's other markers. `spent` (W x K) marks the
        effects that other blocks' targets were adjusted for.
        """
        scales = np.empty((len(parts), self.data.n_traits))
        for c, (rows, part) in enumerate(zip(self.rows, parts, strict=True)):
            squares, left, dof = part.squares.copy(), np.zeros(scales.shape[1]), self.data.dof * 1.0
            if fit is not None:
                inside = np.isin(fit.markers, rows)
                dof -= spent[~inside].sum(axis=0)
                markers, signs = (
                    rows.searchsorted(fit.markers[inside]),
                    np.sign(fit.effects[inside]),
                )
                traits = np.flatnonzero(signs.any(axis=0))
                patterns, which = np.unique(part.pattern[traits], return_inverse=True)
                at_zero = part.evaluate(markers[:0], signs[:0])
                grams, scores = part.working_set(at_zero, markers, traits, patterns)
                for k, p, z in zip(traits, which, scores, strict=True):
                    own = np.flatnonzero(signs[:, k])
                    inverse = np.linalg.pinv(grams[p][np.ix_(own, own)], 1e-9, hermitian=True)
                    squares[k] -= z[own] @ inverse @ z[own]
                    left[k] = self.level**2 * signs[own, k] @ inverse @ signs[own, k]
            room = factors**2 * np.maximum(dof, 1)
            room = np.maximum(room - left, room / 4)
            squares = np.maximum(squares, 1e-6 * part.squares)  # a perfect fit has no scale
            usable = (room > 0) & (squares > 0)
            scales[c] = np.sqrt(
                np.divide(squares, room, out=np.full(room.size, UNTESTABLE), where=usable)
            )
        return scales


def _refit(data: Regression, covariance: Covariance, fit: Fit) -> np.ndarray:
    """Generalised least squares of each trait on all the markers selected for it: W x K."""
    effects, traits = np.zeros_like(fit.effects), np.flatnonzero(fit.effects.any(axis=0))
    X = data.adjusted_markers(fit.markers)
    for pattern, places in covariance.groups(traits):
        own, precision = traits[places], covariance.precision(pattern)
        used = np.flatnonzero(fit.effects[:, own].any(axis=1))
        rows = precision.observed.rotate(np.vstack([X[used], data.targets.T[own]]))
        markers, targets = np.split(precision.whiten(rows), [used.size])
        for k, y in zip(own, targets, strict=True):
            chosen = fit.effects[used, k] != 0
            effects[used[chosen], k] = np.linalg.lstsq(markers[chosen].T, y, rcond=1e-6)[0]
    return effects


def fit_mixed_model(
    data: Regression,
    blocks: np.ndarray,
    kinship: Relatedness | None,
    coding: tuple[float, float],
    known: Estimates | None = None,
    workers: Workers | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> MixedModel:
    """The model of `data`, whose markers lie in the numbered `blocks`.

    `known` skips the estimation. The blocks stay in this machine's memory, so only the threads
    of the `workers` are used, and never their cluster.
    """
    workers, report = replace(workers or Workers(), scheduler=None), progress or (lambda *_: None)
    builder = _Builder(data, blocks, kinship, coding)
    shape = len(builder.rows), data.n_traits
    if known and (known.scales.shape != shape or (known.markers >= data.n_markers).any()):
        known = None  # they are of other data

    def chromosomes(h: np.ndarray, start: float, share: float) -> list[ChromosomeLoss]:
        built: dict[int, ChromosomeLoss] = {}
        with workers.open(h, cancel) as pool:
            for c, part in pool.run(builder.chromosome, range(shape[0])):
                built[c] = part
                report(start + share * len(built) / shape[0], "Fitting the mixed model")
        return [built[c] for c in range(shape[0])]

    def run(step: Callable[..., T], *values: Any) -> T:
        return workers.run_here(partial(step, *values), cancel)

    report(0.0, "Estimating heritabilities")
    covariance = run(builder.whole_genome, known)
    parts = scanned = chromosomes(h := covariance.heritability, 0.1, 0.5)
    if (found := known) is None:
        report(0.6, "Finding the strong loci")
        nothing = Estimates(
            h, h, np.arange(0), np.empty((0, h.size)), np.ones(shape), np.ones(h.size)
        )
        found = run(
            builder.background, covariance, run(builder.estimate, parts, covariance, nothing)
        )
    if (found.background != h).any():
        covariance = builder.covariance(covariance.spectrum, found.background)
        parts = chromosomes(found.background, 0.7, 0.2)
    if known is None and found.markers.size:
        report(0.9, "Finding the traits' residual scales")
        found = run(builder.estimate, parts, covariance, found)
    parts = run(builder.aimed, parts, found.markers, found.effects)
    return MixedModel(builder.loss(parts, found.scales, scanned), found, covariance)
