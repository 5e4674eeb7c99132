"""How well the three models predict, and on simulated data how well they find the truth."""

from dataclasses import dataclass

import numpy as np

from gflasso.evaluation.comparison import MODEL_NAMES, Comparison, roc
from gflasso.study import Study
from gflasso.words import counted
from gflasso_dashboard.components.data_widgets import TextTable
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.chart import Chart
from gflasso_dashboard.plots.elements import model_curves
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.view import View, follows

HINT = (
    "The error is the mean squared error on samples that played no part in choosing the "
    "penalties or in the fits that predict them. R² is relative to intercepts and covariates alone."
)
ROC_AXES = "false positive rate", "true positive rate"
R2_AXES = "traits, best predicted first", "held-out R²"


@dataclass(frozen=True, eq=False)
class Score:
    """A comparison, ready to draw."""

    caption: str
    rows: dict[str, list[str]]
    verdict: str
    curves: dict[str, tuple[np.ndarray, np.ndarray]]


NO_SCORE = Score("On a fifth of the samples, set aside first", {}, "", {})


def _number(value: float, form: str) -> str:
    return "–" if np.isnan(value) else format(value, form)


def _verdict(result: Comparison) -> str:
    """Name the best model, and how far each other one is behind it."""
    fused = result.models.get("gflasso")
    if fused is None:
        return ""
    same = ""
    if not fused.surface.gammas.any():
        same = " The graph has no edge, so GFlasso is the lasso. Lower ρ."
    elif not fused.choice.gamma:
        same = " Tuning chose no fusion, so GFlasso is the lasso."
    best, *others = sorted(
        (m for m in result.models if not (same and m == "gflasso")), key=result.error
    )
    behind = []
    for model in others:
        change, spread = result.difference(model, best)
        behind.append(f"{MODEL_NAMES[model]} by {change:.2g} ± {_number(spread, '.2g')}")
    return (
        f"{MODEL_NAMES[best]} predicts best, ahead of {' and '.join(behind)} (standard "
        f"errors).{same}"
    )


def score(study: Study, result: Comparison) -> Score:
    """Call this on a worker thread."""
    rows, curves, truth = {}, {}, study.truth
    for model, tested in result.models.items():
        rows[model] = [f"{result.error(model):#.4g}", _number(float(result.r2(model)), ".3f")]
        if truth is None:
            r2 = result.r2(model, axis=0)
            r2 = np.sort(r2[~np.isnan(r2)])[::-1]
            curves[model] = np.arange(r2.size) + 1, r2
        elif truth.any() and not truth.all():
            false, true, area = roc(truth, tested.fit.coef)
            curves[model] = false, true
            rows[model].append(f"{area:.3f}")
    caption = (
        f"On {result.test.size:,} of {counted(len(study.samples), 'sample')}, unseen in tuning"
    )
    return Score(caption, rows, _verdict(result), curves)


class Scores(View):
    """A table, a sentence, and either the ROC curves or each trait's R-squared."""

    tab = "Compare"

    def __init__(self, session: Session) -> None:
        self.caption, self.verdict = Text(kind="caption", hint=HINT), Text(kind="note")
        self.table = TextTable(label="Held-out error", height=100, margin=(4, 0))
        self.plot = Chart("scores")
        super().__init__(session)

    def forget(self) -> None:
        self._score = NO_SCORE

    def display(self, score: Score | None) -> None:
        self._score = score or NO_SCORE
        self._redraw()

    @follows("session.study", "session.tab")
    def _redraw(self) -> None:
        if not self.on_view:
            return
        score, simulated = self._score, self.session.study.truth is not None
        self.caption.value, self.verdict.value = score.caption, score.verdict
        columns = ["model", "error", "R²", *["ROC area"] * simulated]
        rows = [[name, *score.rows.get(model, ()), *"–––"] for model, name in MODEL_NAMES.items()]
        self.table.param.update(columns=columns, rows=[row[: len(columns)] for row in rows])
        axes, chance = (ROC_AXES, 1) if simulated else (R2_AXES, 0)
        self.render(self.plot, model_curves, score.curves, axes, chance)
