"""Sharing the blocks of one problem among threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from gflasso.parallel.blas import single_threaded_blas
from gflasso.solvers.network import Network

SCRATCH = ("flow", "value", "nodes", "label", "cursor", "queue", "census", "stack", "work")
Step = Callable[[Any, Network], Any]


@contextmanager
def in_threads(n_threads: int, net: Network) -> Iterator[Callable[[Step, Sequence], list]]:
    """Gives each(step, parts), which lists `step(part, net)`. A thread has a network of its own."""
    if n_threads == 1:
        yield lambda step, parts: [step(part, net) for part in parts]
        return
    own = threading.local()

    def begin() -> None:
        own.net = net._replace(**{name: getattr(net, name).copy() for name in SCRATCH})

    def run(step: Step, part: Any) -> Any:
        return step(part, own.net)

    with single_threaded_blas(), ThreadPoolExecutor(n_threads, "gflasso-block", begin) as threads:
        yield lambda step, parts: list(threads.map(partial(run, step), parts))
