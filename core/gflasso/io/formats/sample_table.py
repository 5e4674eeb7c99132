"""Traits and covariates: plain tables, PLINK's FID/IID files and the layouts of eQTL tools."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gflasso.io.access import limits
from gflasso.io.access.reading import listed, shown
from gflasso.io.formats.plink_text import FAM_COLUMNS
from gflasso.io.parsing.cells import MISSING, Numbers, is_number, is_word
from gflasso.io.parsing.layout import Layout, find_layout, numeric_header
from gflasso.io.parsing.missing_codes import flag_codes
from gflasso.io.parsing.names import key
from gflasso.io.parsing.orientation import Evidence, orient
from gflasso.io.parsing.positions import annotation
from gflasso.io.parsing.rows import Rows
from gflasso.io.parsing.table import Table
from gflasso.tables import Samples, SampleTable
from gflasso.words import counted

BED_LABELS = ("gid", "strand", "strd")  # which QTLtools adds to the four columns of a BED file


def is_phenotype_bed(first: list[str]) -> bool:
    found = annotation(first[:3])
    return len(first) > 4 and [found.get(kind) for kind in ("chrom", "start", "end")] == [0, 1, 2]


def table_layout(table: Table, role: str) -> Layout:
    first = table.head[0]
    if is_phenotype_bed(first):
        extra = [j for j in (4, 5) if j < len(first) and key(first[j]) in BED_LABELS]
        return Layout(table, first, 3, None, {str(j): j for j in (0, 1, 2, *extra)}, 1, "columns")
    if table.reading.file.suffix == ".fam" and table.width >= 6 and first[0] != "FID":
        names = FAM_COLUMNS + [f"PHENOTYPE{k}" for k in range(2, table.width - 4)]
        layout = Layout(table, names, 1, 0, skip=0, orientation="rows")
    else:
        labels = [key(row[0]) for row in table.head]
        if "id" in labels[1:] and not any(map(is_word, first[1:])) and labels[0] != "id":
            table = table.transposed(labels.index("id"))  # R/qtl's rotated phenotypes
            return Layout(table, table.head[0], 0, orientation="rows")
        layout = find_layout(table, numeric_header(table), is_number)
    if layout.orientation != "rows" or not layout.names:
        return layout
    pedigree = {"SID", "PAT", "MAT", *(["SEX"] if role == "traits" else [])}
    aside = {name: j for j, name in enumerate(layout.names) if name in pedigree}
    if aside:
        table.reading.note(f"{table.reading.name}: {listed(aside)} are not read as {role}.")
    return replace(layout, aside=aside)


@dataclass
class Unoriented:
    """A table that has been read, before it is known which way round it lies."""

    layout: Layout
    role: str
    format: str
    numbers: Numbers
    values: np.ndarray
    words: np.ndarray  # where the cells are text

    @classmethod
    def read(cls, layout: Layout, role: str, format: str = "") -> "Unoriented":
        table, reading = layout.table, layout.table.reading
        numbers = Numbers(reading, layout.sample(), table.kind)
        values, words = (Rows(reading, len(layout.data), kind) for kind in (np.float64, np.bool_))
        for cells in layout.values():
            row, places = numbers.row(cells)
            flags = np.zeros(len(cells), bool)
            flags[places] = True
            values.add(row)
            words.add(flags)
            size = values.count * len(cells)
            limits.check_count(reading.name, size, limits.MAX_TABLE_VALUES, "values")
        if not format:
            plink = layout.family is not None or key((layout.names or [""])[0]) == "iid"
            bed = is_phenotype_bed(table.head[0])
            format = "plink" if plink else "phenotype_bed" if bed else "table"
        return cls(layout, role, format, numbers, values.matrix(), words.matrix())

    def finish(self, other: Evidence | None = None) -> SampleTable:
        layout, reading = self.layout, self.layout.table.reading
        orientation = orient(layout, other)
        in_rows = orientation == "rows"
        values, words = (self.values, self.words) if in_rows else (self.values.T, self.words.T)
        names = self._names(layout.column_labels if in_rows else layout.row_labels, values.shape[1])
        declared = np.isin(names, reading.options.text_columns)
        if self.role == "covariates" and (
            unknown := set(reading.options.text_columns) - set(names)
        ):
            reading.warn(
                f"{reading.name}: the option text_columns names {listed(sorted(unknown))}, but the "
                f"covariates are {listed(names)}."
            )
        texts = self._texts(np.flatnonzero(words.any(axis=0) | declared).tolist(), in_rows)
        for k, cells in texts.items():
            if not declared[k]:
                self._check_text(names[k], k, cells, words[:, k], in_rows)
        if self.format == "plink" and (count := int((values == -9).sum())):
            values[values == -9] = np.nan
            reading.note(
                f"{reading.name}: {counted(count, 'value')} of -9 read as missing, as in PLINK."
            )
        values[:, list(texts)] = np.nan
        flag_codes(reading, values, names, self.format == "plink" and self.role == "traits")
        frame = pd.DataFrame(values, columns=names, copy=False)
        if self.role == "covariates":
            missing = MISSING | set(reading.options.missing)
            missing |= {"-9", "NONE"} if self.format == "plink" else set()
            for k, cells in texts.items():
                frame[names[k]] = pd.Series(
                    [None if c in missing else c for c in cells], dtype=object
                )
        elif texts:
            left_out = [names[k] for k in texts]
            if len(texts) == len(names):
                raise reading.error(f"no trait holds numbers; {listed(left_out)} hold text.")
            reading.warn(f"{reading.name}: left out of the traits, as text: {listed(left_out)}.")
            frame = frame.drop(columns=left_out)
        families = tuple(layout.families) if layout.families else None
        samples = Samples(layout.sample_ids(orientation), families)
        return SampleTable(frame, samples, reading.source(self.format))

    def _names(self, given: list[str] | None, count: int) -> list[str]:
        reading = self.layout.table.reading
        noun = "PC" if reading.file.suffix == ".eigenvec" else self.role.removesuffix("s")
        names = [name or f"{noun}{k}" for k, name in enumerate(given or [""] * count, 1)]
        if given and "" in given:
            reading.warn(
                f"{reading.name}: {shown(names[given.index('')])} had no name in the file."
            )
        if repeated := [name for name, n in Counter(names).items() if n > 1]:
            raise reading.error(
                f"more than one of the {self.role} is named {listed(repeated)}. Give each its own "
                "name, or set the option orientation if these are samples."
            )
        return names

    def _texts(self, wanted: list[int], in_rows: bool) -> dict[int, list[str]]:
        """The cells of some variables as they are written, from a second pass."""
        texts: dict[int, list[str]] = {k: [] for k in wanted}
        for i, cells in enumerate(self.layout.values() if wanted else ()):
            if in_rows:
                for k in wanted:
                    texts[k].append(cells[k])
            elif i in texts:
                texts[i] = cells
        return texts

    def _check_text(
        self, name: str, k: int, cells: list[str], words: np.ndarray, in_rows: bool
    ) -> None:
        """Stop at a word among numbers; a variable that is mostly words is text."""
        reading = self.layout.table.reading
        text = [cell for cell, word in zip(cells, words, strict=True) if word]
        numeric = [cell for cell in cells if is_number(cell) and cell not in self.numbers.missing]
        if self.format == "plink":
            numeric = [cell for cell in numeric if cell != "-9"]
        if len(numeric) >= len(text) or len(set(numeric)) > len(set(text)):
            i = int(words.argmax())
            cause = self.numbers.complaint(cells[i])
            cause += f" If {shown(name)} holds categories, name it in the option text_columns."
            raise reading.error(cause, self.layout.place(*((i, k) if in_rows else (k, i))))
        if numeric:
            reading.warn(
                f"{reading.name}: {shown(name)} mixes words ({shown(text[0])}) and numbers "
                f"({shown(numeric[0])}), and was read as text."
            )


def read(table: Table, role: str) -> Unoriented:
    return Unoriented.read(table_layout(table, role), role)
