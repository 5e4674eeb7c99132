"""Plain tables of dosages or letters, with samples in rows or in columns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gflasso.io.alleles import Counted
from gflasso.io.cells import MISSING, is_number
from gflasso.io.dosages import read_dosages
from gflasso.io.layout import Evidence, Layout, find_layout, orient
from gflasso.io.letters import CALL, Letters, interpret
from gflasso.io.markers import genotypes
from gflasso.io.positions import POSITION_KINDS, annotation, positions
from gflasso.io.reading import Reading
from gflasso.io.table import Table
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


def table_layout(table: Table) -> Layout:
    is_call, first = call_test(table), table.head[0]
    if (aside := annotation(first)) and not all(is_call(row[aside["chrom"]]) for row in table.head):
        free = [j for j in range(max(aside.values()) + 2) if j not in aside.values()]
        labels = [
            j for j in free if j < table.width and not all(is_call(r[j]) for r in table.head[1:])
        ]
        return Layout(table, first, labels[0] if labels else None, None, aside, 1, "columns")
    names = first[1:2000] or first
    return find_layout(table, 2 * sum(not is_call(cell) for cell in names) >= len(names), is_call)


def place_of(layout: Layout) -> tuple[list[str] | None, np.ndarray | None]:
    """The chromosomes and positions in the columns beside the calls."""
    kind = next((kind for kind in POSITION_KINDS if kind in layout.aside), None)
    if kind is None:
        return layout.column("chrom"), None
    column = layout.aside[kind]
    return layout.column("chrom"), positions(
        layout.table, layout.kept[column], layout.lines, column
    )


def read(table: Table, other: Evidence | None = None) -> Genotypes:
    reading, layout = table.reading, table_layout(table)
    if holds_letters(reading, layout.sample()):
        letters = Letters.read(layout)
        orientation = orient(reading, layout, other)
        result = interpret(letters, orientation == "rows")
    else:
        matrix = read_dosages(layout)
        orientation = orient(reading, layout, other)
        result = Counted(matrix if orientation == "rows" else matrix.T)
        if layout.names and {"ref", "alt"} <= set(layout.aside):
            alt = layout.names[layout.aside["alt"]]
            reading.warn(f"{reading.name}: the dosages were taken to count the allele under {alt}.")
            result = Counted(result.calls, None, layout.column("alt"), layout.column("ref"))
        else:
            reading.note(f"{reading.name} does not say which allele its dosages count.")
    names = layout.column_labels if orientation == "rows" else layout.row_labels
    samples = Samples(layout.sample_ids(orientation))
    if layout.families:
        samples = replace(samples, families=tuple(layout.families))
    markers = result.markers(reading, names, *place_of(layout))
    return genotypes(reading, "table", result.calls, samples, markers)
