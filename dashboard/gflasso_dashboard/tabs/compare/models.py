"""Compare's three models: the controls, the job, and when its results are out of date."""

from typing import Any

from gflasso.evaluation.comparison import MODEL_NAMES, Comparison, compare_models
from gflasso_dashboard.components.data_widgets import Menu
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.tuning import batch_workers
from gflasso_dashboard.tabs.compare.heatmaps import ModelHeatmaps
from gflasso_dashboard.tabs.compare.scores import Score, Scores, score
from gflasso_dashboard.tabs.tune.controls import BESIDE_BUTTON, FamilySwitch, run_button

JOB = "comparison"
SMALL = 5_000_000  # samples x markers x traits: up to here the comparison starts by itself
FOLDS = {1: "Tune on one split", 3: "Tune on 3 folds", 5: "Tune on 5 folds"}
INVITATION = "Press Compare to tune and fit the three models. Large data can take many minutes."


class ModelPanels:
    """Runs the job "comparison"."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.result: Comparison | None = None
        self._asked: tuple[float, str] | None = None  # rho and tau of this study's last run
        self._failure = self._cleared = ""
        self.button = run_button(session, JOB, "Compare", self._start)
        self.folds, self.families = Menu("Tuning", FOLDS, 3, **BESIDE_BUTTON), FamilySwitch(session)
        self.caption, self.stale = Text(kind="note"), Text(kind="error", visible=False)
        self.heatmaps, self.scores = ModelHeatmaps(session), Scores()
        session.param.watch(self._new_study, "study")
        # Late, so that a new study has cleared the old results first.
        session.param.watch(self._start_if_small, ["study", "tab"], precedence=1)
        session.param.watch(self._describe, ["rho", "tau"], precedence=1)
        session.jobs.param.watch(self._describe, "active")
        session.on_close(lambda: setattr(self, "result", None))
        self._new_study()
        self._start_if_small()

    def _new_study(self, *_events: Any) -> None:
        self._cleared = "The data have changed, so the results were cleared. " * bool(self._asked)
        self._asked = None
        self._session.jobs.discard(JOB)
        self._clear()

    def _clear(self) -> None:
        study = self._session.study
        self.result, self._failure = None, ""
        self.heatmaps.display(None)
        self.scores.clear(simulated=study is not None and study.truth is not None)
        self._describe()

    def _start_if_small(self, *_events: Any) -> None:
        study = self._session.study
        if study is not None and self._session.tab == "Compare" and self._asked is None:
            data = study.data
            if data.n_samples * data.n_markers * data.n_traits <= SMALL:
                self._start()

    def _start(self) -> None:
        study, settings = self._session.study, self._session.settings
        folds, groups = self.folds.value, self.families.groups()

        def work(job: Job) -> tuple[Comparison, Score]:
            published = 0

            def report(so_far: Comparison) -> None:
                nonlocal published
                job.progress(round(so_far.fraction, 2))
                if published < len(so_far.models) < len(MODEL_NAMES):
                    published = len(so_far.models)
                    job.publish((so_far, score(study, so_far)))

            result = compare_models(
                study,
                folds,
                settings.rho,
                settings.tau,
                groups=groups,
                workers=batch_workers(study.problem(settings), job),
                progress=report,
                cancel=job.cancel,
            )
            return result, score(study, result)

        def show(answer: tuple[Comparison, Score]) -> None:
            self.result = answer[0]
            self.heatmaps.display(self.result)
            self.scores.display(answer[1])
            self._describe()

        self._asked, self._cleared = (settings.rho, settings.tau), ""
        self._clear()
        self._session.jobs.run(
            JOB,
            work,
            label="Comparing models",
            on_partial=show,
            on_result=show,
            on_error=lambda reason: setattr(self, "_failure", reason),
        )

    def _describe(self, *_events: Any) -> None:
        session, result = self._session, self.result
        doing, done = session.jobs.active.get(JOB), len(result.models) if result else 0
        if self._asked is None:
            words = self._cleared + INVITATION
        elif done == len(MODEL_NAMES):
            words = f"Refitted to all samples at rho {self._asked[0]:g} · traits in clustered order"
        elif doing:
            name = list(MODEL_NAMES.values())[done]
            words = f"Tuning and fitting {name} · {doing.fraction or 0:.0%} of the comparison done"
        else:
            words = f"Stopped with {done} of {len(MODEL_NAMES)} models. Press Compare to try again."
        for model, judged in result.models.items() if result else ():
            if doubts := judged.surface.warnings():
                words += f"\n{MODEL_NAMES[model]}: {' '.join(doubts)}"
        self.caption.value = words
        alarm = self._failure
        if self._asked and (doing or result) and self._asked != (session.rho, session.tau):
            alarm = alarm or (
                f"Out of date: these results are for rho {self._asked[0]:g} and tau "
                f"{self._asked[1]}. Compare again for the graph as it is now."
            )
        self.stale.param.update(value=alarm, visible=bool(alarm))
