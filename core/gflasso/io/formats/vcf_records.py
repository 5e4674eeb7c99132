"""The sample columns of VCF records, as dosages."""

import re
from collections import Counter

import numpy as np

from gflasso.io.access.reading import Reading, shown
from gflasso.io.parsing.letters import Vocabulary
from gflasso.io.parsing.markers import note_split
from gflasso.io.parsing.positions import HEMIZYGOUS
from gflasso.io.parsing.rows import Rows
from gflasso.tables import MISSING_CALL
from gflasso.words import counted

LATER_FIELDS = re.compile(r":[^\t]*")
GT = re.compile(r"[/|]?(?:\d{1,4}|\.)(?:[/|](?:\d{1,4}|\.)){0,99}", re.ASCII)
_NO_READS = r"\t(?:[^:\t]*:){{{}}}0[:\t]"  # takes the number of the field DP
UNKNOWN, ABSENT = -2, -3  # the first is also ord(".") - ord("0")


class BadCell(Exception):
    """Arguments: the sample's index and the cause."""


class NeedsDosages(Exception):
    """GT lacks calls that DS has, or DS is written only where it adds something, as by PLINK 2."""


def _field(cells: str, k: int) -> list[str]:
    """Each sample's field number `k`. Trailing fields may be left out."""
    return [p[k] if len(p := cell.split(":")) > k else "." for cell in cells.split("\t")]


