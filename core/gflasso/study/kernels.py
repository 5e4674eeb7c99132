"""Compiled passes over the genotype calls (markers by samples), which are never copied."""

import numpy as np

from gflasso.compiled import compiled
from gflasso.tables import MISSING_CALL

# Dosages are fingerprinted to four decimals, so that x and 2 - x agree despite rounding.
_STEPS = 10_000.0


@compiled()
def tally_markers(
    calls: np.ndarray,
    rows: np.ndarray,
    salt: np.ndarray,
    stats: np.ndarray,
    prints: np.ndarray,
    sample_missing: np.ndarray,
) -> None:
    """Each marker's (count, sum, lowest, highest) and fingerprint; adds to `sample_missing`.

    The fingerprint is a random linear function of the calls less the lowest or the highest,
    whichever gives the smaller number, so it is the same for x, x + c and c - x.
    """
    for j in range(calls.shape[0]):
        marker = calls[j]
        count, total, low, high = 0, 0.0, np.inf, -np.inf
        mixed, seen = 0, 0
        for i in range(rows.size):
            call = float(marker[rows[i]])
            if call != call or call == MISSING_CALL:
                sample_missing[i] += 1
                continue
            count += 1
            total += call
            low = call if call < low else low
            high = call if call > high else high
            mixed += salt[i] * int(np.rint(call * _STEPS))
            seen += salt[i]
        stats[j, 0], stats[j, 1], stats[j, 2], stats[j, 3] = count, total, low, high
        if count:
            up = mixed - seen * int(np.rint(low * _STEPS))
            down = seen * int(np.rint(high * _STEPS)) - mixed
            prints[j] = min(up, down) ^ seen


@compiled()
def compare_markers(
    calls: np.ndarray, rows: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """For each pair: 1 if x - y is constant, -1 if x + y is, else 0. Gaps must coincide."""
    signs = np.zeros(first.size, dtype=np.int8)
    for p in range(first.size):
        a, b = calls[first[p]], calls[second[p]]
        same, opposite, difference, total = True, True, np.nan, np.nan
        for i in rows:
            x, y = float(a[i]), float(b[i])
            gap = x != x or x == MISSING_CALL
            if gap != (y != y or y == MISSING_CALL):
                same = opposite = False
            elif not gap:
                if difference != difference:
                    difference, total = x - y, x + y
                same &= abs(x - y - difference) < 1e-6
                opposite &= abs(x + y - total) < 1e-6
        signs[p] = 1 if same else -1 if opposite else 0
    return signs
