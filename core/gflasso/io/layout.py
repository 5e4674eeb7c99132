"""Which cells of a plain table are labels, and which way round it lies."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from gflasso.io.cells import MISSING, is_number, is_word, key
from gflasso.io.reading import Reading, listed, shown
from gflasso.io.table import Table

ID_NAME = re.compile(r"i?id|ids|(sample|individual|indiv|ind|subject)(s|id|name)?")
SAMPLE_NAME = re.compile(
    r"(taxa|taxon|line|strain|accession|animal|mouse|plant|patient|participant|donor|genotype|"
    r"entry|variety|cultivar|segregant|ril|clone|person|ecotype)(s|id|name)?|eid|gid"
)
VARIABLE_NAME = re.compile(
    r"(snp|marker|variant|locus|rs|site|gene|probe|probeset|transcript|phenotype|trait|"
    r"covariate|feature|target|variable|metabolite|protein)(s|id|name|symbol)?|pid|idref"
)
ROW_NAME = re.compile(r"|unnamed0|rownames?|index|names?")
VARIABLE_LABEL = re.compile(
    r"(rs|pc|snp|marker|gene|trait|inferredcov|peer|factor|ens[a-z]*[gt])[-_. ]?\d.*|age|sex|gender"
    r"|\w+:\d+(:.*)?",
    re.IGNORECASE,
)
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
        ids = self.row_labels if orientation == "rows" else self.column_labels
        if ids is not None and "" in ids:
            i = ids.index("")
            in_rows = orientation == "rows"
            place = self.table.place(self.lines[i], self.label) if in_rows else self.place(0, i)
            raise self.table.reading.error("this sample has no ID. Add it.", place)
        return None if ids is None else tuple(ids)


def is_label_name(name: str) -> bool:
    return any(p.fullmatch(key(name)) for p in (ID_NAME, SAMPLE_NAME, VARIABLE_NAME, ROW_NAME))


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
    if all(map(is_value, first + second)):
        whole = all(map(WHOLE.fullmatch, first + second))
        return (
            whole
            and len(set(second)) == len(second) > 3
            and len(set(first)) in (1, len(first))
            and (first == second or len(set(first)) == 1)
        )
    labels = all(is_word(cell) or WHOLE.fullmatch(cell) for cell in second)
    return (
        labels
        and _mostly_distinct(second)
        and (first == second or any(map(is_word, second)) or len(set(first)) < len(set(second)))
    )


def find_layout(table: Table, has_header: bool, is_value: Callable[[str], bool]) -> Layout:
    """The labels of a table, given whether it seems to have a header and what its values are."""
    reading, options = table.reading, table.reading.options
    first = table.head[0]
    corner = key(first[0])
    if options.header != "auto":
        has_header = options.header == "yes"
    elif not has_header:
        named = is_word(first[0]) and corner != "" and is_label_name(corner)
        unnamed = not first[0] and all(row[0] for row in table.head[1:])
        has_header = table.short_header or named or unnamed or corner == "fid"
        if not has_header:
            reading.warn(
                f"{reading.name}: the first row ({listed(first, 3)}) was read as values, not as "
                "names. If it is a header, set the option header to 'yes'."
            )
    names, skip = (first, 1) if has_header else (None, 0)
    body = table.head[skip:]
    if not body:
        raise reading.error("the table has a header but no rows.")
    keys = [key(name) for name in names or ()]
    if options.id_column != "auto":
        label = _chosen_label(table, names)
        family = 0 if keys[:1] == ["fid"] and label else None
        return Layout(table, names, label, family, skip=skip)
    if keys[:2] in (["fid", "iid"], ["fid", "id"]) or (
        not names and _unnamed_family(body, is_value)
    ):
        reading.note(f"{reading.name}: the first two columns are PLINK's FID and IID.")
        return Layout(table, names, 1, 0, skip=skip, orientation="rows")
    column = [row[0] for row in body]
    label = next((j for j, name in enumerate(keys) if ID_NAME.fullmatch(name)), None)
    if label and not _mostly_distinct([row[label] for row in body]):
        label = None
    aside = {}
    if label and ROW_NAME.fullmatch(keys[0]) and all(map(WHOLE.fullmatch, column)):
        aside["row numbers"] = 0
    elif label and keys[0] and is_label_name(keys[0]) and keys[label] not in ("id", "iid"):
        label = 0
    if label is None and table.width > 1:
        filled = [cell for cell in column if cell not in MISSING]
        named = names is not None and is_label_name(names[0])
        if named and (_mostly_distinct(column) or not all(map(is_value, filled))):
            label = 0
        elif 2 * sum(not is_value(cell) for cell in filled) > len(column):
            label = 0 if _mostly_distinct(column) else None
        elif all(map(WHOLE.fullmatch, column)) and len(set(column)) >= max(4, 0.98 * len(column)):
            label = 0
            reading.warn(
                f"{reading.name}: the whole numbers in the first column ({listed(column, 3)}) were "
                "read as IDs. If they are values, set the option id_column to 'none'."
            )
    if label:
        reading.note(f"{reading.name}: the IDs are in column {label + 1}, {shown(first[label])}.")
    orientation = "rows" if keys[:1] == ["iid"] else ""
    return Layout(table, names, label, None, aside, skip, orientation)


@dataclass(frozen=True)
class Evidence:
    """What another file of the same study says about the samples."""

    name: str
    ids: frozenset[str] = frozenset()
    counts: frozenset[int] = frozenset()


def loose(label: str) -> str:
    """An ID without what programs tend to change: case, punctuation, zeros and R's X."""
    return re.sub(r"^x(?=\d)", "", key(label)).lstrip("0") or "0"


