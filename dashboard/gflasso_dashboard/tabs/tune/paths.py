"""Tune's coefficient paths, against lam and against gamma."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from gflasso.model.settings import Settings
from gflasso.selection.path import Path, walk
from gflasso.study import Study
from gflasso.words import counted
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.paths import PathPlot
from gflasso_dashboard.serving.budget import BUDGET, solver_memory
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.tuning import PARTIAL_SECONDS

POINTS = 25
MAX_LINES = 150
FIT_SECONDS = 5.0
HINT = "Each line is one marker's effect on one trait, coloured by marker. The rule is the slider."
COLOURS = ("#e2703a", "#3b8bd9", "#14a38b", "#9a6fe0", "#d4a017", "#d6609a", "#56b4e9", "#8590a0")


class PathPanel:
    """Follows one penalty with the other sliders as they stand, while Tune is open.

    `colours` gives each marker its colour, and is shared so that both paths agree.
    """

    def __init__(self, session: Session, penalty: str, label: str, colours: dict[str, str]) -> None:
        self._session, self._penalty, self._colours = session, penalty, colours
        self._job = f"{penalty} path"
        self._wanted: tuple[Settings, float, float] | None = None
        self.plot, self.caption = PathPlot(penalty, label), Text(kind="caption", hint=HINT)
        session.param.watch(self._follow, ["study", "tab", "rho", "lam", "gamma", "tau"])
        self._follow()

    def _range(self) -> tuple[float, float]:
        top, lam = self._session.lam_max, self._session.lam
        if self._penalty == "gamma":
            return top / 1000, 3 * top
        # Whole octaves past the slider, so that most of its moves need no new path.
        return top / 2 ** max(2, math.ceil(math.log2(1.5 * top / max(lam, top / 300)))), top

    def _follow(self, *events: Any) -> None:
        session, study = self._session, self._session.study
        if any(event.name == "study" for event in events):
            self._forget()
            self._colours.clear()
            self.plot.clear()
            self.caption.value = ""
        if study is None or session.tab != "Tune":
            if session.jobs.running(self._job):
                self._forget()
            return
        self.plot.mark(getattr(session, self._penalty))
        ignored: dict[str, Any] = {self._penalty: 1.0, "mu": 1.0}
        wanted = (replace(session.settings, **ignored), *self._range())
        if wanted != self._wanted:
            self._wanted = wanted
            self._start(study, *wanted)

    def _forget(self) -> None:
        self._session.jobs.discard(self._job)
        self._wanted = None

    def _start(self, study: Study, settings: Settings, low: float, high: float) -> None:
        other = "gamma" if self._penalty == "lam" else "lam"
        where = f"At {other} {getattr(settings, other):.3g}, rho {settings.rho:.3g}"

        def work(job: Job) -> tuple[dict[str, Any], str]:
            problem, values = study.problem(settings), np.geomspace(low, high, POINTS)
            memory, solved = solver_memory(problem), None
            due = time.monotonic() + PARTIAL_SECONDS
            with BUDGET.slot(interactive=False, memory=memory, cancel=job.cancel) as slot:
                limits = {"max_seconds": FIT_SECONDS, "progress": lambda _fit: slot.pause()}
                for path in walk(problem, self._penalty, values, cancel=job.cancel, **limits):
                    slot.pause()
                    if not path.fits[-1].converged:
                        return _lines(study, solved), "cut short: the rest is too slow"
                    solved = path
                    if time.monotonic() > due:
                        job.publish((_lines(study, path), "solving…"))
                        due = time.monotonic() + PARTIAL_SECONDS
            lines = _lines(study, solved)
            size = len(lines["marker"])
            return lines, f"largest {size} effects" if size == MAX_LINES else counted(
                size, "effect"
            )

        def show(answer: tuple[dict[str, Any], str]) -> None:
            lines, colours = answer[0], self._colours
            for marker in lines["marker"]:
                colours.setdefault(marker, COLOURS[len(colours) % len(COLOURS)])
            self.plot.display({**lines, "colour": [colours[m] for m in lines["marker"]]}, low, high)
            self.caption.value = f"{where} · {answer[1]}"

        def failed(reason: str) -> None:
            self.plot.clear()
            self.caption.value = reason

        self.caption.value = f"{where} · solving…"
        self._session.jobs.run(self._job, work, on_partial=show, on_result=show, on_error=failed)


def _lines(study: Study, path: Path | None) -> dict[str, Any]:
    if path is None:
        return {"penalty": [], "effect": [], "marker": [], "trait": []}
    markers, traits, effects = path.traces(MAX_LINES)
    return {
        "penalty": [path.values.astype(np.float32)] * len(effects),
        "effect": list(effects.astype(np.float32)),
        "marker": study.markers["marker"].iloc[markers].tolist(),
        "trait": [study.traits[k] for k in traits],
    }
