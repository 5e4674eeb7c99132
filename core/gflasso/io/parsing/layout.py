"""Which cells of a plain table are labels, and which way round it lies."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from gflasso.io.access import limits
from gflasso.io.access.reading import listed, shown
from gflasso.io.parsing.cells import MISSING, is_number, is_word
from gflasso.io.parsing.names import ID_NAME, ROW_NAME, is_label_name, key, warn_of_summary
from gflasso.io.parsing.table import Table

WHOLE = re.compile(r"\d+")


@dataclass
class Layout:
    """`names` label the columns; `label` is the column that labels the rows."""

    table: Table
    names: list[str] | None
    label: int | None = None
    family: int | None = None
    aside: dict[str, int] = field(default_factory=dict)  # further columns that hold no values
    skip: int = 1
    orientation: str = ""  # where the samples are, if the format says
    # Filled in by `values()`:
    lines: list[int] = field(default_factory=list)
    kept: dict[int, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        other = {self.label, self.family, *self.aside.values()}
        self.others = sorted(j for j in other if j is not None)
        self.data = [j for j in range(self.table.width) if j not in other]

    def sample(self) -> list[str]:
        """Values from the first rows."""
        return [row[j] for row in self.table.head[self.skip :] for j in self.data[:2000]]

    def values(self) -> Iterator[list[str]]:
        """The cells of each row that hold values. The others are collected on the way."""
        self.lines, self.kept = [], {j: [] for j in self.others}
        for number, cells in self.table.rows(self.skip):
            self.lines.append(number)
            cells = list(cells)
            for j in reversed(self.others):
                self.kept[j].append(cells.pop(j))
            yield cells
        if not self.lines or not self.data:
            raise self.table.reading.error(
                "the table has labels but no values. If its columns run together, set the option "
                "delimiter."
            )

    def column(self, name: str) -> list[str] | None:
        return self.kept[self.aside[name]] if name in self.aside else None

    @property
    def row_labels(self) -> list[str] | None:
        return None if self.label is None else self.kept[self.label]

    @property
    def families(self) -> list[str] | None:
        return None if self.family is None else self.kept[self.family]

    @property
    def column_labels(self) -> list[str] | None:
        return None if self.names is None else [self.names[j] for j in self.data]

    def place(self, row: int, column: int) -> str:
        """Where a value is in the file, with its labels."""
        j = self.data[column]
        labels = [self.row_labels[row]] if self.row_labels else []
        labels += [self.names[j]] if self.names else []
        return self.table.place(self.lines[row], j) + (f" ({listed(labels)})" if labels else "")

    def sample_ids(self, orientation: str) -> tuple[str, ...] | None:
        reading = self.table.reading
        ids = self.row_labels if orientation == "rows" else self.column_labels
        if ids is not None and "" in ids:
            i = ids.index("")
            in_rows = orientation == "rows"
            place = self.table.place(self.lines[i], self.label) if in_rows else self.place(0, i)
            cause = "this sample has no ID. Add it, or remove what is not a sample, such as units."
            raise reading.error(cause, place)
        limits.check_count(reading.name, len(ids or ()), limits.MAX_SAMPLES, "samples")
        warn_of_summary(reading, ids or (), "sample")
        return None if ids is None else tuple(ids)


def _mostly_distinct(cells: Sequence[str]) -> bool:
    return len(set(cells)) > len(cells) / 2


def _chosen_label(table: Table, names: list[str] | None) -> int | None:
    wanted = table.reading.options.id_column
    if names and wanted in names:
        return names.index(wanted)
    if wanted == "none":
        return None
    if wanted.isdecimal() and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    raise table.reading.error(
        f"the option id_column names {shown(wanted)}, but the columns are "
        f"{listed(names or range(1, table.width + 1))}."
    )


def _unnamed_family(body: list[list[str]], is_value: Callable[[str], bool]) -> bool:
    """Whether a table without a header starts with PLINK's FID and IID."""
    if len(body[0]) < 3:
        return False
    first, second = [row[0] for row in body], [row[1] for row in body]
    if not _mostly_distinct(second):
        return False
    if all(is_word(cell) and not is_value(cell) for cell in second):
        return True
    if not all(map(WHOLE.fullmatch, second)) or len(set(second)) < max(len(second), 4):
        return False
    # Whole numbers are IIDs only if the first column cannot tell the samples apart, or is the same.
    whole = all(map(WHOLE.fullmatch, first))
    repeats = len(set(first)) == 1 if whole else len(set(first)) < len(first)
    return first == second or (repeats and (whole or all(map(is_word, first))))


