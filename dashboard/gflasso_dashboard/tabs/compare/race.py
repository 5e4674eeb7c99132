"""Compare's solver race: its controls, curves and table."""

import time
from contextlib import AbstractContextManager
from typing import Any

from gflasso.evaluation.race import MUS, TOLERANCE, Lane, Race, race
from gflasso.model.settings import Settings
from gflasso.solvers.conic import FORMS, MAX_BYTES, conic_memory
from gflasso_dashboard.components.data_widgets import DataGrid, Menu
from gflasso_dashboard.components.text import duration
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.lanes import LanePlots
from gflasso_dashboard.serving.budget import BUDGET, LARGE_SHARE, Slot, solver_memory
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.tuning import PARTIAL_SECONDS
from gflasso_dashboard.tabs.tune.controls import BESIDE_BUTTON, run_button

JOB = "race"
INVITATION = "Press Race to run each solver in turn, from zero, at the sliders' settings."
COLUMNS = ["solver", "distance", "iterations", "time", "outcome"]


def _row(lane: Lane) -> list[str]:
    if not lane.distance.size:
        return [lane.name, "–", "–", "–", lane.outcome]
    distance, seconds = lane.distance[-1], lane.seconds[-1]
    return [
        lane.name,
        f"{distance:.1e}" if distance > TOLERANCE else f"≤ {TOLERANCE:.0e}",
        f"{lane.iteration[-1]:,.0f}",
        duration(seconds) if seconds >= 1e-3 else "< 1 ms",
        lane.outcome,
    ]


def _reasons(lanes: tuple[Lane, ...]) -> str:
    names: dict[str, list[str]] = {}
    for lane in lanes:
        if lane.reason:
            names.setdefault(lane.reason, []).append(lane.name)
    return "\n".join(f"{' and '.join(who)}: {reason}" for reason, who in names.items())


class RacePanel:
    """Runs the job "race"."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._asked: Settings | None = None
        self._failure = self._cleared = ""
        self.button = run_button(session, JOB, "Race", self._start)
        limits = {n: f"{n} s a solver" for n in (1, 3, 10, 60)}
        self.seconds = Menu("Time limit", limits, 3, **BESIDE_BUTTON)
        self.caption, self.stale = Text(kind="note"), Text(kind="error", visible=False)
        self.plots, self.reasons = LanePlots(), Text(kind="note")
        self.table = DataGrid(label="Solver race", columns=COLUMNS, sizing_mode="stretch_both")
        session.param.watch(self._new_study, "study")
        session.param.watch(self._moved, ["rho", "lam", "gamma", "mu", "tau"], precedence=1)
        self._show(Race.at_start())

    def _new_study(self, *_events: Any) -> None:
        self._cleared = "The data have changed, so the race was cleared. " * bool(self._asked)
        self._asked, self._failure = None, ""
        self._session.jobs.discard(JOB)
        self._show(Race.at_start())

    def _moved(self, *_events: Any) -> None:
        self._failure = ""
        self._describe()

    def _start(self) -> None:
        study, settings = self._session.study, self._session.settings
        mus, seconds = (*MUS, settings.mu), self.seconds.value

        def work(job: Job) -> Race:
            problem, due, stage = study.problem(settings), 0.0, [""]

            def gate(solver: str) -> AbstractContextManager[Slot]:
                need = conic_memory(problem) if solver in FORMS else solver_memory(problem, solver)
                return BUDGET.slot(interactive=False, memory=int(need), cancel=job.cancel)

            def report(so_far: Race) -> None:
                nonlocal due, stage
                # A new outcome cannot wait: QP and SOCP are silent until they end.
                outcomes = [lane.outcome for lane in so_far.lanes]
                if outcomes != stage or time.monotonic() >= due:
                    due, stage = time.monotonic() + PARTIAL_SECONDS, outcomes
                    job.progress(so_far.fraction)
                    job.publish(so_far)

            return race(
                problem,
                mus,
                seconds=seconds,
                max_bytes=min(MAX_BYTES, LARGE_SHARE * BUDGET.memory),
                gate=gate,
                progress=report,
                cancel=job.cancel,
            )

        def failed(reason: str) -> None:
            self._asked, self._failure = None, reason
            self._show(Race.at_start())

        self._asked, self._failure, self._cleared = settings, "", ""
        self._show(Race.at_start(mus))
        self._session.jobs.run(
            JOB,
            work,
            label="Racing the solvers",
            on_partial=self._show,
            on_result=self._show,
            on_error=failed,
        )

    def _show(self, result: Race) -> None:
        self.result = result
        self.plots.display(result.lanes)
        self.table.rows = [_row(lane) for lane in result.lanes]
        self.reasons.value = _reasons(result.lanes)
        self._describe()

    def _describe(self) -> None:
        asked, optimum, alarm = self._asked, self.result.optimum, self._failure
        if asked is None:
            self.caption.value = self._cleared + INVITATION
        else:
            goal = "no optimum yet" if optimum is None else f"certified optimum {optimum:.3f}"
            self.caption.value = (
                f"At rho {asked.rho:.4g}, lam {asked.lam:.4g}, gamma {asked.gamma:.4g} · {goal} · "
                "times leave out pauses for other work · QP and SOCP give only their end point"
            )
            if asked != self._session.settings:
                alarm = "Out of date: the sliders have moved since. Race again to follow them."
        self.stale.param.update(value=alarm, visible=bool(alarm))
