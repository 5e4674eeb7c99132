"""The public readers: find the file, tell its format and hand it to that format's module."""

from dataclasses import dataclass, replace
from typing import TypedDict, Unpack

from gflasso.cancel import Cancel, Progress
from gflasso.errors import InputError
from gflasso.io import detect
from gflasso.io.access.files import File, PathLike, locate
from gflasso.io.access.reading import Reading
from gflasso.io.formats import (
    bcf,
    bed,
    genotype_table,
    hapmap,
    kinship,
    ped,
    pgen,
    plink_dosages,
    rqtl,
    rqtl2,
    sample_table,
    vcf,
)
from gflasso.io.formats import edges as edge_lists
from gflasso.io.formats import marker_map as maps
from gflasso.io.formats.sample_table import Unoriented
from gflasso.io.options import ReadOptions
from gflasso.io.parsing.orientation import Evidence
from gflasso.io.parsing.table import Table
from gflasso.io.roles import table_format
from gflasso.tables import Dataset, EdgeList, Genotypes, Kinship, MarkerMap, SampleTable

DEFAULTS = ReadOptions()
FILE_READERS = {
    "bed": bed.read,
    "pgen": pgen.read,
    "ped": ped.read,
    "vcf": vcf.read,
    "bcf": bcf.read,
    "rqtl2": lambda reading: rqtl2.Bundle(reading).genotypes(),
}
TABLE_READERS = {
    "raw": plink_dosages.read_raw,
    "traw": plink_dosages.read_traw,
    "hapmap": hapmap.read,
    "rqtl": lambda table: rqtl.Cross(table).genotypes(),
}


class Controls(TypedDict, total=False):
    """The keywords that every reader takes."""

    within: PathLike | None  # a folder that no file, companion or link may lead out of
    progress: Progress | None  # gets (fraction, message)
    cancel: Cancel | None


@dataclass
class _Job:
    options: ReadOptions
    within: PathLike | None = None
    progress: Progress | None = None
    cancel: Cancel | None = None
    done: float = 0.0

    def begin(
        self, path: PathLike | File, role: str, span: tuple[float, float] = (0, 1)
    ) -> Reading:
        """The reading of `path` for `role`, which takes this span of the progress bar."""
        given = path if isinstance(path, File) else locate(path, self.within)
        file = detect.member_for(given, role, self.options) if given.is_archive else given

        def progress(fraction: float | None, message: str) -> None:
            # A look at the first rows, or a second pass, must not move the bar back.
            self.done = max(self.done, span[0] + (fraction or 0) * (span[1] - span[0]))
            if self.progress is not None:
                self.progress(self.done, message)

        reading = Reading(
            file, self.options.resolve(role, given.name, file.name), progress, self.cancel
        )
        reading.tick(0.0)
        if file.member:
            reading.note(f"{file.name} was read from {file.path.name}.")
        return reading


def _main(reading: Reading) -> Reading:
    """The genotype file of the set that the named file belongs to."""
    file = reading.file
    if file.suffix in detect.MAIN_FILES:
        if main := detect.main_file(file):
            return reading.of(main)
        return reading.companion(detect.MAIN_FILES[file.suffix][0], "genotypes")
    by_control = reading.options.format in ("auto", "rqtl2") and not reading.options.genotype_codes
    if by_control and (control := rqtl2.control_for(file)):
        reading.note(f"{file.name} was read through the R/qtl2 control file {control.name}.")
        return reading.of(control)
    return reading


def _genotypes(reading: Reading, other: Evidence | None = None) -> Genotypes:
    reading = _main(reading)
    format = reading.options.format.replace("auto", "") or detect.sniff(reading)
    if format in FILE_READERS:
        return FILE_READERS[format](reading)
    table = Table.open(reading)
    format = format or table_format(table)
    if format in TABLE_READERS:
        return TABLE_READERS[format](table)
    return genotype_table.read(table, other)


def _table(reading: Reading, role: str) -> Table:
    if format := detect.sniff(reading):
        raise reading.error(f"this is a genotype file ({format}), and holds no {role}.")
    return Table.open(reading)


def _variables(reading: Reading, role: str) -> Unoriented | SampleTable:
    found: Unoriented | SampleTable | None
    if detect.sniff(reading) == "rqtl2":
        found = rqtl2.Bundle(reading).phenotypes(role)
    elif rqtl.is_cross(table := _table(reading, role)):
        found = rqtl.Cross(table).phenotypes(role)
    else:
        found = sample_table.read(table, role)
    if found is None:
        raise reading.error(f"the cross holds no {role}. Give a file of {role} as well.")
    return found


def _finish(found: Unoriented | SampleTable, other: Evidence | None = None) -> SampleTable:
    return found.finish(other) if isinstance(found, Unoriented) else found


def _evidence(found: Unoriented | SampleTable | Genotypes) -> Evidence:
    if isinstance(found, Unoriented):
        return Evidence.of_either_side(found.layout)
    count = len(found.calls if isinstance(found, Genotypes) else found.values)
    return Evidence.of(found.source.name, found.samples, count)


def read_genotypes(
    path: PathLike, options: ReadOptions = DEFAULTS, **controls: Unpack[Controls]
) -> Genotypes:
    """Read genotypes in any supported format.

    Parameters
    ----------
    path, options, **controls : the file, and the keywords of `read_dataset`

    Returns
    -------
    Genotypes : counts of the counted allele, samples by markers
    """
    return _genotypes(_Job(options, **controls).begin(path, "genotypes"))


