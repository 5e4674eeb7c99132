"""Whether a plain table has its samples in rows or in columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gflasso.io.access.reading import shown
from gflasso.io.parsing.layout import Layout
from gflasso.io.parsing.names import ID_NAME, SAMPLE_NAME, VARIABLE_LABEL, VARIABLE_NAME, key
from gflasso.tables import Samples

_Clue = tuple[str, str] | None  # the side, and the reason


def _loose(labels: Sequence[str]) -> set[str]:
    """IDs without what programs tend to change: case, punctuation, zeros and R's X."""
    own = (label for label in labels[:200_000] if not re.fullmatch(r"V\d+", label))  # R's filler
    return {re.sub(r"^x(?=\d)", "", key(label)).lstrip("0") or "0" for label in own}


@dataclass(frozen=True)
class Evidence:
    """What another file of the same study says about the samples."""

    name: str
    ids: frozenset[str]
    counts: frozenset[int]

    @classmethod
    def of(cls, name: str, samples: Samples, count: int) -> "Evidence":
        ids = samples.ids or ()
        joined = list(map("_".join, zip(samples.families or (), ids, strict=False)))
        return cls(name, frozenset(_loose(ids) | _loose(joined)), frozenset([count]))

    @classmethod
    def of_either_side(cls, layout: Layout) -> "Evidence":
        """From a table that has been read and may not be oriented yet."""
        name = layout.table.reading.name
        labels = Samples(tuple(layout.row_labels or ()), tuple(layout.families or ()))
        sides = {
            "rows": cls.of(name, labels, len(layout.lines)),
            "columns": cls.of(name, Samples(tuple(layout.column_labels or ())), len(layout.data)),
        }
        if stated := _stated(layout):
            return sides[stated]
        rows, columns = sides.values()
        likely = _by_labels(layout)
        counts = sides[likely[0]].counts if likely else rows.counts | columns.counts
        return cls(name, rows.ids | columns.ids, counts)


def _stated(layout: Layout) -> str:
    return layout.orientation or layout.table.reading.options.orientation.replace("auto", "")


def _labels(layout: Layout) -> dict[str, list[str]]:
    return {"rows": layout.row_labels or [], "columns": layout.column_labels or []}


def _corner(layout: Layout) -> str:
    return layout.names[layout.label] if layout.names and layout.label is not None else ""


def _by_ids(layout: Layout, other: Evidence) -> _Clue:
    if not other.ids:
        return None
    matching = [side for side, ids in _labels(layout).items() if len(_loose(ids) & other.ids) > 1]
    return (matching[0], f"their labels match IDs in {other.name}") if len(matching) == 1 else None


def _by_labels(layout: Layout) -> _Clue:
    corner = _corner(layout)
    if VARIABLE_NAME.fullmatch(key(corner)):
        return "columns", f"the rows are labelled {shown(corner)}"
    for side, labels in zip(("columns", "rows"), _labels(layout).values(), strict=True):
        some = labels[:200]
        if 2 * sum(bool(VARIABLE_LABEL.fullmatch(label)) for label in some) > len(some):
            return side, f"labels such as {shown(some[0])} are not samples"
    # A bare "id" also heads the features of MatrixEQTL's tables.
    if key(corner) != "id" and any(p.fullmatch(key(corner)) for p in (ID_NAME, SAMPLE_NAME)):
        return "rows", f"the rows are labelled {shown(corner)}"
    return None


def _by_count(layout: Layout, other: Evidence) -> _Clue:
    sizes = {"rows": len(layout.lines), "columns": len(layout.data)}
    fitting = [side for side, size in sizes.items() if size in other.counts]
    if len(fitting) != 1:
        return None
    side = fitting[0]
    labels = _loose(_labels(layout)[side])
    if labels and other.ids and not labels & other.ids and side == "columns" and layout.row_labels:
        return None  # more likely, the samples are in rows and their IDs do not match
    return side, f"{other.name} also has {sizes[side]:,} samples"


def orient(layout: Layout, other: Evidence | None) -> str:
    """Where the samples are, once the values have been read: "rows" or "columns"."""
    if stated := _stated(layout):
        return stated
    reading = layout.table.reading
    other = other or Evidence("", frozenset(), frozenset())
    found = _by_ids(layout, other) or _by_labels(layout) or _by_count(layout, other)
    if not found and key(_corner(layout)) == "id":
        found = "rows", f"the rows are labelled {shown(_corner(layout))}"
    if found:
        reading.note(f"{reading.name}: samples are in {found[0]}, since {found[1]}.")
        return found[0]
    reading.warn(
        f"{reading.name}: nothing shows whether samples are in rows or in columns, and the "
        f"{len(layout.lines):,} rows were taken as samples. If that is wrong, set the option "
        "orientation to 'columns'."
    )
    return "rows"
