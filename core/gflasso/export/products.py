"""Every file that an analysis can be exported as."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from gflasso.analysis import Analysis
from gflasso.analysis.kinds import TABLE_TITLES, result_table
from gflasso.analysis.results import Results, input_table, settings_table
from gflasso.association.weights import scan_tables
from gflasso.cancel import Cancel, Progress
from gflasso.errors import InputError
from gflasso.export.files import output_folder, replacing, write_csv, write_json, write_pieces
from gflasso.export.summary import fit_summary
from gflasso.plotting.pictures import NEEDS_MODEL, TITLES, draw_figure, figure_bytes, lacking

SCAN = "scan.csv.gz"  # a row for each marker and trait, so it is written only on request
CALIBRATED_TABLES = {
    "trait_summary": "Traits",
    "credible_sets": "Credible sets",
    "enrichment": "Enrichment",
}


def why_not(results: Results, stem: str) -> str:
    """Why the analysis does not have the `PRODUCTS` of this stem; empty if it does."""
    if stem in TITLES:
        return lacking(results, stem)
    if stem in CALIBRATED_TABLES and not results.study.calibrated:
        return NEEDS_MODEL
    if stem == "enrichment" and results.study.dataset.gene_sets is None:
        return "This needs gene sets."
    if stem in ("credible_sets", "enrichment"):
        return results.no_details
    return results.no_loci if stem in ("loci", "locus_effects") else ""


def _write(content: bytes, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _table(name: str, results: Results, path: Path) -> None:
    write_csv(getattr(results, name), path)


def _scan(results: Results, path: Path) -> None:
    write_pieces(scan_tables(results.study, results.cancel), path)


def _result_table(stem: str, results: Results, path: Path) -> None:
    if (table := result_table(results, stem)) is None:
        raise InputError(f"The analysis has no results for {path.name}.")
    write_csv(table, path)


def _figure(name: str, kind: str, results: Results, path: Path) -> None:
    _write(figure_bytes(results, name, kind), path)


def _workbook(results: Results, path: Path) -> None:
    from gflasso.export.workbook import write_workbook

    sheets = (
        {} if results.no_loci else {"Loci": results.loci, "Locus effects": results.locus_effects}
    )
    sheets |= {"Coefficients": results.coefficients, "Edges": results.edges}
    for stem, title in CALIBRATED_TABLES.items():
        if not why_not(results, stem):
            sheets[title] = getattr(results, stem)
    for stem, title in TABLE_TITLES.items():
        if (table := result_table(results, stem)) is not None:
            sheets[title] = table
    sheets |= {"Settings": settings_table(results), "Inputs": input_table(results.study)}
    write_workbook(sheets, path, results.cancel)


def _graphml(results: Results, path: Path) -> None:
    from gflasso.export.graphml import write_graphml

    write_graphml(results.study, results.analysis.graph, path)


def _report(results: Results, path: Path) -> None:
    from gflasso.export.report import report_html

    _write(report_html(results).encode("utf-8", "backslashreplace"), path)


def _summary(results: Results, path: Path) -> None:
    analysis = results.analysis
    write_json(fit_summary(analysis.study, analysis.settings, results.fit, **analysis.record), path)


PRODUCTS: dict[str, Callable[[Results, Path], None]] = {
    **{f"{n}.csv": partial(_table, n) for n in ("coefficients", "loci", "locus_effects", "edges")},
    **{f"{stem}.csv": partial(_result_table, stem) for stem in TABLE_TITLES},
    **{f"{stem}.csv": partial(_table, stem) for stem in CALIBRATED_TABLES},
    SCAN: _scan,
    "summary.json": _summary,
    "tables.xlsx": _workbook,
    "trait_graph.graphml": _graphml,
    **{f"{n}.{kind}": partial(_figure, n, kind) for n in TITLES for kind in ("svg", "png")},
    "report.html": _report,
}


def write_products(folder: Path, results: Results, *names: str) -> None:
    """Write some of the `PRODUCTS`."""
    for name in names:
        PRODUCTS[name](results, folder / name)


def write_available(
    folder: Path, results: Results, names: Sequence[str], progress: Progress | None = None
) -> list[str]:
    """Write those of these `PRODUCTS` that the analysis has, and return their names.

    One that it lacks, such as the genome view, is removed from the folder, so that an earlier
    export's is not taken for this one's.
    """
    written = []
    for done, name in enumerate(names):
        results.cancel.check()
        if progress:
            progress(done / len(names), f"Writing {name}")
        if why_not(results, stem := name.partition(".")[0]):
            (folder / name).unlink(missing_ok=True)
        elif stem not in TABLE_TITLES or result_table(results, stem) is not None:
            if stem in TITLES:
                draw_figure(results, stem, [k for k in ("svg", "png") if f"{stem}.{k}" in names])
            PRODUCTS[name](results, folder / name)
            written.append(name)
    return written


def write_all(
    folder: Path | str,
    analysis: Analysis,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    *,
    scan: bool = False,
) -> tuple[list[str], list[str]]:
    """Write all the `PRODUCTS` that the analysis has, and remove those that it lacks.

    Parameters
    ----------
    folder, analysis : where to write, and an `Analysis` with a fit
    progress, cancel : progress(fraction, message), and a `Cancel`
    scan : also write the single-marker scan's statistics for every marker and trait

    Returns
    -------
    names, warnings : the files that were written, and what the user should know about the fit
    """
    folder, results = output_folder(Path(folder)), Results(analysis, cancel)
    written = write_available(folder, results, [n for n in PRODUCTS if scan or n != SCAN], progress)
    return written, [text for text in (results.warning, results.no_loci) if text]
