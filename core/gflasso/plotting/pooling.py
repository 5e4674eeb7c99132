"""Matrices reduced to what a heatmap can show. Call these on a worker thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gflasso.association.genes import trait_labels
from gflasso.model.graph import Graph
from gflasso.plotting.modules import mean_by_cell, modules_of
from gflasso.solvers.result import Fit
from gflasso.study import Study
from gflasso.words import brief_names, counted

MAX_CELLS = 400  # along one axis, whatever the screen
ALL_MARKERS_UP_TO = 60
BLOCK_ENTRIES = 1 << 20
LABEL_LENGTH = 16


@dataclass(frozen=True, eq=False)
class Axis:
    """The rows or columns of a heatmap: cell i pools `members[starts[i] : starts[i + 1]]`."""

    members: np.ndarray
    starts: np.ndarray
    labels: list[str]  # on the axis
    details: list[str]  # under the pointer
    colours: list[str] | None = None  # of each cell's module

    @property
    def pooled(self) -> bool:
        return self.members.size > len(self.labels)

    def at(self, place: float) -> np.ndarray:
        """The members of the cell at this place on the axis; none beyond the cells."""
        cell = round(place)
        if not 0 <= cell < self.starts.size - 1:
            return self.members[:0]
        return self.members[self.starts[cell] : self.starts[cell + 1]]

    def cells(self, items: Sequence[int]) -> list[int]:
        """The cells that hold any of these items, in order."""
        found = np.flatnonzero(np.isin(self.members, items))
        return np.unique(np.searchsorted(self.starts, found, side="right") - 1).tolist()


@dataclass(frozen=True, eq=False)
class Picture:
    values: np.ndarray  # float32, rows by columns
    rows: Axis
    columns: Axis


def pooled_axis(
    members: np.ndarray,
    names: Sequence[str] | np.ndarray,
    noun: str,
    cells: int,
    describe: Callable[[int], str] | None = None,
    letters: int = LABEL_LENGTH,
) -> Axis:
    """Share `members` (indices into `names`) evenly among at most `cells` cells."""
    n_cells = min(members.size, cells, MAX_CELLS)
    starts = np.arange(n_cells + 1) * members.size // max(n_cells, 1)
    labels, details = brief_names([names[i] for i in members[starts[:-1]]], letters), []
    for start, stop in pairwise(starts.tolist()):
        first, last = members[start], members[stop - 1]
        if first != last:
            details.append(f"{counted(stop - start, noun)}, {names[first]} to {names[last]}")
        else:
            details.append(describe(first) if describe else names[first])
    return Axis(members, starts, labels, details)


def _largest(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return np.where(high >= -low, high, low).astype(np.float32)


def pool(
    matrix: np.ndarray, rows: np.ndarray, cells: np.ndarray, shape: int, columns: Axis
) -> np.ndarray:
    """Put `matrix[rows]` into the sorted `cells` of `shape` rows, keeping the largest magnitude."""
    high, low = np.zeros((2, shape, len(columns.labels)))
    step = max(1, BLOCK_ENTRIES // matrix.shape[1])
    for start in range(0, rows.size, step):
        block = matrix[rows[start : start + step]]
        into, firsts = np.unique(cells[start : start + step], return_index=True)
        groups = np.split(block, firsts[1:])  # `reduceat` is slow down the rows of a wide matrix
        for extreme, out in ((np.maximum, high), (np.minimum, low)):
            part = np.array([extreme.reduce(group) for group in groups]).take(columns.members, 1)
            out[into] = extreme(out[into], extreme.reduceat(part, columns.starts[:-1], axis=1))
    return _largest(high, low)


def _cell_of(of: Axis, size: int) -> np.ndarray:
    """Each of `size` items' cell. Those that are not members get the last one."""
    cells = np.full(size, len(of.labels) - 1)
    cells[of.members] = np.repeat(np.arange(of.starts.size - 1), np.diff(of.starts))
    return cells


