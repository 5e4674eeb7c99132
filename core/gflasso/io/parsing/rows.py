"""Collect rows of values compactly, within the limits on size and memory."""

import numpy as np

from gflasso.io.access import limits
from gflasso.io.access.reading import Reading
from gflasso.tables import MISSING_CALL


class Rows:
    """A matrix that grows row by row in one buffer, and widens its type only when it must."""

    def __init__(self, reading: Reading, width: int, dtype: type = np.int8) -> None:
        self.reading, self.width, self.dtype = reading, width, dtype
        self.count, self._buffer, self._checked = 0, bytearray(), 0

    def add(self, row: np.ndarray) -> None:
        self._buffer += row.astype(self.dtype, copy=False).tobytes()
        self.count += 1
        limits.check_count(self.reading.name, self.count, limits.MAX_MARKERS, "rows")
        limits.check_count(self.reading.name, self.count * self.width, limits.MAX_CALLS, "values")
        if len(self._buffer) > self._checked + 2**26:
            self._checked = len(self._buffer)
            limits.check_memory(self.reading.name, self._checked // 2)

    def add_dosages(self, row: np.ndarray) -> None:
        """Add floats, with NaN where missing. They are kept as int8 while all are whole."""
        if self.dtype == np.int8:
            filled = np.where(np.isnan(row), MISSING_CALL, row)
            whole = filled.astype(np.int8)
            if (whole == filled).all():
                self.add(whole)
                return
            limits.check_memory(self.reading.name, 5 * len(self._buffer))
            earlier = self.matrix()
            self.count, self._buffer, self.dtype = 0, bytearray(), np.float32
            for calls in earlier:
                self.add_calls(calls)
        self.add(row)

    def add_calls(self, row: np.ndarray) -> None:
        """Add int8 calls, with `MISSING_CALL`."""
        self.add(row if self.dtype == np.int8 else np.where(row == MISSING_CALL, np.nan, row))

    def matrix(self) -> np.ndarray:
        return np.frombuffer(self._buffer, self.dtype).reshape(self.count, self.width)
