"""Marker maps: a table of name, chromosome and position, or PLINK's .map, .bim and .pvar."""

from dataclasses import replace

import pandas as pd

from gflasso.io.access.reading import listed, shown
from gflasso.io.formats.plink_text import read_variants
from gflasso.io.parsing.cells import is_number, is_word
from gflasso.io.parsing.names import is_label_name, warn_of_summary
from gflasso.io.parsing.positions import (
    POSITION_KINDS,
    annotation,
    check_marker_rows,
    chromosomes,
    positions,
)
from gflasso.io.parsing.table import Table
from gflasso.tables import Dataset, MarkerMap


def _by_name(table: Table) -> tuple[int, int, int] | None:
    """The columns of marker, chromosome and position."""
    first = table.head[0]
    found = annotation(first)
    kind = next((kind for kind in POSITION_KINDS if kind in found), None)
    free = [j for j in range(table.width) if j not in found.values()]
    if kind is None or not free:
        return None
    named = [j for j in free if first[j] and is_label_name(first[j])]
    return (named or free)[0], found["chrom"], found[kind]


def _distinct(table: Table, column: int) -> int:
    return len({row[column] for row in table.head})


def read(table: Table) -> MarkerMap:
    reading, first = table.reading, table.head[0]
    order = _by_name(table)
    has_header = order is not None or (table.width >= 3 and is_word(first[2]))
    plink = not has_header and table.width in (3, 4, 5, 6)
    if (
        plink
        and (table.width > 3 or _distinct(table, 0) < _distinct(table, 1))
        and is_number(first[2])
    ):
        variants = read_variants(reading, alleles=False)
        names, chrom, pos = variants.names, variants.chrom, variants.pos
        reading.note(f"{reading.name} has no header and was read in PLINK's order of columns.")
    elif order is not None or table.width == 3:
        marker, chromosome, position = order or (0, 1, 2)
        lines, columns = table.columns(int(has_header))
        names, chrom = columns[marker], columns[chromosome]
        check_marker_rows(table, names, chrom, columns[position], lines)
        pos = positions(table, columns[position], lines, position)
        reading.note(
            f"{reading.name}: positions are from the column {shown(first[position])}."
            if order
            else f"{reading.name}: the columns were read as marker, chromosome and position."
        )
    else:
        raise reading.error(
            f"a map needs the columns marker, chr and pos, but the first row is {listed(first)}."
        )
    chrom = chromosomes(chrom)
    markers = pd.DataFrame({"marker": names, "chrom": chrom, "pos": pos})
    markers = markers[~markers["marker"].isin(["", "."])].drop_duplicates()
    if (repeated := markers["marker"].duplicated(keep=False)).any():
        reading.warn(
            f"{reading.name} gives more than one position for "
            f"{listed(markers['marker'][repeated].unique())}, so none is used."
        )
    warn_of_summary(reading, names, "marker")
    if repeated.all():
        raise reading.error("the map places no marker.")
    return MarkerMap(markers[~repeated].reset_index(drop=True), reading.source("map"))


def attach(dataset: Dataset, found: MarkerMap) -> Dataset:
    """The dataset with its map. Markers without names take the map's, if the counts agree."""
    genotypes = dataset.genotypes
    names = genotypes.markers["marker"]
    unnamed = len(names) == len(found.markers) and not names.isin(found.markers["marker"]).any()
    if unnamed and names.tolist() == [f"marker{j}" for j in range(1, len(names) + 1)]:
        source = genotypes.source
        note = f"The markers of {source.name} are named in the order of {found.source.name}."
        genotypes = replace(
            genotypes,
            markers=genotypes.markers.assign(**found.markers),
            source=replace(source, notes=(*source.notes, note)),
        )
    return replace(dataset, genotypes=genotypes, marker_map=found)
