"""PLINK's text genotypes: .ped with .map, and .tped with .tfam."""

from collections.abc import Iterable, Iterator

import numpy as np

from gflasso.io.access.reading import Reading, shown
from gflasso.io.formats.plink_text import Variants, read_samples, read_variants
from gflasso.io.parsing import text
from gflasso.io.parsing.letters import Vocabulary, count_pairs
from gflasso.tables import Genotypes, Samples
from gflasso.words import counted

NO_ALLELE = ("0", "N", ".")


def _encoded(
    reading: Reading, n_labels: int, count: int, needs: str
) -> tuple[list[tuple[int, list[str]]], np.ndarray, Vocabulary]:
    """Each line's first fields, and its `count` calls as numbers in a vocabulary."""
    labels = []

    def rows() -> Iterator[Iterable[str]]:
        for number, cells in text.split(reading, text.lines(reading), " "):
            if cells[0].startswith("#"):
                continue
            calls = cells[n_labels:]
            if len(calls) == 2 * count:
                yield map(" ".join, zip(calls[::2], calls[1::2], strict=True))
            elif len(calls) == count and set(map(len, calls)) == {2}:
                yield map(" ".join, calls)  # compound genotypes such as AG
            else:
                raise reading.error(
                    f"the line has {len(cells):,} fields, but the {needs} need "
                    f"{n_labels + 2 * count:,}. The file is truncated, or the two do not belong "
                    "together.",
                    f"line {number}",
                )
            labels.append((number, cells[:n_labels]))

    vocabulary = Vocabulary(reading)
    codes = vocabulary.encode(rows(), count)
    if not labels:
        raise reading.error("the file has no samples or no markers.")
    return labels, codes, vocabulary


def read(reading: Reading) -> Genotypes:
    sites = reading.companion(".map", "markers")
    variants = read_variants(sites, alleles=False)
    count = len(variants.names)
    needs = f"{counted(count, 'marker')} in {sites.name}"
    labels, codes, calls = _encoded(reading, 6, count, needs)
    families, ids = (tuple(cells[j] for _, cells in labels) for j in (0, 1))
    result = count_pairs(reading, codes, calls, *NO_ALLELE)
    return variants.genotypes(reading, "ped", result, Samples(ids, families))


def read_transposed(reading: Reading) -> Genotypes:
    fam = reading.companion(".tfam", "samples")
    samples = read_samples(fam)
    count = len(samples.ids or ())
    labels, codes, calls = _encoded(reading, 4, count, f"{counted(count, 'sample')} in {fam.name}")
    for number, (*_, pos) in labels:
        if not pos.removeprefix("-").isdecimal():
            raise reading.error(f"the position {shown(pos)} is no whole number.", f"line {number}")
    chrom, names, _, places = ([cells[j] for _, cells in labels] for j in range(4))
    variants = Variants(names, chrom, np.array(places, float), None, None)
    result = count_pairs(reading, codes.T, calls, *NO_ALLELE)
    return variants.genotypes(reading, "tped", result, samples)
