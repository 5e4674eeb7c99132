"""One HTML page that holds a whole analysis's findings and asks for nothing else."""

import base64
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from gflasso.analysis import kinds
from gflasso.analysis.results import Results, input_table, settings_table
from gflasso.export.reproduce import command_line, python_lines
from gflasso.plotting.pictures import TITLES, figure_bytes, figure_names
from gflasso.study import Study
from gflasso.version import __version__
from gflasso.words import counted, first_few, printable

MAX_LOCI = 200
MAX_TRAITS = 50
CAVEATS = (
    "Effects are shrunken towards zero by the penalties, so they understate the true effects.",
    "There are no p-values for what was selected. The scan's are for one marker and one trait at "
    "a time, and stability frequencies are not p-values.",
    "Relatedness and population structure inflate findings unless covariates account for them.",
    "A locus's interval spans its selected markers. It is not a confidence interval, and the lead "
    "marker need not be the cause.",
)


def _certificate(results: Results) -> str:
    fit = results.fit
    if fit.status == "optimal":
        return (
            f"The fit is certified optimal: its objective, {fit.objective:.9g}, is within "
            f"{fit.gap or 0:.1e} of the lowest possible, as a share of itself."
        )
    return f"The objective is {fit.objective:.9g}: {fit.describe()}."


def _place(locus: Any) -> str:
    if not locus.chrom or np.isnan(locus.start):
        return locus.chrom
    ends = dict.fromkeys(f"{end:,.10g}" for end in (locus.start, locus.end))
    return f"{locus.chrom}: {'–'.join(ends)}"


def _figure(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3g}"


def _loci(results: Results) -> pd.DataFrame:
    rows = []
    traits = results.locus_effects.groupby("locus")["trait"].agg(list)
    for locus in results.loci.head(MAX_LOCI).itertuples():
        row = {
            "Locus": locus.locus,
            "Interval": _place(locus),
            "Lead marker": locus.lead_marker,
            "Allele": locus.counted_allele,
            "Markers": locus.n_markers,
            "Traits, largest effect first": first_few(traits.get(locus.locus, []), 6),
            "Effect (SD)": _figure(locus.effect),
            "In own units": _figure(locus.effect_per_allele),
        }
        if hasattr(locus, "frequency"):
            row["Stability"] = f"{locus.frequency:.0%}"
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.loc[:, table.ne("").any()]


def _structure(study: Study) -> str:
    if getattr(study, "kinship", "none") == "none":
        return CAVEATS[2]
    return (
        "The mixed model allows for relatives and structure as far as the kinship shows them. "
        "Where a trait's inflation stays well above 1, its loci deserve more doubt."
    )


def _traits(results: Results) -> pd.DataFrame:
    """The traits whose plain scan is most inflated."""
    table = results.trait_summary.nlargest(MAX_TRAITS, "inflation_before").dropna(axis=1)
    return table.round(2).rename(columns={"n_samples": "samples"})


def report_html(results: Results) -> str:
    analysis, study, fit = results.analysis, results.study, results.fit
    counts = study.report.counts
    figures = {
        name: base64.b64encode(figure_bytes(results, name, "svg")).decode()
        for name in figure_names(results)
    }
    found = {
        "selected marker": int(fit.effects.any(axis=1).sum()),
        "effect": int(np.count_nonzero(fit.effects)),
        "edge": analysis.graph.n_edges,
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"] = lambda value: printable(str(value))
    template = resources.files("gflasso.export").joinpath("report.html").read_text("utf-8")
    return environment.from_string(template).render(
        name=study.dataset.genotypes.source.name,
        sizes=", ".join(counted(counts[f"{n}s"], n) for n in ("sample", "marker", "trait")),
        found=", ".join(counted(n, noun) for noun, n in found.items()),
        citation=study.dataset.citation,
        warnings=[text for text in (results.warning, *analysis.notes) if text],
        certificate=_certificate(results),
        no_loci=results.no_loci,
        loci=None if results.no_loci else _loci(results),
        n_loci=0 if results.no_loci else len(results.loci),
        tuning=kinds.describe(analysis),
        caveats=[*CAVEATS[:2], _structure(study), *CAVEATS[3:]],
        traits=_traits(results) if study.calibrated else None,
        figures=figures,
        titles=TITLES,
        settings=settings_table(results),
        findings=study.report.findings,
        inputs=input_table(study),
        command=command_line(analysis),
        script=python_lines(analysis),
        version=__version__,
    )
