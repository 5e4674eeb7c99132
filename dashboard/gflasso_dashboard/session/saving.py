"""A visitor's state as an `Analysis`, and back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gflasso.analysis import Analysis, open_analysis
from gflasso.cancel import Cancel
from gflasso.model.problem import Problem
from gflasso.model.settings import Settings
from gflasso_dashboard.serving.budget import BUDGET, Slot
from gflasso_dashboard.session import sources
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import SETTINGS, VIEWS, Session
from gflasso_dashboard.session.tuning import tuning_of


class _Yielding(Cancel):
    """Offers the core to others wherever the work checks for a stop."""

    def __init__(self, cancel: Cancel, slot: Slot) -> None:
        self.flag, self._slot = cancel.flag, slot

    def check(self) -> None:
        self._slot.pause()
        super().check()


@contextmanager
def taking_turns(job: Job) -> Iterator[Cancel]:
    """A share of the server's cores that gives way to anyone's slider."""
    with BUDGET.slot(interactive=False, cancel=job.cancel) as slot:
        yield _Yielding(job.cancel, slot)


def unanswered(session: Session) -> str:
    """Why the fit is not the finished answer to the sliders; empty if it is."""
    if session.jobs.running("exact"):
        return "The solver is still working on these settings."
    if not session.fit_is_current:
        return "There is no fit at these settings."
    if not session.fit.converged:
        return f"The fit is unfinished: {session.fit.describe()}."
    return ""


def snapshot(session: Session) -> Analysis:
    """The state as it stands. A fit of other settings is left out."""
    tuning = tuning_of(session)
    fit = session.fit if session.fit_is_current else None
    smoothed = fit and session.fit_settings.mu == session.mu and session.proxgrad
    return Analysis(
        study=session.study,
        settings=session.settings,
        fit=fit,
        proxgrad=smoothed.history if smoothed else None,
        cross_validation=tuning.cross_validation,
        stability=tuning.stability,
        origin=sources.ORIGINS.get(session.study.dataset),
        view=_view(session),
    )


def _view(session: Session) -> dict[str, Any]:
    study, marker = session.study, session.selected_marker
    return {
        "tab": session.tab,
        "card": session.view,
        "selected_marker": None if marker is None else study.markers["marker"].iloc[marker],
        "selected_traits": [study.traits[k] for k in session.selected_traits],
    }


def _restore_view(session: Session, view: dict[str, Any]) -> None:
    """Take what is valid: the view may come from another release, or from a script."""
    study, marker, traits = session.study, view.get("selected_marker"), view.get("selected_traits")
    rows = np.flatnonzero(study.markers["marker"] == (marker if isinstance(marker, str) else None))
    names = {name for name in traits if isinstance(name, str)} if isinstance(traits, list) else ()
    session.param.update(
        tab=view["tab"] if view.get("tab") in session.tabs else session.tab,
        view=view["card"] if view.get("card") in VIEWS else VIEWS[0],
        selected_marker=int(rows[0]) if len(rows) else None,
        selected_traits=tuple(k for k, name in enumerate(study.traits) if name in names),
    )


def reopen(
    session: Session,
    path: Path,
    *,
    on_done: Callable[[], None],
    on_error: Callable[[str], None],
) -> None:
    """Replace the state by a saved analysis. If that fails, the state stays."""

    def read(job: Job) -> tuple[Analysis, Problem]:
        with taking_turns(job) as cancel:
            analysis = open_analysis(path, job.progress, cancel)
            return analysis, analysis.study.problem(analysis.settings)

    def show(opened: tuple[Analysis, Problem]) -> None:
        analysis, problem = opened
        study, fit = analysis.study, analysis.fit
        settings = Settings(**{name: getattr(analysis.settings, name) for name in SETTINGS})
        if analysis.origin:
            sources.ORIGINS[study.dataset] = analysis.origin
        answer = {}
        if fit and fit.solver == "exact":
            # The solver starts from it, so an optimum that is not unique stays the one saved.
            saved = replace(settings, tol=analysis.settings.tol)
            answer = {"fit": fit, "fit_settings": saved, "problem": problem}

        def done(_study: Any) -> None:
            tuning_of(session).param.update(
                cross_validation=analysis.cross_validation, stability=analysis.stability
            )
            _restore_view(session, analysis.view)
            if analysis.notes:
                session.report(" ".join(analysis.notes))
            on_done()

        session.load(
            lambda *_: study, settings=settings, answer=answer, on_done=done, on_error=on_error
        )

    session.jobs.run("load", read, label="Opening the analysis", on_result=show, on_error=on_error)
