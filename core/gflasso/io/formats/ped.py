"""PLINK's text genotypes: .ped with .map."""

from collections.abc import Iterable, Iterator

from gflasso.io.access.reading import Reading
from gflasso.io.formats.plink_text import read_variants
from gflasso.io.parsing import text
from gflasso.io.parsing.alleles import Pair, count_alleles
from gflasso.io.parsing.letters import Vocabulary
from gflasso.tables import Genotypes, Samples
from gflasso.words import counted


def read(reading: Reading) -> Genotypes:
    sites = reading.companion(".map", "markers")
    variants = read_variants(sites, alleles=False)
    count = len(variants.names)
    families, ids = [], []

    def rows() -> Iterator[Iterable[str]]:
        for number, cells in text.split(reading, text.lines(reading), " "):
            if cells[0].startswith("#"):
                continue
            calls = cells[6:]
            if len(calls) == 2 * count:
                yield map(" ".join, zip(calls[::2], calls[1::2], strict=True))
            elif len(calls) == count and set(map(len, calls)) == {2}:
                yield map(" ".join, calls)  # compound genotypes such as AG
            else:
                raise reading.error(
                    f"the line has {len(cells):,} fields, but the {counted(count, 'marker')} in "
                    f"{sites.name} need {6 + 2 * count:,}. The file is truncated, or the two do "
                    "not belong together.",
                    f"line {number}",
                )
            families.append(cells[0])
            ids.append(cells[1])

    vocabulary = Vocabulary(reading)
    codes = vocabulary.encode(rows(), count)
    if not ids:
        raise reading.error("the file has no samples.")
    unknown = {"0", "N", ".", *reading.options.missing}
    pairs: list[Pair] = []
    for token in vocabulary:
        a, _, b = token.partition(" ")
        pairs.append(None if unknown & {a, b} else (a, b))
        if (a in unknown) != (b in unknown):
            reading.note(f"{reading.name}: calls with one unknown allele were read as missing.")
    result = count_alleles(reading, codes, pairs)
    samples = Samples(tuple(ids), tuple(families))
    return result.genotypes(reading, "ped", samples, variants.names, variants.chrom, variants.pos)