def _by_evidence(layout: Layout, other: Evidence) -> tuple[str, str] | None:
    sides = {"rows": layout.row_labels or [], "columns": layout.column_labels or []}
    shared = {}
    for side, labels in sides.items():
        found = {loose(label) for label in labels[:200_000]} & other.ids
        shared[side] = len(found) / max(min(len(labels), len(other.ids)), 1) * (len(found) > 1)
    for side, opposite in (("rows", "columns"), ("columns", "rows")):
        if shared[side] > 0 and shared[opposite] == 0:
            return side, f"their labels match IDs in {other.name}"
    sizes = {"rows": len(layout.lines), "columns": len(layout.data)}
    fitting = [side for side, size in sizes.items() if size in other.counts]
    if len(fitting) == 1 and not (other.ids and sides[fitting[0]] and not any(shared.values())):
        return fitting[0], f"{other.name} also has {sizes[fitting[0]]:,} samples"
    return None


def _by_labels(layout: Layout) -> tuple[str, str] | None:
    corner = layout.names[layout.label] if layout.names and layout.label is not None else ""
    if VARIABLE_NAME.fullmatch(key(corner)):
        return "columns", f"the rows are labelled {shown(corner)}"
    sides = {"columns": layout.row_labels, "rows": layout.column_labels}
    for side, labels in sides.items():
        some = (labels or [])[:200]
        if 2 * sum(bool(VARIABLE_LABEL.fullmatch(label)) for label in some) > len(some):
            return side, f"labels such as {shown(some[0])} are not samples"
    if ID_NAME.fullmatch(key(corner)) or SAMPLE_NAME.fullmatch(key(corner)):
        return "rows", f"the rows are labelled {shown(corner)}"
    return None


def orient(reading: Reading, layout: Layout, other: Evidence | None) -> str:
    """Where the samples are, once the values have been read: "rows" or "columns"."""
    if layout.orientation:
        return layout.orientation
    if reading.options.orientation != "auto":
        return reading.options.orientation
    found = (_by_evidence(layout, other) if other else None) or _by_labels(layout)
    if found:
        reading.note(f"{reading.name}: samples are in {found[0]}, since {found[1]}.")
        return found[0]
    reading.warn(
        f"{reading.name}: nothing shows whether samples are in rows or in columns, and the "
        f"{len(layout.lines):,} rows were taken as samples. If that is wrong, set the option "
        "orientation to 'columns'."
    )
    return "rows"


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
