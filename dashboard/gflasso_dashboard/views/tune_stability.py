"""Tune's stability selection: its controls, and the frequency of each locus."""

from typing import Any

import pandas as pd

from gflasso.findings.loci import Loci, find_loci
from gflasso.selection import Stability, stability_selection
from gflasso.selection.path import finished_fit
from gflasso.settings import Settings
from gflasso_dashboard.budget import BUDGET, solver_memory
from gflasso_dashboard.jobs import Job
from gflasso_dashboard.plots.frequencies import Frequencies
from gflasso_dashboard.state import Session
from gflasso_dashboard.tuning import batch_workers, tuning_of
from gflasso_dashboard.views.tune_controls import FamilySwitch, choice, run_button
from gflasso_dashboard.widgets import Text

JOB, DRAWING = "stability", "draw stability"
MAX_LOCI = 15
INVITATION = "Refit on random halves of the samples to see which loci come back."


class StabilityPanel:
    """Runs the job "stability", and draws `Tuning.stability` while Tune is open."""

    def __init__(self, session: Session, families: FamilySwitch) -> None:
        self._session, self._families, self._tuning = session, families, tuning_of(session)
        self._loci: dict[Settings, Loci] = {}
        self._drawn: Stability | None = None
        self._n_loci = 0
        self.button = run_button(session, JOB, "Test stability", self._start)
        self.halves = choice({f"{n} half-samples": n for n in (20, 100, 500)}, 100)
        self.plot = Frequencies()
        self.caption, self.invitation = Text(kind="note"), Text(kind="overlay")
        session.param.watch(self._clear, "study")
        session.param.watch(self._redraw, "tab")
        session.param.watch(self._describe, ["rho", "lam", "gamma", "tau"])
        session.jobs.param.watch(self._describe, "active")
        session.on_close(self._clear)
        self._tuning.param.watch(self._redraw, "stability")
        self._redraw()

    def _clear(self, *_events: Any) -> None:
        self._session.jobs.discard(JOB, DRAWING)
        self._loci = {}

    def _start(self) -> None:
        study, settings = self._session.study, self._session.settings
        halves, groups = self.halves.value, self._families.groups()

        def work(job: Job) -> Stability:
            def report(so_far: Stability) -> None:
                job.progress(so_far.n_done / halves)
                job.publish(so_far)

            workers = batch_workers(study.problem(settings), job)
            return stability_selection(
                study,
                settings,
                halves,
                groups=groups,
                workers=workers,
                progress=report,
                cancel=job.cancel,
            )

        def keep(result: Stability) -> None:
            self._tuning.stability = result

        self._session.jobs.run(
            JOB, work, label="Testing stability", on_partial=keep, on_result=keep
        )

    def _redraw(self, *_events: Any) -> None:
        session, result = self._session, self._tuning.stability
        if result is None:
            self._show(None, None)
        if result is self._drawn or session.tab != "Tune" or session.jobs.running(DRAWING):
            return
        study, known = session.study, self._loci

        def work(job: Job) -> pd.DataFrame:
            settings = result.settings
            problem = study.problem(settings)
            with BUDGET.slot(
                interactive=False, memory=solver_memory(problem), cancel=job.cancel
            ) as slot:
                if settings not in known:
                    fit = finished_fit(problem, job.cancel, progress=lambda _fit: slot.pause())
                    known.clear()
                    known[settings] = find_loci(study, fit)
                return result.locus_table(study, known[settings])

        def show(table: pd.DataFrame) -> None:
            self._show(result, table)
            self._redraw()  # a newer count may have arrived meanwhile

        session.jobs.run(DRAWING, work, on_result=show)

    def _show(self, result: Stability | None, table: pd.DataFrame | None) -> None:
        self._drawn, self._n_loci = result, 0 if table is None else len(table)
        if table is not None:
            table = table.sort_values("frequency", ascending=False, kind="stable").head(MAX_LOCI)
        self.plot.draw(table)
        self._describe()

    def _describe(self, *_events: Any) -> None:
        session, result = self._session, self._drawn
        running = JOB in session.jobs.active or DRAWING in session.jobs.active
        if result is None:
            self.invitation.value = "" if running else INVITATION
            self.caption.value = "Starting…" * running
            return
        self.invitation.value = "" if self._n_loci else "No locus is selected. Lower lam."
        parts = [
            f"{result.n_done} of {result.n_halves} half-samples at lam {result.lam:.3g}, "
            f"gamma {result.gamma:.3g}, rho {result.rho:.3g}"
        ]
        if self._n_loci > MAX_LOCI:
            parts.append(f"the steadiest {MAX_LOCI} of {self._n_loci:,} loci")
        if not result.is_for(session.settings):
            parts.append("the sliders have moved since")
        self.caption.value = " · ".join(parts + result.warnings())
