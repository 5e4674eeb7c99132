"""A visitor's cross-validation and stability results, and where such work runs."""

import time
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import param

from gflasso.model.problem import Problem
from gflasso.selection import Workers
from gflasso_dashboard.serving import config
from gflasso_dashboard.serving.budget import BUDGET, solver_memory
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session

PARTIAL_SECONDS = 0.4


class Tuning(param.Parameterized):
    """Results for the session's study; a new study clears them. Setting one shows it in Tune."""

    cross_validation = param.Parameter(default=None, doc="A `CrossValidation`, maybe unfinished.")
    stability = param.Parameter(default=None, doc="A `Stability`, maybe unfinished.")

    def clear(self, *_events: Any) -> None:
        self.param.update(cross_validation=None, stability=None)

    def close(self) -> None:
        # The watchers lead back to the session, which would keep this entry alive.
        self.param.watchers.clear()
        self.clear()


_TUNINGS: WeakKeyDictionary[Session, Tuning] = WeakKeyDictionary()


def tuning_of(session: Session) -> Tuning:
    """The session's results, whether or not its Tune tab has been opened."""
    if session not in _TUNINGS:
        tuning = _TUNINGS[session] = Tuning()
        session.param.watch(tuning.clear, "study")
        session.on_close(tuning.close)
    return _TUNINGS[session]


def publisher(job: Job) -> Callable[[Any], None]:
    """Publishes results so far, with their `fraction`, no faster than they are worth drawing."""
    due = 0.0

    def publish(so_far: Any) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + PARTIAL_SECONDS
            job.progress(so_far.fraction)
            job.publish(so_far)

    return publish


def batch_workers(problem: Problem, job: Job) -> Workers:
    """The server's cluster, or turns on its cores that give way to anyone's slider."""
    memory = solver_memory(problem)
    return Workers(
        n_jobs=BUDGET.cores,
        scheduler=config.current().scheduler,
        gate=lambda: BUDGET.slot(interactive=False, memory=memory, cancel=job.cancel),
    )
