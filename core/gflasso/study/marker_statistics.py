"""One pass over the calls that gives everything quality control needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gflasso.study.kernels import compare_markers, tally_markers

CHUNK_CALLS = 1 << 24


@dataclass(frozen=True, eq=False)
class MarkerStatistics:
    """Statistics of every marker over some samples, and each of those samples' missing share."""

    calls: np.ndarray  # markers by all samples
    rows: np.ndarray
    varies: np.ndarray
    frequency: np.ndarray
    ploidy: int
    missing: np.ndarray
    fingerprints: np.ndarray
    sample_missing: np.ndarray

    def leaders(
        self, columns: np.ndarray, apart: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each of `columns`, the first that is identical to it, and 1, or -1 if mirrored.

        Markers with different numbers in `apart` never count as identical.
        """
        leaders, signs = columns.copy(), np.ones(columns.size, dtype=np.int8)
        # Equal fingerprints can be chance, so compare the calls and regroup those that differ.
        unsettled = np.arange(columns.size)
        while unsettled.size:
            markers = columns[unsettled]
            prints = np.unique(self.fingerprints[markers], return_inverse=True)[1]
            if apart is not None:
                prints += markers.size * apart[markers]
            _, first, group = np.unique(prints, return_index=True, return_inverse=True)
            proposed = markers[first[group]]
            follows = proposed != markers
            unsettled, proposed = unsettled[follows], proposed[follows]
            found = compare_markers(self.calls, self.rows, proposed, markers[follows])
            agree = found != 0
            leaders[unsettled[agree]], signs[unsettled[agree]] = proposed[agree], found[agree]
            unsettled = unsettled[~agree]
        return leaders, signs


def tally(
    calls: np.ndarray, rows: np.ndarray, step: Callable[[float], None], ploidy: int | None = None
) -> MarkerStatistics:
    """Go through `calls` (samples by markers, Fortran order) at `rows`, calling step(fraction)."""
    by_marker, n_markers = calls.T, calls.shape[1]
    stats, prints = np.empty((n_markers, 4)), np.zeros(n_markers, dtype=np.int64)
    gaps = np.zeros(rows.size, dtype=np.int64)
    salt = np.random.default_rng(0).integers(-(2**63), 2**63, rows.size)
    size = max(1, CHUNK_CALLS // rows.size)
    for start in range(0, n_markers, size):
        step(start / n_markers)
        part = slice(start, start + size)
        tally_markers(by_marker[part], rows, salt, stats[part], prints[part], gaps)
    count, total, low, high = stats.T
    # Calls run from 0 to the ploidy, or from -1 to 1 in some breeders' tables.
    floor = np.floor(low.min(initial=0))
    ploidy = max(int(np.ceil(high.max(initial=1)) - floor), ploidy or 1)
    frequency = (total / np.maximum(count, 1) - floor) / ploidy
    missing = (rows.size - count) / rows.size
    return MarkerStatistics(
        by_marker, rows, high > low, frequency, ploidy, missing, prints, gaps / n_markers
    )