def _has_header(table: Table, seems_so: bool) -> bool:
    first, said = table.head[0], table.reading.options.header
    if said != "auto":
        return said == "yes"
    corner = key(first[0])
    named = corner == "fid" or (corner != "" and is_label_name(corner))
    unnamed = not first[0] and all(row[0] for row in table.head[1:])
    return seems_so or table.short_header or named or unnamed


def _label_column(table: Table, names: list[str], is_value: Callable[[str], bool]) -> int | None:
    """The column that labels the rows."""
    body, keys = table.head[bool(names) :], [key(name) for name in names]
    column = [row[0] for row in body]
    filled = [cell for cell in column if cell not in MISSING]
    values = 2 * sum(map(is_value, filled)) >= len(filled) > 0
    named = bool(names) and is_label_name(names[0])
    for j, name in enumerate(keys):
        certain = name in ("id", "iid") or (ID_NAME.fullmatch(name) and not (named and keys[0]))
        likely = not named and values and name and is_label_name(name) and is_word(body[0][j])
        if j and (certain or likely) and _mostly_distinct([row[j] for row in body]):
            return j
        if name in ("id", "iid") and not j:
            return 0
    if table.width == 1:
        return None
    if named or (not values and _mostly_distinct(column)):
        return 0
    if all(map(WHOLE.fullmatch, column)) and len(set(column)) >= max(4, 0.98 * len(column)):
        table.reading.warn(
            f"{table.reading.name}: the whole numbers in the first column ({listed(column, 3)}) "
            "were read as IDs. If they are values, set the option id_column to 'none'."
        )
        return 0
    return None


def find_layout(table: Table, seems_headed: bool, is_value: Callable[[str], bool]) -> Layout:
    """The labels of a table, given whether it seems to have a header and what its values are."""
    reading, options, first = table.reading, table.reading.options, table.head[0]
    names, skip = (first, 1) if _has_header(table, seems_headed) else (None, 0)
    body, keys = table.head[skip:], [key(name) for name in (names or ())[:2]]
    if not body:
        raise reading.error("the table has a header but no rows.")
    if options.id_column == "auto" and (
        keys in (["fid", "iid"], ["fid", "id"]) or (not names and _unnamed_family(body, is_value))
    ):
        no_header = "" if names else ", and there is no header"
        reading.note(f"{reading.name}: the first two columns are PLINK's FID and IID{no_header}.")
        return Layout(table, names, 1, 0, skip=skip, orientation="rows")
    if not names and options.header == "auto":
        reading.warn(
            f"{reading.name}: the first row ({listed(first, 3)}) was read as values, not as "
            "names. If it is a header, set the option header to 'yes'."
        )
    if options.id_column != "auto":
        label = _chosen_label(table, names)
    elif label := _label_column(table, names or [], is_value):
        reading.note(f"{reading.name}: the IDs are in column {label + 1}, {shown(first[label])}.")
    family = 0 if label and keys[:1] == ["fid"] else None
    aside = {}
    if label and keys and ROW_NAME.fullmatch(keys[0]) and all(WHOLE.fullmatch(r[0]) for r in body):
        reading.note(f"{reading.name}: the row numbers in the first column are left out.")
        aside["row numbers"] = 0
    return Layout(table, names, label, family, aside, skip, "rows" if keys[:1] == ["iid"] else "")


def numeric_header(table: Table) -> bool:
    """Whether a table of measurements has a header: words above numbers, or numbers in order."""
    first, body = table.head[0], table.head[1:]
    numeric = [
        j
        for j in range(min(table.width, 2000))
        if sum(is_number(row[j]) for row in body) > sum(is_word(row[j]) for row in body)
    ]
    if not numeric or any(is_word(first[j]) for j in numeric):
        return True
    tops = [first[j] for j in numeric]
    if len(tops) < 3 or not all(map(WHOLE.fullmatch, tops)) or len(set(tops)) < len(tops):
        return False
    below = [row[j] for row in body for j in numeric]
    return 2 * sum(bool(WHOLE.fullmatch(cell)) for cell in below) < len(below)
