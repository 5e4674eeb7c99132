"""What threads and clusters both run.

A task is `function(shared, item, cancel)`. Its result depends on those arguments alone, so the
place and the order in which tasks run change nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from gflasso.cancel import Cancel, Progress

POLL_SECONDS = 0.02

Task = Callable[[Any, Any, Cancel], Any]


def silent(*_values: Any) -> None:
    """The `Progress` that shows nothing."""


class Pool(Protocol):
    """Workers that hold the shared data of one job."""

    def run(self, function: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """(position in `items`, result) as tasks finish. Raises `Cancelled` on request."""


def gather(
    pool: Pool, function: Task, items: Sequence[Any], progress: Progress = silent, doing: str = ""
) -> list[Any]:
    """The results in the order of `items`. `progress` gets the share that is done, and `doing`."""
    done = {}
    for i, result in pool.run(function, items):
        done[i] = result
        progress(len(done) / len(items), doing)
    return [done[i] for i in range(len(items))]
