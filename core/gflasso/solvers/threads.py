"""Sharing the blocks of one problem among threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from gflasso.parallel.blas import single_threaded_blas
from gflasso.solvers.network import Network

SCRATCH = ("flow", "value", "nodes", "label", "cursor", "queue", "census", "stack", "work")
Step = Callable[[Any, Network], Any]
Threads = int | Callable[[], int]  # a number, or a function that is asked again for each step


@contextmanager
def in_threads(
    n_threads: Threads, n_parts: int, net: Network
) -> Iterator[Callable[[Step, Sequence], list]]:
    """Gives each(step, parts), which lists `step(part, net)`. A thread has a network of its own."""
    if n_threads == 1 or n_parts == 1:
        yield lambda step, parts: [step(part, net) for part in parts]
        return
    copies: list[Network] = []

    def each(step: Step, parts: Sequence) -> list:
        results, waiting = [None] * len(parts), enumerate(parts)

        def work(own: Network) -> None:
            try:
                for i, part in waiting:
                    results[i] = step(part, own)
            finally:
                list(waiting)  # after an error, the other threads begin nothing more

        n_helpers = min(n_threads() if callable(n_threads) else n_threads, len(parts)) - 1
        while len(copies) < n_helpers:
            copies.append(net._replace(**{name: getattr(net, name).copy() for name in SCRATCH}))
        helpers = [threads.submit(work, copies[i]) for i in range(n_helpers)]
        work(net)
        for helper in helpers:
            helper.result()
        return results

    with single_threaded_blas(), ThreadPoolExecutor(n_parts - 1, "gflasso-block") as threads:
        yield each
