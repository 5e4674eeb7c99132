"""Explore's answers: the two heatmaps, the objective's curves and the status line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gflasso.settings import Settings
from gflasso.solvers.result import Fit
from gflasso_dashboard.jobs import Job
from gflasso_dashboard.plots import pooling
from gflasso_dashboard.plots.curves import Curve, Curves, curve, distance
from gflasso_dashboard.plots.heatmap import Heatmap
from gflasso_dashboard.solving import PROXGRAD_ITERATIONS, PROXGRAD_SECONDS
from gflasso_dashboard.state import Session
from gflasso_dashboard.text import count, duration
from gflasso_dashboard.widgets import Text

EARLIER_RUNS = 4
CELL_PIXELS = 3  # the least in which a lone effect is still seen
EXACT_HINT = "Effects are per allele, on the fitted traits' scale, and are shrunken towards zero."
CURVES_HINT = "Iteration 1 is the starting point. The exact solver starts from its last answer."
PROXGRAD_HINT = (
    "The paper's algorithm, on the same rows and colour scale. It starts from zero, has "
    f"{PROXGRAD_ITERATIONS:,} iterations or {PROXGRAD_SECONDS:g} s, and gives no exact zeros."
)


@dataclass(frozen=True, eq=False)
class _Answer:
    """One solver's fit, ready to draw."""

    fit: Fit
    picture: pooling.Picture
    curve: Curve
    caption: str


def _optimum(exact: Fit) -> float | None:
    return exact.objective if exact.status == "optimal" else None


def exact_caption(fit: Fit, rows: pooling.Side, columns: pooling.Side) -> str:
    if not fit.markers.size:
        return "No marker is selected. Lower lam." if fit.converged else "No marker so far"
    words = f"{fit.markers.size:,} of {count(fit.n_markers, 'marker')} selected"
    if rows.pooled or columns.pooled:
        words += " · largest per cell"
    return words if fit.converged else f"Unfinished · {words}"


def proxgrad_caption(fit: Fit, mu: float, optimum: float | None) -> str:
    """Prox-Grad proves nothing itself, so it is only ever measured against the exact solver."""
    if optimum is None:
        where = "no certified optimum"
    elif (above := float(distance(fit.objective, optimum))) <= 1e-6:
        where = "within 0.0001% of the optimum"
    else:
        where = f"{float(f'{100 * above:.2g}'):g}% above the optimum"
    ending = {"running": " · running", "cancelled": " · stopped"}.get(fit.status, "")
    return f"mu {mu:g} · {where}{ending}"


def status_line(fit: Fit, n_edges: int, settings: Settings) -> str:
    sizes = (fit.markers.size, "marker"), (np.count_nonzero(fit.effects), "effect")
    return (
        f"{', '.join(count(int(n), noun) for n, noun in (*sizes, (n_edges, 'edge')))} · "
        f"objective {fit.objective:.3f}, {fit.describe()}, {duration(fit.seconds)} · "
        f"at rho {settings.rho:.4g}, lam {settings.lam:.4g}, gamma {settings.gamma:.4g}"
    )


