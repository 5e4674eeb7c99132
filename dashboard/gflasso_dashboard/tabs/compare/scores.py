"""How well the three models predict, and on simulated data how well they find the truth."""

from dataclasses import dataclass

import numpy as np

from gflasso.evaluation.comparison import MODEL_NAMES, Comparison, roc
from gflasso.study import Study
from gflasso.words import counted
from gflasso_dashboard.components.data_widgets import DataGrid
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.plots.scores import ModelCurves, Points, points

HINT = (
    "The error is the mean squared error on samples that played no part in choosing the "
    "penalties or in the fits that predict them. R² is relative to intercepts and covariates alone."
)


@dataclass(frozen=True, eq=False)
class Score:
    """A comparison, ready to draw."""

    caption: str
    rows: dict[str, list[str]]
    verdict: str
    curves: dict[str, Points]


def _number(value: float, form: str) -> str:
    return "–" if np.isnan(value) else format(value, form)


def _verdict(result: Comparison) -> str:
    fused = result.models.get("gflasso")
    if fused is None:
        return ""
    if not fused.surface.gammas.any():
        return "The graph has no edge, so GFlasso is the lasso. Lower rho."
    if not fused.choice.gamma:
        return "Tuning chose no fusion, so GFlasso is the lasso."
    change, spread = result.difference("gflasso", "lasso")
    return (
        f"GFlasso's error is {abs(change):.2g} {'above' if change > 0 else 'below'} the "
        f"lasso's (standard error {_number(spread, '.2g')})."
    )


def score(study: Study, result: Comparison) -> Score:
    """Call this on a worker thread."""
    rows, curves, truth = {}, {}, study.truth
    for model, judged in result.models.items():
        rows[model] = [f"{result.error(model):#.4g}", _number(float(result.r2(model)), ".3f")]
        if truth is None:
            r2 = result.r2(model, axis=0)
            r2 = np.sort(r2[~np.isnan(r2)])[::-1]
            curves[model] = points(np.arange(r2.size) + 1, r2)
        elif truth.any() and not truth.all():
            false, true, area = roc(truth, judged.fit.coef)
            curves[model] = points(false, true)
            rows[model].append(f"{area:.3f}")
    caption = (
        f"On {result.test.size:,} of {counted(len(study.samples), 'sample')}, unseen in tuning"
    )
    return Score(caption, rows, _verdict(result), curves)


class Scores:
    """A table, a sentence, and either the ROC curves or each trait's R-squared."""

    def __init__(self) -> None:
        self.caption = Text(kind="caption", hint=HINT)
        self.table = DataGrid(label="Held-out error", height=100, margin=(4, 0))
        self.verdict = Text(kind="note")
        self._roc = ModelCurves("roc", ("false positive rate", "true positive rate"), slope=1)
        self._r2 = ModelCurves("r2", ("traits, best predicted first", "held-out R²"), slope=0)
        self.roc, self.r2 = self._roc.__panel__(), self._r2.__panel__()

    def clear(self, simulated: bool) -> None:
        self.roc.visible, self.r2.visible = simulated, not simulated
        self.table.columns = ["model", "error", "R²", *["ROC area"] * simulated]
        self.display(Score("On a fifth of the samples, set aside first", {}, "", {}))

    def display(self, drawn: Score) -> None:
        self.caption.value, self.verdict.value = drawn.caption, drawn.verdict
        size = len(self.table.columns)
        self.table.rows = [
            [name, *drawn.rows.get(model, ()), *"–" * size][:size]
            for model, name in MODEL_NAMES.items()
        ]
        for plot, pane in ((self._roc, self.roc), (self._r2, self.r2)):
            plot.display(drawn.curves if pane.visible else {})
