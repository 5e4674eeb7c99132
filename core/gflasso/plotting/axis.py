"""A heatmap's rows or columns: what each cell holds, and where it lies."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

BORDER = 0.2  # of the view, drawn beyond each of its ends so that a short drag shows no blank


@dataclass(frozen=True, eq=False)
class Axis:
    """Cell i pools `members[starts[i] : starts[i + 1]]`. One more label is a cell for the rest.

    Member m of the whole axis lies at place m, however it is pooled, and in a close-up too.
    """

    members: np.ndarray
    starts: np.ndarray
    labels: list[str]  # on the axis
    details: list[str]  # under the pointer
    colours: list[str] | None = None  # of each cell's module
    narrowed: Callable[[np.ndarray], "Axis"] | None = None  # makes the axis of some members
    overview: "Axis | None" = None  # what a close-up is part of
    origin: float = -0.5  # where the first cell begins
    step: float = 1.0  # a cell's width

    @property
    def whole(self) -> "Axis":
        return self.overview or self

    @property
    def pooled(self) -> bool:
        return self.members.size >= self.starts.size

    @property
    def end(self) -> float:
        return self.origin + len(self.labels) * self.step

    @property
    def places(self) -> list[float]:
        """The cells' centres."""
        return [self.origin + (i + 0.5) * self.step for i in range(len(self.labels))]

    def at(self, place: float) -> np.ndarray:
        """The members of the cell at this place on the axis; none beyond the cells."""
        cell = math.floor((place - self.origin) / self.step)
        if not 0 <= cell < self.starts.size - 1:
            return self.members[:0]
        return self.members[self.starts[cell] : self.starts[cell + 1]]

    def cells(self, items: Sequence[int] | np.ndarray) -> list[int]:
        """The cells that hold any of these items, in order."""
        found = np.flatnonzero(np.isin(self.members, items))
        return np.unique(np.searchsorted(self.starts, found, side="right") - 1).tolist()

    def runs(self, items: Sequence[int]) -> list[np.ndarray]:
        """These items in order, split wherever a cell's width of others lies between two."""
        found = np.flatnonzero(np.isin(self.members, items))
        return np.split(self.members[found], np.flatnonzero(np.diff(found) > self.step) + 1)

    def cell_of(self, size: int) -> np.ndarray:
        """The cell of each of `size` items, or -1."""
        n_cells = self.starts.size - 1
        cells = np.full(size, n_cells if len(self.labels) > n_cells else -1)
        cells[self.whole.members] = -1
        cells[self.members] = np.repeat(np.arange(n_cells), np.diff(self.starts))
        return cells

    def within(self, view: tuple[float, float]) -> "Axis":
        """A close-up of the members between two places, or itself if that would show no more."""
        if self.narrowed is None or not self.pooled:
            return self
        n, n_cells = self.members.size, self.starts.size - 1
        low, high = np.clip(np.sort(view) + 0.5, 0, n)
        border = max(BORDER * (high - low), 2)
        first, last = max(math.floor(low - border), 0), min(math.ceil(high + border), n)
        if last - first == n:
            return self
        part, rest = self.narrowed(self.members[first:last]), slice(n_cells, n_cells + (last == n))
        return replace(
            part,
            labels=part.labels + self.labels[rest],
            details=part.details + self.details[rest],
            overview=self,
            origin=first - 0.5,
        )
