"""A stop request that Python code and compiled kernels can both see."""

from collections.abc import Callable

import numpy as np

from gflasso.errors import Cancelled

Progress = Callable[[float | None, str], None]  # the share that is done, if known, and a message


class Cancel:
    """Set from any thread to stop the work that was given this object."""

    def __init__(self) -> None:
        # An array, because kernels poll it without the GIL.
        self.flag = np.zeros(1, dtype=np.uint8)
        self._pause: Callable[[], None] | None = None

    def pausing(self, pause: Callable[[], None] | None) -> "Cancel":
        """The same request, whose `check` first calls `pause` to let other work have the core."""
        shared = Cancel()
        shared.flag, shared._pause = self.flag, pause
        return shared

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return bool(self.flag[0])

    def check(self) -> None:
        """Raise `Cancelled` if a stop was requested."""
        if self._pause:
            self._pause()
        if self.flag[0]:
            raise Cancelled
