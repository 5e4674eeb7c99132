"""Explore's table of loci."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gflasso.findings.loci import Loci, find_loci
from gflasso.solvers.result import Fit
from gflasso.study import Study
from gflasso.words import counted
from gflasso_dashboard.serving.budget import BUDGET
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.tuning import tuning_of
from gflasso_dashboard.tabs.explore.selection import Selection
from gflasso_dashboard.tabs.explore.widgets import LociTable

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


@dataclass(frozen=True, eq=False)
class _Found:
    """A fit's loci, with the lower-case text that a search looks in."""

    fit: Fit
    loci: Loci
    text: list[str]


def _found(study: Study, fit: Fit) -> _Found:
    loci, identical = find_loci(study, fit), study.markers["identical"].to_numpy()
    text = []
    for row, members in zip(loci.table.to_dict("records"), loci.members, strict=True):
        twins = [name for j in members for name in identical[j]]
        words = [
            interval(row["chrom"], row["start"], row["end"]),
            row["markers"],
            str(row["traits"]),
            *twins,
        ]
        text.append(" ".join(words).lower())
    return _Found(fit, loci, text)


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
    study: Study, found: _Found, table: pd.DataFrame, traits: tuple[int, ...], query: str
) -> tuple[list[dict[str, Any]], str]:
    """The rows that match the chosen traits and every word of the query, and a caption."""
    effects, words = found.loci.effects, query.lower().split()
    if traits:
        effects = effects[effects["trait"].isin([study.traits[k] for k in traits])]
    matching = np.array([all(word in text for word in words) for text in found.text], dtype=bool)
    kept = table[matching & table["locus"].isin(effects["locus"])]
    groups = effects.groupby("locus")
    rows = [
        _row(study, found.loci, locus, groups.get_group(locus["locus"]))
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


class LociPanel:
    """Follows the exact fit while the table is on view, through the job "draw loci"."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._session = session = selection.session
        self._tuning = tuning_of(session)
        self._found: _Found | None = None
        self.table = LociTable(selection.choose_marker)
        self.corner = None
        session.param.watch(self._clear, "study")
        session.param.watch(self._redraw, ["fit", "selected_traits", "tab"])
        session.param.watch(self._highlight, "selected_marker")
        session.param.watch(self._redraw, "view")
        self._tuning.param.watch(self._redraw, "stability")
        self.table.param.watch(self._redraw, "query")
        session.on_close(self._forget)
        self._redraw()

    @property
    def _on_view(self) -> bool:
        return self._session.tab == "Explore" and self._session.view == "Loci"

    def _forget(self) -> None:
        self._found = None

    def _clear(self, *_events: Any) -> None:
        self._session.jobs.discard(JOB)
        self._fail("")
        self.table.query = ""

    def _fail(self, reason: str) -> None:
        self._forget()
        self.table.param.update(rows=[], caption=reason)

    def _redraw(self, *_events: Any) -> None:
        session = self._session
        study, fit, known = session.study, session.fit, self._found
        if fit is None or not self._on_view:
            session.jobs.discard(JOB)
            return
        if fit.status == "running":
            session.jobs.discard(JOB)
            self.table.caption = "Solving…" + (" The last answer is shown." if known else "")
            return
        traits, query, votes = session.selected_traits, self.table.query, self._tuning.stability
        if votes is not None and not votes.is_for(session.fit_settings):
            votes = None

        def work(job: Job) -> tuple[_Found, list[dict[str, Any]], str]:
            with BUDGET.slot(interactive=True, cancel=job.cancel):
                found = known if known and known.fit is fit else _found(study, fit)
                table = votes.locus_table(study, found.loci) if votes else found.loci.table
                return found, *_rows(study, found, table, traits, query)

        def show(answer: tuple[_Found, list[dict[str, Any]], str]) -> None:
            self._found, rows, caption = answer
            if votes:
                caption += f" · stability over {counted(votes.n_done, 'half-sample')}"
            elif rows:
                caption += " · Tune tests their stability"
            self.table.param.update(
                columns=[*COLUMNS, STABILITY] if votes else COLUMNS,
                rows=rows,
                caption=caption if fit.converged else f"Unfinished fit · {caption}",
            )
            self._highlight()

        session.jobs.run(JOB, work, on_result=show, on_error=self._fail, patience=0.5)

    def _highlight(self, *_events: Any) -> None:
        if self._found and self._on_view:
            loci, marker = self._found.loci, self._session.selected_marker
            pairs = () if marker is None else zip(loci.leads, loci.members, strict=True)
            self.table.current = next(
                (int(lead) for lead, members in pairs if marker in members), -1
            )

    def __panel__(self) -> LociTable:
        return self.table
