"""Explore's table of loci."""

from typing import Any

import numpy as np
import pandas as pd

from gflasso.analysis import Analysis
from gflasso.analysis.results import Results
from gflasso.findings.loci import Loci
from gflasso.study import Study
from gflasso.words import counted
from gflasso_dashboard.serving.budget import BUDGET
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.tabs.explore.selection import Selection
from gflasso_dashboard.tabs.explore.widgets import LociTable
from gflasso_dashboard.tabs.results import results_so_far
from gflasso_dashboard.tabs.view import View, follows

JOB = "draw loci"
MAX_ROWS = 200
MAX_NAMES = 40
COLUMNS = [
    ["Lead marker", "lead", "The locus's marker that explains most. Loci come strongest first."],
    ["Interval", "interval", "The span of its selected markers; not a confidence interval."],
    ["Allele", "allele", "The lead marker's counted allele: effects are for one copy of it."],
    ["Traits", "traits", "The traits that the locus moves, largest effect first."],
    ["Top effect, SD", "number", "The locus's effect per allele on the first trait listed."],
    ["Own units", "number", "The same effect per allele, in the trait's own units."],
]
STABILITY = ["Stability", "number", "Half-samples that select the locus (and its lead marker)."]


def _search_texts(study: Study, loci: Loci) -> list[str]:
    """For each locus, the lower-case text that a search looks in."""
    identical = study.markers["identical"].to_numpy()
    text = []
    for row, members in zip(loci.table.to_dict("records"), loci.members, strict=True):
        twins = [name for j in members for name in identical[j]]
        where = interval(row["chrom"], row["start"], row["end"])
        text.append(" ".join([where, row["markers"], str(row["traits"]), *twins]).lower())
    return text


def interval(chrom: str, start: float, end: float) -> str:
    """Such as "chr2: 555,575–562,415"."""
    if not chrom:
        return "no position"
    chrom = chrom if chrom.lower().startswith("chr") else f"chr{chrom}"
    if np.isnan(start):
        return chrom
    ends = (f"{round(place, 4):,.10g}" for place in (start, end))
    return f"{chrom}: {'–'.join(dict.fromkeys(ends))}"


def _signed(effect: float) -> str:
    return "–" if np.isnan(effect) else f"{float(f'{effect:.3g}'):+,g}".replace("-", "−")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MAX_NAMES]) + (", …" if len(names) > MAX_NAMES else "")


def _row(study: Study, loci: Loci, locus: dict[Any, Any], effects: pd.DataFrame) -> dict[str, Any]:
    """A locus as text, with the `effects` of the traits to list."""
    i, names = locus["locus"] - 1, effects["trait"].tolist()
    standard, own = (effects[c].head(MAX_NAMES).tolist() for c in ("effect", "effect_per_allele"))
    markers = study.markers["marker"].iloc[loci.members[i]].tolist()
    where = interval(locus["chrom"], locus["start"], locus["end"])
    allele, other = locus["counted_allele"], locus["other_allele"]

    def by_trait(values: list[float]) -> str:
        return "\n".join(f"{name}: {_signed(x)}" for name, x in zip(names, values, strict=False))

    cells = [
        (locus["lead_marker"], f"{counted(len(markers), 'selected marker')}: {_listed(markers)}"),
        (where, where),
        (allele or "–", f"{allele} against {other or 'the other'}" if allele else "Not named"),
        ((f"({len(names):,}) " if len(names) > 1 else "") + _listed(names), _listed(names)),
        (_signed(standard[0]), by_trait(standard)),
        (
            _signed(own[0]),
            "Rank-normal traits have no units" if np.isnan(own[0]) else by_trait(own),
        ),
    ]
    if "frequency" in locus:
        cells.append((f"{locus['frequency']:.0%} ({locus['lead_frequency']:.0%})", STABILITY[2]))
    words, hints = zip(*cells, strict=True)
    return {"marker": int(loci.leads[i]), "cells": list(words), "hints": list(hints)}