class FitPanels:
    """Follows `session.fit` and `session.proxgrad` while Explore is open, through "draw fits"."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.exact = Heatmap("exact")
        self.proxgrad = Heatmap("proxgrad")
        self.curves = Curves(iterations=PROXGRAD_ITERATIONS)
        self.exact_caption = Text(kind="caption", hint=EXACT_HINT)
        self.proxgrad_caption = Text(kind="caption", hint=PROXGRAD_HINT)
        self.curves_caption = Text(kind="caption", hint=CURVES_HINT)
        self.notice = Text(kind="overlay")
        self.status = Text(kind="status")
        self._clear()
        session.param.watch(self._clear, "study")
        session.param.watch(self._redraw, ["fit", "proxgrad", "skipped", "tab"])
        session.jobs.param.watch(self._show_status, "active")
        session.on_close(self._forget)
        self.exact.on_resize(self._redraw)
        self._redraw()

    def _forget(self) -> None:
        self._exact: _Answer | None = None
        self._proxgrad: _Answer | None = None  # the last one drawn, perhaps of an older problem
        self._runs: dict[float, Curve] = {}  # by mu, oldest first
        self._earlier: list[float] = []
        self._summary = ""

    def _clear(self, *_events: Any) -> None:
        self._session.jobs.discard("draw fits")
        self._forget()
        self.exact.clear()
        self.proxgrad.clear()
        self.curves.clear()
        for text in (self.exact_caption, self.proxgrad_caption, self.curves_caption, self.notice):
            text.value = ""
        self._show_status()

    def _redraw(self, *_events: Any) -> None:
        session = self._session
        study, fit, settings = session.study, session.fit, session.fit_settings
        if fit is None or session.tab != "Explore":
            return
        n_edges, shown = session.problem.graph.n_edges, self._exact
        # Until Prox-Grad answers the new problem its old answer stays, dimmed: blanking flickers.
        fresh = session.proxgrad is not None
        smooth = session.proxgrad or (self._proxgrad.fit if self._proxgrad else None)
        width, height = self.exact.pixels

        def work(_job: Job) -> tuple[_Answer, _Answer | None, str]:
            optimum = _optimum(fit)
            rows = pooling.marker_side(study, fit.markers, height // CELL_PIXELS)
            columns = pooling.trait_side(study, width // CELL_PIXELS)

            def answer(of: Fit, caption: str) -> _Answer:
                picture = pooling.coefficient_picture(of, rows, columns)
                return _Answer(of, picture, curve(of, optimum), caption)

            exact = answer(fit, exact_caption(fit, rows, columns))
            if (
                shown
                and shown.fit is fit
                and shown.picture.values.shape == exact.picture.values.shape
            ):
                exact = shown
            proxgrad = None
            if smooth is not None:
                proxgrad = answer(smooth, proxgrad_caption(smooth, settings.mu, optimum))
            return exact, proxgrad, status_line(fit, n_edges, settings)

        def show(drawn: tuple[_Answer, _Answer | None, str]) -> None:
            exact, proxgrad, self._summary = drawn
            # An empty exact answer leaves the scale to Prox-Grad, whose answer is never empty.
            scale = proxgrad if proxgrad and fresh and not fit.markers.size else exact
            limit = pooling.colour_limit(scale.picture.values)
            if exact is not self._exact:
                self._show_exact(exact, limit)
            self._show_proxgrad(proxgrad, limit, settings.mu if fresh else None)
            self._show_status()

        session.jobs.run("draw fits", work, on_result=show, patience=2.0)

    def _show_exact(self, exact: _Answer, limit: float) -> None:
        if self._exact is None or self._exact.fit is not exact.fit:
            self._runs = {}
        self._exact = exact
        self.exact.show(exact.picture, limit)
        self.exact_caption.value = exact.caption
        self.curves.show_exact(exact.curve, _optimum(exact.fit))

    def _show_proxgrad(self, answer: _Answer | None, limit: float, mu: float | None) -> None:
        """`mu` is None when the answer is to an older problem."""
        skipped = self._session.skipped
        self._proxgrad = answer = None if skipped else answer
        notice = skipped and f"Prox-Grad was skipped. {skipped}"
        if answer and mu and 0 < (largest := np.abs(answer.picture.values).max()) < limit / 200:
            notice = (
                f"Too small to see: the largest effect is {largest:.1e}. Raise mu for longer steps."
            )
        self.notice.value = notice
        if answer is None:
            self.proxgrad.clear()
        else:
            self.proxgrad.show(answer.picture, limit, faint=mu is None, beside=self.exact)
        if answer is None or mu is None:
            self.proxgrad_caption.value = "" if skipped else "No answer yet at these settings"
            self.curves.show_proxgrad(curve(None, None))
            certified = self._exact is not None and _optimum(self._exact.fit) is not None
            self.curves_caption.value = "" if certified else "No certified optimum to measure from"
        else:
            fit = answer.fit
            self.proxgrad_caption.value = answer.caption
            self.curves.show_proxgrad(answer.curve)
            self.curves_caption.value = (
                f"Prox-Grad: {count(fit.n_iter, 'iteration')} in {duration(fit.seconds)} · "
                "move mu to trade speed for accuracy"
            )
            self._remember(mu, answer)
        earlier = [other for other in self._runs if other != mu][-EARLIER_RUNS:]
        if earlier != self._earlier:
            self._earlier = earlier
            self.curves.show_earlier([(f"mu {other:g}", self._runs[other]) for other in earlier])

    def _remember(self, mu: float, answer: _Answer) -> None:
        # The values that a drag merely passes through are not worth a curve.
        if answer.fit.status != "running" or answer.fit.seconds > 0.5:
            self._runs.pop(mu, None)
            self._runs = dict([*self._runs.items(), (mu, answer.curve)][-EARLIER_RUNS - 1 :])

    def _show_status(self, *_events: Any) -> None:
        session, jobs = self._session, self._session.jobs
        if session.study is None:
            words = "Loading…" if jobs.running("load") else "Choose data in the sidebar."
        elif session.fit_is_current or jobs.running("exact"):
            words = self._summary or "Solving…"
        else:
            last = self._summary and f" Shown: {self._summary}"
            words = f"Not solved at these settings; move a slider to try again.{last}"
        self.status.value = words
