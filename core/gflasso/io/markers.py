"""Collect genotype calls compactly, and label them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gflasso.io import limits
from gflasso.io.names import warn_of_summary
from gflasso.io.reading import Reading, listed
from gflasso.tables import MISSING_CALL, Genotypes, Samples
from gflasso.words import counted

Column = Sequence[str] | np.ndarray | None
NO_NAME = ["", ".", "NA"]


class Rows:
    """A matrix that grows row by row in one buffer, and widens its type only when it must."""

    def __init__(self, reading: Reading, width: int, dtype: type = np.int8) -> None:
        self.reading, self.width, self.dtype = reading, width, dtype
        self.count, self._buffer, self._checked = 0, bytearray(), 0

    def add(self, row: np.ndarray) -> None:
        self._buffer += row.astype(self.dtype, copy=False).tobytes()
        self.count += 1
        limits.check_count(self.reading.name, self.count, limits.MAX_MARKERS, "rows")
        limits.check_count(self.reading.name, self.count * self.width, limits.MAX_CALLS, "values")
        if len(self._buffer) > self._checked + 2**26:
            self._checked = len(self._buffer)
            limits.check_memory(self.reading.name, self._checked // 2)

    def add_dosages(self, row: np.ndarray) -> None:
        """Add floats, with NaN where missing. They are kept as int8 while all are whole."""
        if self.dtype == np.int8:
            filled = np.where(np.isnan(row), MISSING_CALL, row)
            whole = filled.astype(np.int8)
            if (whole == filled).all():
                self.add(whole)
                return
            limits.check_memory(self.reading.name, 5 * len(self._buffer))
            earlier = self.matrix()
            self.count, self._buffer, self.dtype = 0, bytearray(), np.float32
            for calls in earlier:
                self.add(np.where(calls == MISSING_CALL, np.nan, calls))
        self.add(row)

    def add_calls(self, row: np.ndarray) -> None:
        """Add int8 calls, with `MISSING_CALL`."""
        self.add(row if self.dtype == np.int8 else np.where(row == MISSING_CALL, np.nan, row))

    def matrix(self) -> np.ndarray:
        return np.frombuffer(self._buffer, self.dtype).reshape(self.count, self.width)


def _whole(positions: pd.Series) -> list[str]:
    return [f"{value:.15g}" for value in positions.tolist()]


def label_markers(
    reading: Reading,
    count: int,
    names: Column = None,
    chrom: Column = None,
    pos: np.ndarray | None = None,
    counted_allele: Column | str = None,
    other_allele: Column | str = None,
) -> pd.DataFrame:
    """The marker table. Missing and repeated names are made unique from position and alleles."""
    given = {"marker": names, "chrom": chrom, "counted_allele": counted_allele}
    given["other_allele"] = other_allele
    markers = pd.DataFrame(
        {name: "" if cells is None else cells for name, cells in given.items()}, index=range(count)
    )
    markers.insert(2, "pos", np.nan if pos is None else pos)
    unnamed = markers["marker"].isin(NO_NAME)
    odd = unnamed | markers["marker"].duplicated(keep=False)
    if not odd.any():
        return markers
    if names is None and chrom is None and pos is None:
        reading.note(f"{reading.name} names no markers, so they are numbered.")
        return markers.assign(marker=[f"marker{j}" for j in range(1, count + 1)])
    part = markers[odd]
    placed = (part["chrom"] != "") & part["pos"].notna()
    place = (part["chrom"] + ":" + _whole(part["pos"])).where(placed, "")
    alleles = (":" + part["other_allele"] + ":" + part["counted_allele"]).replace("::", "")
    numbered = "marker" + (part.index + 1).astype(str)
    base = (part["marker"] + (":" + place).where(placed, "")).where(
        ~unnamed[odd], place.where(placed, numbered)
    )
    markers.loc[odd, "marker"] = base + alleles.where(placed | ~unnamed[odd], "")
    while (again := markers["marker"].duplicated(keep=False) & odd).any():
        same = markers.loc[again, "marker"]
        markers.loc[again, "marker"] = same + "#" + (same.groupby(same).cumcount() + 1).astype(str)
    reading.note(
        f"{reading.name}: {counted(len(part), 'marker')} without a name of their own got unique "
        f"names from position and alleles, where known: {listed(markers['marker'][odd], 2)}."
    )
    return markers


def note_split(reading: Reading, n_sites: int) -> None:
    if n_sites:
        reading.note(
            f"{reading.name}: {counted(n_sites, 'site')} with more than two alleles became one "
            "marker for each further allele."
        )


def genotypes(
    reading: Reading, format: str, calls: np.ndarray, samples: Samples, markers: pd.DataFrame
) -> Genotypes:
    """The result of every genotype reader. `calls` is samples by markers."""
    if not calls.size:
        raise reading.error(f"the file has no {'markers' if len(calls) else 'samples'}.")
    warn_of_summary(reading, [markers["marker"].iloc[-1]], "marker")
    copied = 0 if calls.flags.f_contiguous else calls.itemsize
    limits.check_shape(reading.name, calls.shape[0], calls.shape[1], copied)
    return Genotypes(np.asfortranarray(calls), samples, markers, reading.source(format))
