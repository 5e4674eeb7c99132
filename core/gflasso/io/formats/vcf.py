"""VCF, from GT or DS.

The text is parsed here and not by htslib, so that a fault is reported with its line and sample.
"""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from gflasso.io.access import limits
from gflasso.io.access.reading import Reading, shown
from gflasso.io.formats.vcf_records import BadCell, NeedsDosages, Records
from gflasso.io.parsing import text
from gflasso.io.parsing.alleles import Counted
from gflasso.tables import Genotypes, Samples


def _sample_ids(reading: Reading, lines: Iterator[tuple[int, str]]) -> list[str]:
    for number, line in lines:
        if line.startswith("#CHROM"):
            names = [name.strip() for name in line.rstrip().split("\t")]
            if len(names) < 10 or names[8] != "FORMAT" or "" in names:
                cause = "the header needs tab-separated columns up to FORMAT, then the samples."
                raise reading.error(cause, f"line {number}")
            limits.check_count(reading.name, len(names) - 9, limits.MAX_SAMPLES, "samples")
            return names[9:]
        if line.strip() and not line.startswith("#"):
            raise reading.error("a VCF needs its #CHROM line before this one.", f"line {number}")
    raise reading.error("the file ends before its #CHROM line. It is truncated, or not a VCF.")


def _check_last(reading: Reading, place: str, keys: list[str], cells: list[str]) -> None:
    """A last line without a line break passes only if its last cell is shaped like another."""
    *others, last = (re.sub(r"[^:/|,]+", "x", cell).replace("|", "/") for cell in cells)
    if (
        last not in (others or ["x/x" + ":x" * (len(keys) - 1)])
        or last.count(":") < len(keys) - 1
        or "GT" not in keys
    ):
        cause = "the line has no end, so the file seems truncated. Copy it again, or end the line."
        raise reading.error(cause, place)
    reading.warn(f"{reading.name} ends without a line break, so it may be truncated.")


def parse(reading: Reading, numbered: Iterable[tuple[int, str]], format: str) -> Genotypes:
    lines = iter(numbered)
    ids = _sample_ids(reading, lines)
    records = Records(reading, len(ids))
    labels: list[str] = []  # flat: name, chromosome, position, ALT and REF of each marker
    for number, line in lines:
        place = f"line {number}" if format == "vcf" else f"record {number}"
        if line.isspace() or line.startswith("##"):
            continue
        if line.startswith("#CHROM"):
            raise reading.error("a second header starts here. Join VCFs with bcftools.", place)
        fields = line.rstrip().split("\t", 9)
        found = len(fields) + fields[-1].count("\t")
        if found != 9 + len(ids):
            cause = f"the record has {found:,} fields, but the header has {9 + len(ids):,}."
            raise reading.error(cause + " The file is truncated or damaged.", place)
        chrom, pos, name, ref, alt, _, verdict, _, keys, cells = fields
        if not pos.isdecimal():
            raise reading.error(f"the position {shown(pos)} is not a whole number.", place)
        if not line.endswith("\n"):
            _check_last(reading, place, keys.split(":"), cells.split("\t"))
        alts = [] if alt == "." else alt.split(",")
        try:
            if not records.add(keys.split(":"), cells, len(alts), chrom):
                continue
        except BadCell as error:
            i, cause = error.args
            raise reading.error(cause, f"{place}, column {i + 10} ({shown(ids[i])})") from None
        records.tally["split"] += len(alts) > 1
        records.tally["filtered"] += verdict not in ("PASS", ".")
        for allele in alts or [""]:
            labels += name, chrom, pos, allele, ref
    records.report()
    names, chroms, places, chosen, other = (labels[k::5] for k in range(5))
    result = Counted(records.matrix().T, None, chosen, other, max(records.ploidies, default=None))
    samples = Samples(tuple(ids))
    return result.genotypes(reading, format, samples, names, chroms, np.array(places, float))


def best_field(reading: Reading, attempt: Callable[[Reading], Genotypes]) -> Genotypes:
    """Read GT, and start again with DS once it is seen that GT would lose calls."""
    try:
        return attempt(reading)
    except NeedsDosages:
        reading.note(f"{reading.name}: DS is used where it is given, since GT alone loses calls.")
        return attempt(reading.of(reading.file, vcf_field="DS"))


def read(reading: Reading) -> Genotypes:
    return best_field(reading, lambda reading: parse(reading, text.lines(reading), "vcf"))
