"""Plain tables of dosages or letters, with samples in rows or in columns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gflasso.io.access.reading import Reading, listed
from gflasso.io.parsing.alleles import Counted
from gflasso.io.parsing.cells import MISSING, is_number, is_word
from gflasso.io.parsing.coding import interpret
from gflasso.io.parsing.dosages import read_dosages
from gflasso.io.parsing.layout import Layout, find_layout
from gflasso.io.parsing.letters import CALL, Letters
from gflasso.io.parsing.names import key
from gflasso.io.parsing.orientation import Evidence, orient
from gflasso.io.parsing.positions import (
    POSITION_KINDS,
    annotation,
    check_marker_rows,
    chromosomes,
    positions,
)
from gflasso.io.parsing.table import Table
from gflasso.tables import Genotypes, Samples


def holds_letters(reading: Reading, cells: list[str]) -> bool:
    if reading.options.genotype_codes:
        return True
    tally = Counter(cells)
    letters = sum(n for cell, n in tally.items() if cell not in MISSING and CALL.fullmatch(cell))
    return letters > sum(n for cell, n in tally.items() if is_number(cell))


def call_test(table: Table) -> Callable[[str], bool]:
    """A test of whether a cell is like the calls in this table."""
    options = table.reading.options
    start = min(table.width // 2, 12)  # past any labels
    cells = [cell for row in table.head[1:] or table.head for cell in row[start : start + 2000]]
    letters = holds_letters(table.reading, cells)
    known = {*MISSING, *options.missing, *options.genotype_codes, "-1", "-9"}
    alphabet = set("".join(cells))

    def is_call(cell: str) -> bool:
        if cell in known:
            return True
        if letters:
            return bool(CALL.fullmatch(cell)) and set(cell) <= alphabet
        try:
            padded = len(cell) > 1 and cell[0] == "0" and cell[1].isdigit()
            return not padded and 0 <= float(cell.replace(",", ".")) <= options.ploidy + 0.01
        except ValueError:
            return False

    return is_call


def _without_remarks(layout: Layout, is_call: Callable[[str], bool]) -> Layout:
    """Set aside columns such as sex or population, before or after the calls."""
    names, body, aside = layout.names, layout.table.head[1:], {}
    for j in sorted({*layout.data[:12], *layout.data[-3:]}) if names else ():
        filled = [row[j] for row in body if row[j] not in MISSING]
        words = filled and all(is_word(cell) and not is_call(cell) for cell in filled)
        if names and (words or key(names[j]) in ("sex", "gender")):
            aside[f"column {j}"] = j
    if not names or not aside or len(aside) == len(layout.data):
        return layout
    reading = layout.table.reading
    left_out = listed(names[j] for j in aside.values())
    reading.warn(f"{reading.name}: left out, as holding no genotypes: {left_out}.")
    return replace(layout, aside=layout.aside | aside)


def table_layout(table: Table) -> Layout:
    is_call, first = call_test(table), table.head[0]
    aside = annotation(first)
    for kind, j in list(aside.items()):
        # Samples from a plate are called A1 and A2, as PLINK's alleles are.
        if key(first[j]) in ("a1", "a2") and all(is_call(row[j]) for row in table.head[1:]):
            del aside[kind]
    if aside and table.reading.options.orientation != "rows":
        free = [
            j for j in range(min(max(aside.values()) + 2, table.width)) if j not in aside.values()
        ]
        labels = (j for j in free if not all(is_call(row[j]) for row in table.head[1:]))
        layout = Layout(table, first, next(labels, None), None, aside, 1, "columns")
    else:
        names = first[1:2000] or first
        headed = 2 * sum(not is_call(cell) for cell in names) >= len(names)
        layout = find_layout(table, headed, is_call)
    return _without_remarks(layout, is_call)


def place_of(layout: Layout) -> tuple[list[str] | None, np.ndarray | None]:
    """The chromosomes and positions in the columns beside the calls."""
    chrom = layout.column("chrom")
    j = next((layout.aside[kind] for kind in POSITION_KINDS if kind in layout.aside), None)
    if chrom and j is not None and layout.row_labels:
        check_marker_rows(layout.table, layout.row_labels, chrom, layout.kept[j], layout.lines)
    pos = None if j is None else positions(layout.table, layout.kept[j], layout.lines, j)
    return chrom and chromosomes(chrom), pos


def read(table: Table, other: Evidence | None = None) -> Genotypes:
    reading, layout = table.reading, table_layout(table)
    if holds_letters(reading, layout.sample()):
        letters = Letters.read(layout)
        orientation = orient(layout, other)
        result = interpret(letters, orientation == "rows")
    else:
        matrix = read_dosages(layout)
        orientation = orient(layout, other)
        result = Counted(matrix if orientation == "rows" else matrix.T)
        if layout.names and {"ref", "alt"} <= set(layout.aside):
            alt = layout.names[layout.aside["alt"]]
            reading.warn(f"{reading.name}: the dosages were taken to count the allele under {alt}.")
            result = Counted(result.calls, None, layout.column("alt"), layout.column("ref"))
        else:
            reading.note(f"{reading.name} does not say which allele its dosages count.")
    names = layout.column_labels if orientation == "rows" else layout.row_labels
    samples = Samples(layout.sample_ids(orientation), tuple(layout.families or ()) or None)
    return result.genotypes(reading, "table", samples, names, *place_of(layout))
