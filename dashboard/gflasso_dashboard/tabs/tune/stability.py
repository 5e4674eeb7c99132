"""Tune's stability selection: its controls, and the frequency of each locus."""

from typing import Any

import pandas as pd

from gflasso.findings.loci import Loci, find_loci
from gflasso.model.settings import Settings
from gflasso.selection import Stability, stability_selection
from gflasso.selection.path import finished_fit
from gflasso_dashboard.components.data_widgets import Menu
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.frequencies import Frequencies
from gflasso_dashboard.serving.budget import BUDGET, solver_memory
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.tuning import batch_workers, publisher, tuning_of
from gflasso_dashboard.tabs.tune.controls import BESIDE_BUTTON, FamilySwitch, run_button

JOB, DRAWING = "stability", "draw stability"
MAX_LOCI = 15
INVITATION = "See which loci come back in random halves of the samples."


class StabilityPanel:
    """Runs the job "stability", and draws `Tuning.stability` while Tune is open."""

    def __init__(self, session: Session, families: FamilySwitch) -> None:
        self._session, self._families, self._tuning = session, families, tuning_of(session)
        self._loci: dict[Settings, Loci] = {}
        self._drawn: Stability | None = None
        self._n_loci = 0
        self.button = run_button(session, JOB, "Test stability", self._start)
        halves = {n: f"{n} half-samples" for n in (20, 100, 500)}
        self.halves = Menu("Half-samples", halves, 100, **BESIDE_BUTTON)
        self.plot = Frequencies()
        self.caption = Text(kind="note")
        session.param.watch(self._clear, "study")
        session.param.watch(self._redraw, "tab", precedence=1)
        session.param.watch(self._describe, ["rho", "lam", "gamma", "tau"])
        session.jobs.param.watch(self._describe, "active")
        session.on_close(self._loci.clear)
        self._tuning.param.watch(self._redraw, "stability")
        self._redraw()

    def _clear(self, *_events: Any) -> None:
        self._session.jobs.discard(JOB, DRAWING)
        self._loci.clear()

    def _start(self) -> None:
        study, settings = self._session.study, self._session.settings
        halves, groups = self.halves.value, self._families.groups()

        def work(job: Job) -> Stability:
            workers = batch_workers(study.problem(settings), job)
            return stability_selection(
                study,
                settings,
                halves,
                groups=groups,
                workers=workers,
                progress=publisher(job),
                cancel=job.cancel,
            )

        def keep(result: Stability) -> None:
            self._tuning.stability = result

        self._session.jobs.discard(DRAWING)
        self._session.jobs.run(
            JOB, work, label="Testing stability", on_partial=keep, on_result=keep
        )

    def _redraw(self, *_events: Any) -> None:
        session, result = self._session, self._tuning.stability
        if result is None:
            self._show(None, None)
        if result is self._drawn or session.tab != "Tune" or session.jobs.running(DRAWING):
            return
        study, settings = session.study, result.settings
        known = self._loci.get(settings)
        start = session.fit if session.fit and result.is_for(session.fit_settings) else None

        def work(job: Job) -> tuple[Loci, pd.DataFrame]:
            problem = study.problem(settings)
            memory = solver_memory(problem)
            with BUDGET.slot(interactive=False, memory=memory, cancel=job.cancel) as slot:
                loci = known or find_loci(
                    study,
                    finished_fit(problem, job.cancel, start=start, progress=lambda _: slot.pause()),
                )
                return loci, result.locus_table(study, loci)

        def show(answer: tuple[Loci, pd.DataFrame]) -> None:
            self._loci.clear()
            self._loci[settings] = answer[0]
            self._show(result, answer[1])
            self._redraw()  # a newer count may have arrived meanwhile

        session.jobs.run(DRAWING, work, label="" if known else "Finding loci", on_result=show)

    def _show(self, result: Stability | None, table: pd.DataFrame | None) -> None:
        self._drawn, self._n_loci = result, 0 if table is None else len(table)
        if table is not None:
            table = table.sort_values("frequency", ascending=False, kind="stable").head(MAX_LOCI)
        self.plot.display(table)
        self._describe()

    def _describe(self, *_events: Any) -> None:
        session, result = self._session, self._drawn
        running = JOB in session.jobs.active or DRAWING in session.jobs.active
        if result is None:
            self.caption.value = "Starting…" if running else INVITATION
            return
        parts = [
            f"{result.n_done} of {result.n_halves} half-samples at lam {result.lam:.3g}, "
            f"gamma {result.gamma:.3g}, rho {result.rho:.3g}"
        ]
        if not self._n_loci:
            parts.append("no locus is selected, so lower lam")
        if self._n_loci > MAX_LOCI:
            parts.append(f"the steadiest {MAX_LOCI} of {self._n_loci:,} loci")
        if not result.is_for(session.settings):
            parts.append("the sliders have moved since")
        self.caption.value = " · ".join(parts + result.warnings())