def pool_evenly(matrix: np.ndarray, cells: int = 200) -> np.ndarray:
    """At most `cells` rows and columns, each cell the value of largest magnitude that it covers."""
    rows, columns = (pooled_axis(np.arange(n), [""] * n, "", cells) for n in matrix.shape)
    return pool(matrix, rows.members, _cell_of(rows, len(matrix)), len(rows.labels), columns)


def trait_axis(
    study: Study, cells: int, traits: np.ndarray | None = None, letters: int = LABEL_LENGTH
) -> Axis:
    """All traits, or the chosen ones, in the clustered order."""
    order = np.asarray(study.trait_order)
    members = order if traits is None else order[np.isin(order, traits)]
    axis = pooled_axis(members, trait_labels(study), "trait", cells, letters=letters)
    if not (modules := modules_of(study)):
        return axis
    middles = modules.of[members[(axis.starts[:-1] + axis.starts[1:] - 1) // 2]]
    axis = replace(axis, colours=[modules.colours[m] for m in middles])
    if traits is None and axis.pooled:
        # One trait's name says nothing of its cell, so each module is named at its middle.
        labels = [""] * middles.size
        for m in np.unique(middles[middles < len(modules.names) - 1]):
            labels[int(np.median(np.flatnonzero(middles == m)))] = modules.names[m]
        return replace(axis, labels=labels)
    return axis


def marker_axis(
    study: Study, selected: np.ndarray, cells: int, letters: int = LABEL_LENGTH
) -> Axis:
    """Every marker if there are few. Otherwise the `selected` ones, and one row for the rest."""
    table, total = study.markers, study.data.n_markers
    names, chroms, places = (table[column].array for column in ("marker", "chrom", "pos"))

    def describe(j: int) -> str:
        if not chroms[j] or np.isnan(places[j]):
            return names[j]
        return f"{names[j]} (chromosome {chroms[j]} at {places[j]:,.10g})"

    members = np.arange(total) if total <= ALL_MARKERS_UP_TO else selected
    rows = pooled_axis(members, names, "marker", cells - 1, describe, letters)
    if members.size < total:
        rows.labels.append("all others")
        rows.details.append(f"the other {counted(total - members.size, 'marker')}")
    return rows


def coefficient_picture(fit: Fit, rows: Axis, columns: Axis) -> Picture:
    cells = _cell_of(rows, fit.n_markers)[fit.markers]
    order = np.argsort(cells, kind="stable")
    return Picture(pool(fit.effects, order, cells[order], len(rows.labels), columns), rows, columns)


def correlation_picture(study: Study, traits: Axis) -> Picture:
    """Each cell has the mean of its correlations. Their largest would be mostly noise."""
    values = mean_by_cell(study.correlations, traits.members, traits.starts)
    return Picture(values.astype(np.float32), traits, traits)


def edge_image(graph: Graph, traits: Axis) -> np.ndarray:
    """The strongest edge in each cell of the correlation matrix, in hundredths; 0 for none."""
    n = len(traits.labels)
    cells, shown = _cell_of(traits, graph.n_nodes), np.isin(range(graph.n_nodes), traits.members)
    high, low = np.zeros((2, n * n))
    for start in range(0, graph.n_edges, BLOCK_ENTRIES):
        part = start + np.flatnonzero(shown[graph.edges[start : start + BLOCK_ENTRIES]].all(axis=1))
        flat = cells[graph.edges[part]] @ (n, 1)
        np.maximum.at(high, flat, graph.r[part])
        np.minimum.at(low, flat, graph.r[part])
    high, low = high.reshape(n, n), low.reshape(n, n)
    r = _largest(np.maximum(high, high.T), np.minimum(low, low.T))
    return (np.sign(r) * np.clip(np.abs(r) * 100, 1, 100).round()).astype(np.int8)


def colour_limit(values: np.ndarray) -> float:
    """A round number at or above the largest magnitude, so that the scale seldom moves."""
    largest = float(np.abs(values).max(initial=0.0))
    if not largest:
        return 1.0
    decade = 10.0 ** np.floor(np.log10(largest))
    return float(decade * next(s for s in (1, 1.5, 2, 3, 4, 6, 8, 10) if s * decade >= largest))
