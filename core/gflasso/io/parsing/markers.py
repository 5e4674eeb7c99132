"""Name the markers, and assemble what every genotype reader returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gflasso.io.access import limits
from gflasso.io.access.reading import Reading, listed
from gflasso.io.parsing.names import warn_of_summary
from gflasso.tables import Genotypes, Samples
from gflasso.words import counted

Column = Sequence[str] | np.ndarray | None
NO_NAME = ["", ".", "NA"]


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
    written = [f"{value:.15g}" for value in part["pos"].tolist()]
    place = (part["chrom"] + ":" + written).where(placed, "")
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
