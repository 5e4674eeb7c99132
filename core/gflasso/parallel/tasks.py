"""What threads and clusters both run.

A task is `function(shared, item, cancel)`. Its result depends on those arguments alone, so the
place and the order in which tasks run change nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from gflasso.cancel import Cancel

POLL_SECONDS = 0.02

Task = Callable[[Any, Any, Cancel], Any]


class Pool(Protocol):
    """Workers that hold the shared data of one job."""

    def run(self, function: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """(position in `items`, result) as tasks finish. Raises `Cancelled` on request."""
