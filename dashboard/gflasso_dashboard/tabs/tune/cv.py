"""Tune's cross-validation: its controls, the error surface and the held-out R-squared."""

from dataclasses import replace
from typing import Any

import numpy as np

from gflasso.selection import CrossValidation, cross_validate
from gflasso.selection.surface import Cell
from gflasso_dashboard.components.data_widgets import Menu
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.surface import Surface, TraitBars
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.tuning import batch_workers, publisher, tuning_of
from gflasso_dashboard.tabs.tune.controls import BESIDE_BUTTON, FamilySwitch, run_button

JOB = "cross-validation"
RHOS = (0.3, 0.5, 0.7)
INVITATION = "Cross-validate to see which penalties best predict samples that the fit has not seen."


def summary(result: CrossValidation, running: bool) -> str:
    best = result.best()
    where = f"lam {best.lam:g}, gamma {best.gamma:g}, rho {best.rho:g}"
    if result.fraction < 1:
        state = "Running" if running else "Stopped"
        return f"{state} at {result.fraction:.0%} · lowest error so far {best.error:.4g} at {where}"
    blank = " · weaker penalties were skipped" if np.isnan(result.errors).any() else ""
    return f"Lowest error {best.error:.4g} at {where} · click a cell to set the sliders{blank}"


class CrossValidationPanels:
    """Runs the job "cross-validation", and draws `Tuning.cross_validation` while Tune is open."""

    def __init__(self, session: Session, families: FamilySwitch) -> None:
        self._session, self._families, self._tuning = session, families, tuning_of(session)
        self._drawn: CrossValidation | None = None
        self.button = run_button(session, JOB, "Cross-validate", self._start)
        self.folds = Menu("Folds", {k: f"{k} folds" for k in (3, 5, 10)}, 5, **BESIDE_BUTTON)
        rhos = {False: "rho as set", True: f"rho {', '.join(map(str, RHOS))}"}
        self.rhos = Menu("Thresholds to try", rhos, False, **BESIDE_BUTTON)
        self.surface, self.bars = Surface(self._use), TraitBars()
        self.caption, self.bars_caption = Text(kind="caption"), Text(kind="caption")
        self.warnings = Text(kind="error", visible=False)
        session.param.watch(lambda _event: session.jobs.discard(JOB), "study")
        # Late, so that a new study has cleared the old result before its sliders redraw it.
        session.param.watch(self._redraw, ["tab", "rho", "lam", "gamma", "tau"], precedence=1)
        session.jobs.param.watch(self._describe, "active")
        self._tuning.param.watch(self._redraw, "cross_validation")
        self._redraw()

    def _start(self) -> None:
        study, settings, groups = (
            self._session.study,
            self._session.settings,
            self._families.groups(),
        )
        rhos = RHOS if self.rhos.value and study.dataset.edges is None else (settings.rho,)
        folds = self.folds.value

        def work(job: Job) -> CrossValidation:
            return cross_validate(
                study,
                folds,
                rhos=rhos,
                tau=settings.tau,
                groups=groups,
                workers=batch_workers(study.problem(replace(settings, rho=rhos[0])), job),
                progress=publisher(job),
                cancel=job.cancel,
            )

        def keep(result: CrossValidation) -> None:
            self._tuning.cross_validation = result

        self._session.jobs.run(JOB, work, label="Cross-validating", on_partial=keep, on_result=keep)

    def _use(self, cell: Cell) -> None:
        result = self._tuning.cross_validation
        at = result.at(cell)
        self._session.param.update(lam=at.lam, gamma=at.gamma, rho=at.rho, tau=result.tau)

    def _current(self, result: CrossValidation) -> Cell | None:
        """The evaluated cell that the sliders are on."""
        session = self._session
        axes = zip(
            (result.rhos, result.gammas, result.lams),
            (session.rho, session.gamma, session.lam),
            strict=True,
        )
        r, g, l = (np.flatnonzero(np.isclose(axis, value, atol=0)) for axis, value in axes)
        if r.size and g.size and l.size and session.tau == result.tau:
            cell = int(r[0]), int(g[0]), int(l[0])
            return None if np.isnan(result.errors[cell]) else cell
        return None

    def _redraw(self, *_events: Any) -> None:
        study, result = self._session.study, self._tuning.cross_validation
        if result is not None and self._session.tab != "Tune":
            return
        if result is not self._drawn:
            self._drawn = result
            self.surface.display(result)
        self._describe()
        if result is None:
            self.bars.display([], np.empty(0))
            self.bars_caption.value = "Cross-validate to see how well markers predict each one."
            return
        current = self._current(result)
        at, order = result.at(current) if current else result.best(), study.trait_order
        self.surface.mark("current", current)
        self.bars.display([study.traits[k] for k in order], result.r2[at.cell][order])
        self.bars_caption.value = (
            f"At {'the sliders' if current else 'the lowest error'}: "
            f"lam {at.lam:g}, gamma {at.gamma:g}"
        )

    def _describe(self, *_events: Any) -> None:
        result, running = self._drawn, JOB in self._session.jobs.active
        words = summary(result, running) if result else "Starting…" if running else INVITATION
        self.caption.param.update(value=words, hint=words)
        self.warnings.value = " ".join(result.warnings()) if result and result.fraction == 1 else ""
        self.warnings.visible = bool(self.warnings.value)