def read_traits(
    path: PathLike, options: ReadOptions = DEFAULTS, **controls: Unpack[Controls]
) -> SampleTable:
    """Read a table of traits. Columns of text are left out, with a warning.

    Parameters
    ----------
    path, options, **controls : the file, and the keywords of `read_dataset`

    Returns
    -------
    SampleTable : float64 columns, with NaN where a value is missing
    """
    return _finish(_variables(_Job(options, **controls).begin(path, "traits"), "traits"))


def read_covariates(
    path: PathLike, options: ReadOptions = DEFAULTS, **controls: Unpack[Controls]
) -> SampleTable:
    """Read a table of covariates.

    Parameters
    ----------
    path, options, **controls : the file, and the keywords of `read_dataset`

    Returns
    -------
    SampleTable : float64 columns, or text with None where a value is missing
    """
    return _finish(_variables(_Job(options, **controls).begin(path, "covariates"), "covariates"))


def read_map(
    path: PathLike, options: ReadOptions = DEFAULTS, **controls: Unpack[Controls]
) -> MarkerMap:
    """Read a marker map.

    Parameters
    ----------
    path, options, **controls : the file, and the keywords of `read_dataset`

    Returns
    -------
    MarkerMap : the chromosome and position of markers, by name
    """
    return maps.read(_table(_Job(options, **controls).begin(path, "map"), "map"))


def read_edges(
    path: PathLike, options: ReadOptions = DEFAULTS, **controls: Unpack[Controls]
) -> EdgeList:
    """Read a trait graph.

    Parameters
    ----------
    path, options, **controls : the file, and the keywords of `read_dataset`

    Returns
    -------
    EdgeList : two trait names and a signed weight (1 if the file has none) for each edge
    """
    return edge_lists.read(_table(_Job(options, **controls).begin(path, "edges"), "edges"))


def read_kinship(
    path: PathLike, options: ReadOptions = DEFAULTS, **controls: Unpack[Controls]
) -> Kinship:
    """Read a kinship matrix: a table, or the files of PLINK, GCTA or GEMMA.

    Parameters
    ----------
    path, options, **controls : the file, and the keywords of `read_dataset`. For a set of files,
        name any of them or their prefix.

    Returns
    -------
    Kinship : a symmetric matrix. Without IDs, it follows the order of the genotype file.
    """
    job = _Job(options, **controls)
    return kinship.read(job.begin(locate(path, job.within, kinship.ENDINGS), "kinship"))


def _held(job: _Job, named: File) -> dict[str, File]:
    """The files of a study that come with its genotypes: in the same cross, bundle or archive."""
    reading = _main(replace(job, progress=None).begin(named, "genotypes"))
    format = detect.sniff(reading) or table_format(Table.open(reading))
    held = {}
    if format == "rqtl2":
        if reading.options.bundle_covariates and rqtl2.Bundle(reading).items("covar"):
            held["covariates"] = reading.file
        return held | {"traits": reading.file}
    for role in ("traits", "covariates", "map", "edges") if named.is_archive else ():
        if detect.members_with_role(named, role, job.options):
            held[role] = named
    if format == "rqtl":
        held.setdefault("traits", reading.file)
    if "traits" not in held:
        raise InputError(f"{named.name} holds no traits. Give a file of traits as well.")
    return held


def read_dataset(
    genotypes: PathLike,
    traits: PathLike | None = None,
    *,
    marker_map: PathLike | None = None,
    covariates: PathLike | None = None,
    edges: PathLike | None = None,
    options: ReadOptions = DEFAULTS,
    within: PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Dataset:
    """Read all the files of one analysis. Each file's samples help to orient the others.

    Parameters
    ----------
    genotypes : the file. For a set of files, name any of them or their prefix.
    traits : without it, the traits and whatever else it holds come from the genotype file, which
        must be an R/qtl cross, an R/qtl2 bundle or a zip archive of the whole study
    marker_map, covariates, edges : further files
    options, within : `ReadOptions`, and a folder that no file, companion or link may lead out of
    progress, cancel : progress(fraction, message), and a `Cancel`

    Returns
    -------
    Dataset : the tables as they were read; `gflasso.study.prepare` matches their samples
    """
    job = _Job(options, within, progress, cancel)
    given = {"traits": traits, "covariates": covariates, "map": marker_map, "edges": edges}
    named = locate(genotypes, within)
    files = {role: locate(path, within) for role, path in given.items() if path is not None}
    held = _held(job, named) if traits is None else {}
    paths = held | files
    found = _variables(job.begin(paths["traits"], "traits", (0, 0.1)), "traits")
    calls = _genotypes(job.begin(named, "genotypes", (0.1, 0.94)), _evidence(found))
    dataset = Dataset(calls, _finish(found, _evidence(calls)))
    if "covariates" in paths:
        reading = job.begin(paths["covariates"], "covariates", (0.94, 0.96))
        if covariates is None and calls.source.format == "rqtl2":
            reading.note(
                f"The covariates that {reading.name} names are used; the option bundle_covariates "
                "turns that off."
            )
        other = _evidence(calls if calls.samples.ids else dataset.traits)
        dataset = replace(dataset, covariates=_finish(_variables(reading, "covariates"), other))
    if "map" in paths:
        table = _table(job.begin(paths["map"], "map", (0.96, 0.99)), "map")
        dataset = maps.attach(dataset, maps.read(table))
    if "edges" in paths:
        table = _table(job.begin(paths["edges"], "edges", (0.99, 1)), "edges")
        dataset = replace(dataset, edges=edge_lists.read(table, frozenset(dataset.traits.values)))
    if progress is not None:
        progress(1.0, "Read all files")
    return dataset