def _rows(
    results: Results, texts: list[str], traits: tuple[int, ...], query: str
) -> tuple[list[dict[str, Any]], str]:
    """The rows that match the chosen traits and every word of the query, and a caption."""
    study, table = results.study, results.loci
    effects, words = results.locus_effects, query.lower().split()
    if traits:
        effects = effects[effects["trait"].isin([study.traits[k] for k in traits])]
    matching = np.array([all(word in text for word in words) for text in texts], dtype=bool)
    kept = table[matching & table["locus"].isin(effects["locus"])]
    groups = effects.groupby("locus")
    rows = [
        _row(study, results.grouped, locus, groups.get_group(locus["locus"]))
        for locus in kept.head(MAX_ROWS).to_dict("records")
    ]
    caption = f"{len(table):,} {'locus' if len(table) == 1 else 'loci'}"
    if traits or words:
        caption = f"{len(kept):,} of {caption}"
    if traits:
        caption += f" for {counted(len(traits), 'chosen trait')}"
    if len(kept) > MAX_ROWS:
        caption += f", the strongest {MAX_ROWS} shown"
    return rows, caption if len(table) else "No marker is selected. Lower lam."


class LociPanel(View):
    """Follows the exact fit while the table is on view, through the job "draw loci"."""

    def __init__(self, selection: Selection) -> None:
        self.table, self.corner = LociTable(selection.choose_marker), None
        super().__init__(selection.session)

    @property
    def on_view(self) -> bool:
        return self.session.tab == "Explore" and self.session.view == "Loci"

    def forget(self) -> None:
        self._results: Results | None = None
        self._texts: list[str] = []

    def clear(self) -> None:
        self.table.param.update(rows=[], caption="", query="")

    def _fail(self, reason: str) -> None:
        self.forget()
        self.table.param.update(rows=[], caption=reason)

    @follows(
        "session.fit",
        "session.stability",
        "session.selected_traits",
        "session.tab",
        "session.view",
        "table.query",
    )
    def _redraw(self) -> None:
        session = self.session
        study, fit, known, texts = session.study, session.fit, self._results, self._texts
        if fit is None or not self.on_view:
            session.jobs.discard(JOB)
            return
        if fit.status == "running":
            session.jobs.discard(JOB)
            self.table.caption = "Solving…" + (" The last answer is shown." if known else "")
            return
        traits, query = session.selected_traits, self.table.query
        analysis = Analysis(study, session.fit_settings, fit, stability=session.stability)

        def work(job: Job) -> tuple[Results, list[str], list[dict[str, Any]], str]:
            with BUDGET.core(job.cancel, interactive=True):
                results = results_so_far(analysis, known)
                found = (
                    texts if known and known.fit is fit else _search_texts(study, results.grouped)
                )
                return results, found, *_rows(results, found, traits, query)

        def show(answer: tuple[Results, list[str], list[dict[str, Any]], str]) -> None:
            self._results, self._texts, rows, caption = answer
            if counts := self._results.analysis.fit_stability:
                caption += f" · stability over {counted(counts.n_done, 'half-sample')}"
            elif rows:
                caption += " · Tune tests their stability"
            self.table.param.update(
                columns=[*COLUMNS, STABILITY] if counts else COLUMNS,
                rows=rows,
                caption=caption if fit.converged else f"Unfinished fit · {caption}",
            )
            self._highlight()

        self.run(JOB, work, on_result=show, on_error=self._fail, grace=0.5)

    @follows("session.selected_marker")
    def _highlight(self) -> None:
        if self._results and self.on_view:
            loci, marker = self._results.grouped, self.session.selected_marker
            pairs = () if marker is None else zip(loci.leads, loci.members, strict=True)
            self.table.current = next(
                (int(lead) for lead, members in pairs if marker in members), -1
            )

    def __panel__(self) -> LociTable:
        return self.table