class Records:
    """Turns the sample columns of each record into one row of dosages for each ALT allele."""

    def __init__(self, reading: Reading, n_samples: int) -> None:
        self.reading, self.n_samples = reading, n_samples
        self.rows = Rows(reading, n_samples)
        self.tally: Counter[str] = Counter()
        self.ploidies: set[int] = set()
        self._mixed: set[int] = set()  # the ploidies outside the sex chromosomes
        self._single: list[int] = []  # rows of a sex chromosome, before any diploid call was seen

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
                raise BadCell(int((codes == code).argmax()), f"{shown(call)} is not a GT call.")
            calls.append([UNKNOWN if a == "." else int(a) for a in re.findall(r"[\d.]+", call)])
        ploidy = max(map(len, calls))
        return np.array([call + [ABSENT] * (ploidy - len(call)) for call in calls])[codes].T

    def _calls(self, keys: list[str], cells: str, n_alts: int) -> tuple[np.ndarray, np.ndarray]:
        """From GT, each ALT allele's counts, and each call's ploidy: 0 if it has no allele."""
        if keys[0] != "GT":
            alleles = self._alleles("\t".join(_field(cells, keys.index("GT"))))
        else:
            alleles = self._alleles(LATER_FIELDS.sub("", cells) if ":" in cells else cells)
        if alleles.max() > n_alts:
            i = int((alleles > n_alts).any(axis=0).argmax())
            cause = f"the call names allele {alleles[:, i].max()}, but ALT lists {n_alts}."
            raise BadCell(i, cause)
        alts = np.arange(1, max(n_alts, 1) + 1)[:, None, None]
        counts = (alleles == alts).sum(axis=1, dtype=np.int8)
        ploidy = np.full(self.n_samples, len(alleles), np.int8)
        if alleles.min() < 0:
            missing, known = (alleles == UNKNOWN).any(axis=0), (alleles >= 0).any(axis=0)
            self.tally["half"] += int((missing & known).sum())
            ploidy = (alleles != ABSENT).sum(axis=0) * known
            counts[:, missing] = MISSING_CALL
        if "DP" in keys and re.search(_NO_READS.format(keys.index("DP")), f"\t{cells}\t"):
            unread = np.array([depth == "0" for depth in _field(cells, keys.index("DP"))])
            unread &= counts[0] != MISSING_CALL
            # GATK writes 0/0 where it has no reads. Other calls without reads were imputed.
            if not counts[:, unread].any():
                self.tally["unread"] += int(unread.sum())
                counts[:, unread] = MISSING_CALL
        return counts, ploidy

    def _dosages(self, cells: list[str], n_alts: int) -> np.ndarray:
        n_alts, ploidy = max(n_alts, 1), self.reading.options.ploidy
        flat = cells
        if n_alts > 1:
            groups = [["."] * n_alts if cell == "." else cell.split(",") for cell in cells]
            for i, group in enumerate(groups):
                if len(group) != n_alts:
                    raise BadCell(i, f"DS is {shown(cells[i])}, but ALT lists {n_alts} alleles.")
            flat = [value for group in groups for value in group]
        try:
            values = np.fromiter(map(float, map({".": "nan"}.get, flat, flat)), np.float64)
        except ValueError:
            numeric = [re.fullmatch(r"\.|\d*\.?\d+\.?([eE][-+]?\d+)?", value) for value in flat]
            i = numeric.index(None) // n_alts
            raise BadCell(i, f"DS is {shown(cells[i])}, which is not a number.") from None
        values[(values == -1) | (values == -9)] = np.nan
        if (wrong := (values < -0.01) | (values > ploidy + 0.01)).any():
            i = int(wrong.argmax()) // n_alts
            raise BadCell(i, f"DS is {shown(cells[i])}, outside 0 to {ploidy}, the option ploidy.")
        return values.reshape(-1, n_alts).T

    def _doubled(self, ploidy: np.ndarray, chrom: str, n_rows: int) -> np.ndarray | None:
        """The haploid calls of a sex chromosome, if they count as two copies."""
        low, high = int(ploidy.min()), int(ploidy.max())
        found = {high} if low == high else set(np.unique(ploidy).tolist())
        self.ploidies |= found - {0}
        if not HEMIZYGOUS.fullmatch(chrom):
            self._mixed |= found - {0}
        elif 1 in found and 2 in self.ploidies:
            self.tally["doubled"] += int((ploidy == 1).sum())
            return ploidy == 1
        elif 1 in found:
            self._single += range(self.rows.count, self.rows.count + n_rows)
        self.tally["haploid"] += int((ploidy == 1).sum()) if 1 in found else 0
        return None

    def _check_loss(self, keys: list[str], cells: str, ploidy: np.ndarray) -> None:
        self.tally["both"] += 1
        if not ploidy.all() or cells.count(":") < self.n_samples * (len(keys) - 1):
            given = np.array([cell.strip(".,") != "" for cell in _field(cells, keys.index("DS"))])
            if given.any() and (given != (ploidy > 0)).any():
                raise NeedsDosages

    def add(self, keys: list[str], cells: str, n_alts: int, chrom: str) -> bool:
        """Add a record, unless it lacks the fields that may be read."""
        wanted, has_gt = self.reading.options.vcf_field, "GT" in keys
        by_ds = "DS" in keys and (wanted == "DS" or (wanted == "auto" and not has_gt))
        self.tally["DS" if by_ds else "GT" if has_gt else "skipped"] += 1
        counts = doubled = None
        if has_gt:
            counts, ploidy = self._calls(keys, cells, n_alts)
            if wanted == "auto" and "DS" in keys:
                self._check_loss(keys, cells, ploidy)
            if (doubled := self._doubled(ploidy, chrom, len(counts))) is not None:
                counts[doubled & (counts > 0)] = 2
        if by_ds:
            fields = _field(cells, keys.index("DS")) if len(keys) > 1 else cells.split("\t")
            dosages = self._dosages(fields, n_alts)
            if doubled is not None and not (dosages[:, doubled] > 1.01).any():
                dosages[:, doubled] *= 2
            if counts is not None:
                dosages = np.where(np.isnan(dosages) & (counts >= 0), counts, dosages)
            for row in dosages:
                self.rows.add_dosages(row)
        else:
            for row in () if counts is None else counts:
                self.rows.add_calls(row)
        return has_gt or by_ds

    def matrix(self) -> np.ndarray:
        """Markers by samples."""
        matrix = self.rows.matrix()
        for row in (matrix[j] for j in self._single if 2 in self.ploidies):
            row[row > 0] *= 2
        return matrix

    def report(self) -> None:
        reading, file, tally = self.reading, self.reading.name, self.tally
        used = " and ".join(f"{f} ({counted(tally[f], 'site')})" for f in ("GT", "DS") if tally[f])
        wanted = reading.options.vcf_field.replace("auto", "GT or DS")
        if not used or (wanted == "DS" and not tally["DS"]):
            hint = " Check the option vcf_field." if tally["skipped"] or used else ""
            raise reading.error(f"no record has the field {wanted}.{hint}")
        reading.note(f"{file}: the counted allele is ALT, from {used}.")
        if tally["both"]:
            flag = reading.flag("vcf_field", "DS")
            reading.note(f"{file} also holds DS; to use it, set the option vcf_field {flag}.")
        if tally["unread"]:
            reading.warn(
                f"{file}: {counted(tally['unread'], 'call')} of 0/0 with DP = 0 read as "
                "missing, since no read supports them."
            )
        if len(self._mixed) > 1:
            ploidies = " and ".join(map(str, sorted(self._mixed)))
            reading.warn(
                f"{file} mixes calls of ploidy {ploidies}. Each counts its own copies, "
                "so the samples are not on one scale."
            )
        late = bool(self._single) and 2 in self.ploidies
        if tally["doubled"] or late:
            reading.note(f"{file}: haploid calls on sex chromosomes count 0 or 2, as in PLINK.")
        if tally["half"] and wanted != "DS":
            reading.note(f"{file}: {counted(tally['half'], 'half call')} read as missing.")
        if tally["haploid"] and (1 in self._mixed or not late):
            reading.note(f"{file}: {counted(tally['haploid'], 'haploid call')} counted 0 or 1.")
        if tally["filtered"]:
            reading.warn(f"{file}: {counted(tally['filtered'], 'site')} that failed a FILTER kept.")
        if tally["skipped"]:
            fields = "GT" if wanted == "GT" else "GT or DS"
            reading.warn(f"{file}: {counted(tally['skipped'], 'site')} without {fields} left out.")
        note_split(reading, tally["split"])
