"""VCF, from GT or DS.

The text is parsed here and not by htslib, so that a fault is reported with its line and sample.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from gflasso.io.access import limits
from gflasso.io.access.reading import Reading, shown
from gflasso.io.parsing import text
from gflasso.io.parsing.alleles import Counted
from gflasso.io.parsing.letters import Vocabulary
from gflasso.io.parsing.markers import note_split
from gflasso.io.parsing.rows import Rows
from gflasso.tables import MISSING_CALL, Genotypes, Samples
from gflasso.words import counted

LATER_FIELDS = re.compile(r":[^\t]*")
GT = re.compile(r"[/|]?(?:\d{1,4}|\.)(?:[/|](?:\d{1,4}|\.)){0,99}", re.ASCII)
UNKNOWN, ABSENT = -2, -3  # the first is also ord(".") - ord("0")


class _BadCell(Exception):
    """Arguments: the sample's index and the cause."""


class _Records:
    """Turns the sample columns of each record into one row of dosages for each ALT allele."""

    def __init__(self, reading: Reading, n_samples: int) -> None:
        self.reading, self.n_samples = reading, n_samples
        self.rows = Rows(reading, n_samples)
        self.tally: Counter[str] = Counter()

    def _alleles(self, cells: str) -> np.ndarray:
        """Allele numbers, ploidy by samples."""
        if len(cells) == 4 * self.n_samples - 1 and cells.isascii():
            chars = np.frombuffer(f"{cells}\t".encode(), np.int8).reshape(-1, 4).T
            alleles = chars[::2] - np.int8(48)
            digits = ((alleles >= 0) & (alleles <= 9)) | (alleles == UNKNOWN)
            if digits.all() and ((chars[1] == ord("/")) | (chars[1] == ord("|"))).all():
                return alleles
        vocabulary = Vocabulary(self.reading)
        codes = np.fromiter(map(vocabulary.__getitem__, cells.split("\t")), np.intp)
        calls = []
        for call, code in vocabulary.items():
            if not GT.fullmatch(call):
                raise _BadCell(int((codes == code).argmax()), f"{shown(call)} is not a GT call.")
            calls.append([UNKNOWN if a == "." else int(a) for a in re.findall(r"[\d.]+", call)])
        ploidy = max(map(len, calls))
        alleles = np.array([call + [ABSENT] * (ploidy - len(call)) for call in calls])[codes].T
        self.tally["haploid"] += int(((alleles[0] >= 0) & (alleles[1:] == ABSENT).all(0)).sum())
        return alleles

    def add_gt(self, cells: str, n_alts: int) -> None:
        alleles = self._alleles(cells)
        if alleles.max() > n_alts:
            i = int((alleles > n_alts).any(axis=0).argmax())
            cause = f"the call names allele {alleles[:, i].max()}, but ALT lists {n_alts}."
            raise _BadCell(i, cause)
        missing = (alleles == UNKNOWN).any(axis=0)
        if missing.any():
            self.tally["half"] += int((missing & (alleles >= 0).any(axis=0)).sum())
        for alt in range(1, max(n_alts, 1) + 1):
            row = (alleles == alt).sum(axis=0, dtype=np.int8)
            row[missing] = MISSING_CALL
            self.rows.add_calls(row)

    def add_ds(self, cells: list[str], n_alts: int) -> None:
        n_alts, ploidy = max(n_alts, 1), self.reading.options.ploidy
        flat = cells
        if n_alts > 1:
            groups = [["."] * n_alts if cell == "." else cell.split(",") for cell in cells]
            for i, group in enumerate(groups):
                if len(group) != n_alts:
                    raise _BadCell(i, f"DS is {shown(cells[i])}, but ALT lists {n_alts} alleles.")
            flat = [value for group in groups for value in group]
        try:
            values = np.fromiter(map(float, map({".": "nan"}.get, flat, flat)), np.float64)
        except ValueError:
            numeric = [re.fullmatch(r"\.|\d*\.?\d+\.?([eE][-+]?\d+)?", value) for value in flat]
            i = numeric.index(None) // n_alts
            raise _BadCell(i, f"DS is {shown(cells[i])}, which is not a number.") from None
        values[(values == -1) | (values == -9)] = np.nan
        if (wrong := (values < -0.01) | (values > ploidy + 0.01)).any():
            i = int(wrong.argmax()) // n_alts
            raise _BadCell(i, f"DS is {shown(cells[i])}, outside 0 to {ploidy} (option ploidy).")
        for row in values.reshape(-1, n_alts).T:
            self.rows.add_dosages(row)

    def add(self, keys: list[str], cells: str, n_alts: int) -> bool:
        """Add a record, unless it lacks the field to be read."""
        wanted = self.reading.options.vcf_field
        field = next(
            (name for name in ("GT", "DS") if name in keys and wanted in ("auto", name)), ""
        )
        self.tally[field or "skipped"] += 1
        self.tally["both"] += field == "GT" and "DS" in keys and wanted == "auto"
        if field == "GT" and keys[0] == "GT":
            self.add_gt(LATER_FIELDS.sub("", cells) if ":" in cells else cells, n_alts)
        elif field:
            k, values = keys.index(field), cells.split("\t")
            if len(keys) > 1:  # trailing fields may be left out
                values = [p[k] if len(p := value.split(":")) > k else "." for value in values]
            if field == "GT":
                self.add_gt("\t".join(values), n_alts)
            else:
                self.add_ds(values, n_alts)
        return bool(field)

    def report(self) -> None:
        reading, tally = self.reading, self.tally
        used = " and ".join(f"{f} ({counted(tally[f], 'site')})" for f in ("GT", "DS") if tally[f])
        wanted = reading.options.vcf_field.replace("auto", "GT or DS")
        if not used:
            hint = " Check the option vcf_field." if tally["skipped"] else ""
            raise reading.error(f"no record has the field {wanted}.{hint}")
        reading.note(f"{reading.name}: the counted allele is ALT, from {used}.")
        if tally["both"]:
            reading.note(f"{reading.name} also holds DS; set the option vcf_field to use it.")
        if tally["half"]:
            reading.note(f"{reading.name}: {counted(tally['half'], 'half call')} read as missing.")
        if tally["haploid"]:
            reading.note(
                f"{reading.name}: {counted(tally['haploid'], 'haploid call')} counted 0 or 1."
            )
        if tally["filtered"]:
            reading.warn(
                f"{reading.name}: {counted(tally['filtered'], 'site')} that failed a FILTER kept."
            )
        if tally["skipped"]:
            reading.warn(
                f"{reading.name}: {counted(tally['skipped'], 'site')} without {wanted} left out."
            )
        note_split(reading, tally["split"])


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
    records = _Records(reading, len(ids))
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
            if not records.add(keys.split(":"), cells, len(alts)):
                continue
        except _BadCell as error:
            i, cause = error.args
            raise reading.error(cause, f"{place}, column {i + 10} ({shown(ids[i])})") from None
        records.tally["split"] += len(alts) > 1
        records.tally["filtered"] += verdict not in ("PASS", ".")
        for allele in alts or [""]:
            labels += name, chrom, pos, allele, ref
    records.report()
    names, chroms, places, chosen, other = (labels[k::5] for k in range(5))
    result, samples = Counted(records.rows.matrix().T, None, chosen, other), Samples(tuple(ids))
    return result.genotypes(reading, format, samples, names, chroms, np.array(places, float))


def read(reading: Reading) -> Genotypes:
    return parse(reading, text.lines(reading), "vcf")
