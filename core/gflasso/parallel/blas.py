"""One BLAS thread for each task, so that tasks and not matrix products fill the cores."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders = 0
_held: Any = None


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (a second BLAS, which can be limited only once it is loaded)

    return ThreadpoolController().select(user_api="blas")


def _limit() -> Any:
    return _libraries().limit(limits=1)


def _in_temporary_thread(action: Callable[[], Any]) -> Any:
    """While the thread that set a limit lives, threadpoolctl lets no other thread change it."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(action).result()


def _hold() -> None:
    global _holders, _held
    with _lock:
        if _holders == 0:
            _held = _in_temporary_thread(_limit)
        _holders += 1


@cache
def limit_blas() -> None:
    """Give BLAS one thread for the rest of the process's life, as a server does."""
    _hold()
    _limit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """OpenBLAS's limit is process-wide, so the first task in sets it and the last out lifts it."""
    global _holders
    _hold()
    try:
        with _limit():  # for libraries whose limit is each thread's own, such as MKL
            yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _in_temporary_thread(_held.restore_original_limits)
