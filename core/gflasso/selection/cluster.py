"""The same tasks on Dask distributed."""

import queue
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from gflasso.cancel import Cancel
from gflasso.errors import InputError
from gflasso.selection.blas import single_threaded_blas
from gflasso.selection.workers import POLL_SECONDS, Pool, Task, Workers
from gflasso.version import __version__

CHECK_SECONDS = 1.0


@contextmanager
def cluster_pool(workers: Workers, shared: Any, cancel: Cancel) -> Iterator[Pool]:
    """Connect for one job. Disconnecting makes the scheduler drop its tasks and data."""
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "gflasso[cluster]".') from None
    cancel.check()
    try:
        client = distributed.Client(
            workers.scheduler, timeout=workers.timeout, set_as_default=False, name="gflasso"
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {workers.scheduler}. Check that it is running, "
            "and that the address looks like tcp://HOST:8786."
        ) from error
    try:
        yield _Cluster(client, workers, shared, cancel)
    except distributed.KilledWorker as error:
        raise InputError(
            "Several Dask workers died on the same task, most likely for lack of memory."
        ) from error
    finally:
        client.close()


class _Sealed:
    """Keeps Dask from searching the data for task graphs."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _arrive(shared: _Sealed, version: str) -> _Sealed:
    if version != __version__:
        raise InputError(f"A Dask worker has gflasso {__version__}, but this is {version}.")
    return shared


def _call(item: _Sealed, function: Task, shared: _Sealed) -> Any:
    """Run a task on a worker, and stop it once nobody waits for it: Dask cannot end a thread."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    cancel, finished = Cancel(), threading.Event()

    def watch() -> None:
        while not finished.wait(POLL_SECONDS):
            if state.state == "cancelled":
                cancel.set()

    threading.Thread(target=watch, name="gflasso-watch", daemon=True).start()
    try:
        with single_threaded_blas():
            return function(shared.value, item.value, cancel)
    finally:
        finished.set()


class _Cluster:
    def __init__(self, client: Any, workers: Workers, shared: Any, cancel: Cancel) -> None:
        self._client, self._workers, self._cancel = client, workers, cancel
        self._checked = self._staffed = time.monotonic()
        # A task's result, unlike scattered data, survives the loss of every worker that holds it.
        key = f"gflasso-data-{uuid.uuid4().hex}"
        with _large_graphs_allowed():
            self._shared = client.submit(_arrive, _Sealed(shared), __version__, key=key)

    def run(self, function: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        self._cancel.check()
        with _large_graphs_allowed():
            futures = self._client.map(
                _call,
                [_Sealed(item) for item in items],
                function=function,
                shared=self._shared,
                key="gflasso-task",
                pure=False,
            )
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting = {future.key: i for i, future in enumerate(futures)}
        for future in futures:
            future.add_done_callback(finished.put)
        try:
            while waiting:
                self._cancel.check()
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                    # A worker can die between finishing a task and handing over its result.
                    result = future.result(timeout=CHECK_SECONDS)
                except TimeoutError:
                    finished.put(future)
                    self._check_workers()
                except queue.Empty:
                    self._check_workers()
                else:
                    self._staffed = time.monotonic()
                    yield waiting.pop(future.key), result
        except (CancelledError, OSError) as error:
            raise self._lost() from error

    def _lost(self) -> InputError:
        return InputError(f"Lost the connection to the Dask scheduler {self._workers.scheduler}.")

    def _check_workers(self) -> None:
        now = time.monotonic()
        if now - self._checked < CHECK_SECONDS:
            return
        self._checked = now
        if self._client.status != "running":
            raise self._lost()
        if self._client.nthreads():
            self._staffed = now
        elif now - self._staffed > self._workers.patience:
            raise InputError(
                f"The Dask scheduler at {self._workers.scheduler} has had no worker for "
                f"{self._workers.patience:g} seconds. Start some with `dask worker`."
            )


def _large_graphs_allowed() -> Any:
    import dask

    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"})
