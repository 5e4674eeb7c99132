"""Each trait's covariance V = h K + (1 - h) I, and its precision P.

P is V's inverse with the intercept and covariates projected out. A missing value is exactly one
more covariate, which marks that sample. Where gaps are many, it is cheaper to decompose the
observed samples' own kinship, and the two give the same P.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from gflasso.model.regression import Regression
from gflasso.study.spectrum import Spectrum

MAX_KEPT_ENTRIES = 1 << 26  # of the precisions of all chromosomes together


class Observed:
    """One pattern of missing values under one kinship, whatever the heritability."""

    def __init__(self, spectrum: Spectrum, terms: np.ndarray, mask: np.ndarray) -> None:
        """`terms` are orthonormal rows that are zero at the gaps."""
        self.shared = mask.all() or (spectrum.is_whole and 2 * mask.sum() > mask.size)
        self.samples = slice(None) if self.shared else np.flatnonzero(mask)
        self.spectrum = spectrum if self.shared else spectrum.subset(np.flatnonzero(mask))
        self.dof = int(mask.sum()) - len(terms)
        self._gaps = np.flatnonzero(~mask & self.shared)
        self._terms = self.rotate(terms)

    def rotate(self, rows: np.ndarray) -> np.ndarray:
        return self.spectrum.rotate(rows[:, self.samples])

    def covariates(self) -> np.ndarray:
        """The coordinates of the terms and of the gaps' indicators."""
        if self._gaps.size == 0:
            return self._terms
        return np.vstack([self._terms, self.spectrum.vectors[self._gaps]])


class Precision:
    """P for one pattern and one h, on coordinates. `whiten(v)` has squared length v^T P v."""

    def __init__(self, observed: Observed, h: float) -> None:
        self.observed = observed
        self.weights = 1 / np.sqrt(h * observed.spectrum.diagonal + 1 - h)
        A = observed.covariates() * self.weights
        factor = np.linalg.cholesky(A @ A.T)
        self.log_determinant = (
            observed.spectrum.log_determinant(h) + 2 * np.log(factor.diagonal()).sum()
        )
        self._inverse = linalg.lapack.dtrtri(factor, lower=True)[0] if factor.size else factor
        self.size = factor.size + (0 if observed.shared else observed.spectrum.vectors.size)

    def _explained(self, white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        A = (self.observed.covariates() * self.weights).astype(white.dtype, copy=False)
        return white @ A.T @ self._inverse.T.astype(white.dtype, copy=False), A

    def project(self, white: np.ndarray) -> np.ndarray:
        """Whitened rows less their covariates."""
        explained, A = self._explained(white)
        return white - explained @ self._inverse.astype(white.dtype, copy=False) @ A

    def whiten(self, coordinates: np.ndarray) -> np.ndarray:
        return self.project(coordinates * self.weights.astype(coordinates.dtype, copy=False))

    def squares(self, coordinates: np.ndarray) -> np.ndarray:
        """v^T P v for each row; exactly zero where only rounding error is left."""
        white = coordinates * self.weights
        whole, explained = np.vecdot(white, white), self._explained(white)[0]
        left = whole - np.vecdot(explained, explained)
        return np.where(left > 1e-10 * whole, left, 0.0)


class Covariance:
    """All traits' precisions under one kinship. Traits of one `pattern` share theirs."""

    def __init__(
        self, data: Regression, spectrum: Spectrum, heritability: np.ndarray, share: float = 1.0
    ) -> None:
        """It keeps precisions up to its `share` of `MAX_KEPT_ENTRIES`, and remakes the others."""
        self.data, self.spectrum, self.heritability = data, spectrum, heritability
        keys = np.column_stack([data.pattern, heritability])
        _, self.first, pattern = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.pattern = pattern.ravel().astype(np.int64)
        self._kept: dict[int, Precision] = {}
        self._room = share * MAX_KEPT_ENTRIES

    def precision(self, pattern: int) -> Precision:
        if (found := self._kept.get(pattern)) is None:
            k = self.first[pattern]
            observed = Observed(self.spectrum, self.data.basis(k), self.data.observed[:, k])
            found = Precision(observed, self.heritability[k])
            if found.size <= self._room:
                self._kept[pattern], self._room = found, self._room - found.size
        return found

    def groups(self, traits: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each pattern among `traits`, with its places there."""
        patterns = self.pattern[traits]
        order = np.argsort(patterns, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(patterns[order])) + 1):
            if places.size:
                yield int(patterns[places[0]]), places

    def rotated(
        self, rows: np.ndarray, patterns: np.ndarray
    ) -> Iterator[tuple[Precision, np.ndarray]]:
        """For each pattern, its precision and the coordinates of all `rows`."""
        shared = None
        for pattern in patterns.tolist():
            precision = self.precision(pattern)
            if not precision.observed.shared:
                yield precision, precision.observed.rotate(rows)
                continue
            shared = self.spectrum.rotate(rows) if shared is None else shared
            yield precision, shared

    def apply(self, rows: np.ndarray, traits: np.ndarray, root: bool = False) -> np.ndarray:
        """P v for each row v, with its trait's P. With `root`, V^1/2 P v: the whitened residual."""

        def weighted(precision: Precision, coordinates: np.ndarray) -> np.ndarray:
            return precision.whiten(coordinates) * (1.0 if root else precision.weights)

        out, shared = np.zeros(rows.shape), []
        for pattern, places in self.groups(traits):
            observed = (precision := self.precision(pattern)).observed
            if observed.shared:
                shared.append((precision, places))
            else:
                own = weighted(precision, observed.rotate(rows[places]))
                out[np.ix_(places, np.asarray(observed.samples))] = observed.spectrum.unrotate(own)
        if shared:
            # One pass over the eigenvectors serves all of these.
            every = np.concatenate([places for _, places in shared])
            coordinates, first = self.spectrum.rotate(rows[every]), 0
            for precision, places in shared:
                part = slice(first, first := first + places.size)
                coordinates[part] = weighted(precision, coordinates[part])
            out[every] = self.spectrum.unrotate(coordinates)
        return out * self.data.observed.T[traits]
