"""Every file that an analysis can be exported as."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from gflasso.analysis import Analysis
from gflasso.analysis.kinds import TABLE_TITLES, result_table
from gflasso.analysis.results import Results, input_table, settings_table
from gflasso.cancel import Cancel, Progress
from gflasso.errors import InputError
from gflasso.export.files import output_folder, replacing, write_csv, write_json
from gflasso.export.summary import fit_summary
from gflasso.plotting.pictures import TITLES, figure_bytes, figure_names


def _write(content: bytes, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _table(name: str, results: Results, path: Path) -> None:
    write_csv(getattr(results, name), path)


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
    if results.study.calibrated:
        sheets["Traits"] = results.trait_summary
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
    "trait_summary.csv": partial(_table, "trait_summary"),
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


def write_all(
    folder: Path | str,
    analysis: Analysis,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[list[str], list[str]]:
    """Write all the `PRODUCTS` that the analysis has.

    A product that it lacks, such as the genome view, is removed from the folder, so that an
    earlier export's is not taken for this one's.

    Parameters
    ----------
    folder, analysis : where to write, and an `Analysis` with a fit
    progress, cancel : progress(fraction, message), and a `Cancel`

    Returns
    -------
    names, warnings : the files that were written, and what the user should know about the fit
    """
    folder, results = output_folder(Path(folder)), Results(analysis, cancel)
    lacking = set(TITLES) - set(figure_names(results))
    if not analysis.study.calibrated:
        lacking.add("trait_summary")
    if results.no_loci:
        lacking |= {"loci", "locus_effects"}
    written = []
    for done, (name, write) in enumerate(PRODUCTS.items()):
        results.cancel.check()
        if progress:
            progress(done / len(PRODUCTS), f"Writing {name}")
        stem = Path(name).stem
        if stem in lacking:
            (folder / name).unlink(missing_ok=True)
        elif stem not in TABLE_TITLES or result_table(results, stem) is not None:
            write(results, folder / name)
            written.append(name)
    return written, [text for text in (results.warning, results.no_loci) if text]
