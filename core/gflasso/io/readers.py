"""The public readers: find the file, tell its format and hand it to that format's module."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike as OsPath
from typing import Any, TypedDict, Unpack

from gflasso.cancel import Cancel, Progress
from gflasso.errors import InputError
from gflasso.io import bundled, detect
from gflasso.io.access.files import PREFIXED, File, PathLike, locate
from gflasso.io.access.reading import Reading, listed
from gflasso.io.formats import (
    bcf,
    bed,
    bimbam,
    blupf90,
    dart,
    gene_table,
    genotype_table,
    gff,
    gmt,
    hapmap,
    illumina,
    oxford,
    ped,
    pgen,
    plink_dosages,
    rqtl,
    rqtl2,
    sample_table,
    vcf,
)
from gflasso.io.formats import edges as edge_lists
from gflasso.io.formats import kinship as kinships
from gflasso.io.formats import marker_map as maps
from gflasso.io.formats.preambles import open_table
from gflasso.io.formats.sample_table import Unoriented
from gflasso.io.options import ROLES, ReadOptions
from gflasso.io.parsing import joining, r_data
from gflasso.io.parsing.orientation import Evidence
from gflasso.io.parsing.table import Table
from gflasso.io.roles import table_format
from gflasso.tables import (
    ANNOTATIONS,
    Dataset,
    EdgeList,
    GeneSets,
    GeneTable,
    Genotypes,
    Kinship,
    MarkerMap,
    SampleTable,
)

Paths = PathLike | Sequence[PathLike]

DEFAULTS = ReadOptions()
FILE_READERS: dict[str, Callable[[Reading], Genotypes]] = {
    "bed": bed.read,
    "pgen": pgen.read,
    "ped": ped.read,
    "tped": ped.read_transposed,
    "vcf": vcf.read,
    "bcf": bcf.read,
    "bgen": oxford.read_bgen,
    "gen": oxford.read_gen,
}
TABLE_READERS: dict[str, Callable[[Table], Genotypes]] = {
    "raw": plink_dosages.read_raw,
    "traw": plink_dosages.read_traw,
    "hapmap": hapmap.read,
    "bimbam": bimbam.read,
    "blupf90": blupf90.read,
    "dart": dart.read,
    "illumina": illumina.read,
}
# Each role's span of the progress bar.
_SPANS = {
    "traits": (0, 0.08), "covariates": (0.08, 0.1), "genotypes": (0.1, 0.94), "map": (0.94, 0.96),
    "edges": (0.96, 0.965), "kinship": (0.965, 0.98), "genes": (0.98, 0.99),
    "trait_positions": (0.99, 0.995), "gene_sets": (0.995, 1),
}  # fmt: skip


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
    files: dict[str, list[File]] = field(default_factory=dict)  # by role
    decoded: dict[File, Any] = field(default_factory=dict)

    def locate(self, role: str, paths: Paths | None) -> None:
        given = [paths] if isinstance(paths, str | OsPath) else paths or ()
        endings = kinships.ENDINGS if role == "kinship" else PREFIXED
        if found := [locate(path, self.within, endings) for path in given]:
            self.files[role] = list(dict.fromkeys(found))

    def readings(self, role: str) -> Iterator[Reading]:
        """The reading of each file for `role`."""
        files, (start, end) = self.files.get(role, []), _SPANS[role]
        for k, file in enumerate(files):
            step = (end - start) / len(files)
            reading = self.begin(file, role, (start + k * step, start + (k + 1) * step))
            yield replace(reading, target=file.path.name) if len(files) > 1 else reading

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

        options = self.options.resolve(role, given.name, file.name)
        reading = Reading(file, options, progress, self.cancel, role=role, decoded=self.decoded)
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
    if format == "rqtl2":
        return rqtl2.Bundle(reading).genotypes(other)
    if format in FILE_READERS:
        return FILE_READERS[format](reading)
    table = open_table(reading)
    format = format or table_format(table)
    if format in TABLE_READERS:
        return TABLE_READERS[format](table)
    if format == "rqtl":
        return rqtl.Cross(table).genotypes(other)
    return genotype_table.read(table, other)


def _table(reading: Reading, role: str) -> Table:
    if format := detect.sniff(reading):
        raise reading.error(f"this is a genotype file ({format}), and holds no {role}.")
    return open_table(reading)


def _variables(reading: Reading, role: str) -> list[Unoriented]:
    """The tables of traits or covariates in one file: a bundle may have several."""
    found: Sequence[Unoriented | None]
    if detect.sniff(reading) == "rqtl2":
        found = rqtl2.Bundle(reading).unoriented(role)
    elif rqtl.is_cross(table := _table(reading, role)):
        found = [rqtl.Cross(table).phenotypes(role)]
    else:
        found = [sample_table.read(table, role)]
    if not any(found):
        raise reading.error(f"the cross holds no {role}. Give a file of {role} as well.")
    return list(filter(None, found))


def _finish(found: list[Unoriented], other: Evidence | None = None) -> SampleTable:
    tables = [table.finish(other) for table in found]
    for own in map(_evidence, tables if len(tables) > 1 else ()):
        if other and other.ids and own.ids and own.ids.isdisjoint(other.ids):
            raise InputError(
                f"{own.name} has no sample of {other.name}: its IDs are such as "
                f"{listed(sorted(own.written)[:3])}. Leave it out, or correct them."
            )
    return joining.joined_tables(tables, found[0].role)


def _evidence(found: SampleTable | Genotypes) -> Evidence:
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
    """Read a table of traits. Text is left out and design columns are set aside, with a warning.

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
    return kinships.read(job.begin(locate(path, job.within, kinships.ENDINGS), "kinship"))


def _annotation(reading: Reading) -> GeneTable | GeneSets:
    format = detect.annotation_format(reading)
    if format and (format == "gmt") != (reading.role == "gene_sets"):
        holds, wanted = ("gene sets", "positions") if format == "gmt" else ("genes", "sets (GMT)")
        raise reading.error(f"this file holds {holds}, and no {wanted}.")
    if not format and (other := detect.sniff(reading)):
        raise reading.error(f"this is a genotype file ({other}), and holds no genes.")
    if reading.role == "gene_sets":
        return gmt.read(reading)
    return gff.read(reading) if format == "gff" else gene_table.read(reading)


def _annotations(job: _Job) -> dict[str, Any]:
    found = {role: list(map(_annotation, job.readings(role))) for role in ANNOTATIONS}
    return {role: joining.joined_annotations(parts) for role, parts in found.items() if parts}


def read_annotations(
    *,
    genes: Paths | None = None,
    trait_positions: Paths | None = None,
    gene_sets: Paths | None = None,
    options: ReadOptions = DEFAULTS,
    **controls: Unpack[Controls],
) -> dict[str, Any]:
    """Read what describes loci, to add to a study with `gflasso.study.annotate`.

    Parameters
    ----------
    genes, trait_positions, gene_sets, options, **controls : as in `read_dataset`

    Returns
    -------
    tables : a `GeneTable` or `GeneSets` under the name of each keyword that was given
    """
    job = _Job(options, **controls)
    for role, paths in zip(ANNOTATIONS, (genes, trait_positions, gene_sets), strict=True):
        job.locate(role, paths)
    return _annotations(job)


def _held(job: _Job, named: File) -> list[str]:
    """The roles that come with the genotypes: in the same cross, bundle, R file or archive."""
    reading = _main(replace(job, progress=None).begin(named, "genotypes"))
    if r_data.is_r_data(reading.file) and not named.is_archive:
        return [role for role in r_data.roles_held(reading) if role in ("traits", "map")]
    format = detect.sniff(reading) or table_format(open_table(reading))
    if format == "rqtl2":
        wanted = reading.options.bundle_covariates and rqtl2.Bundle(reading).items("covar")
        return ["traits", "covariates"] if wanted else ["traits"]
    roles = ROLES[1:] if named.is_archive else ()
    held = [role for role in roles if detect.members_with_role(named, role, job.options)]
    return [*held, "traits"] if format == "rqtl" else held


def _add_held(job: _Job) -> None:
    """Without a file of traits, take what the genotypes come with."""
    held: dict[str, list[File]] = {}
    for file in job.files["genotypes"]:
        main = _main(replace(job, progress=None).begin(file, "genotypes")).file
        for role in dict.fromkeys(_held(job, file)):
            held.setdefault(role, []).append(file if file.is_archive else main)
    if "traits" not in held:
        name = job.files["genotypes"][0].name
        raise InputError(f"{name} holds no traits. Give a file of traits as well.")
    job.files = held | job.files


def _samples(job: _Job, unasked: bool) -> Dataset:
    """Genotypes, traits and covariates, each file's IDs found with the help of the others."""
    traits = [
        table for reading in job.readings("traits") for table in _variables(reading, "traits")
    ]
    if "covariates" not in job.files and job.options.resolve("traits").bundle_covariates:
        typed = [
            t.layout.table for t in traits if sample_table.declares(t.layout.table, "covariates")
        ]
        job.files["covariates"] = [table.reading.file for table in typed]
    covariates = [
        t for reading in job.readings("covariates") for t in _variables(reading, "covariates")
    ]
    parts = []
    offers = [
        (t.layout.table.reading.file, Evidence.of_either_side(t.layout))
        for t in (*traits, *covariates)
    ]
    for reading in job.readings("genotypes"):
        others = [evidence for file, evidence in offers if file != reading.file]
        parts.append(_genotypes(reading, Evidence.of_all(others) if others else None))
    calls = joining.joined_genotypes(parts)
    dataset = Dataset(calls, _finish(traits, _evidence(calls)))
    if not covariates:
        return dataset
    found = _finish(covariates, _evidence(calls if calls.samples.ids else dataset.traits))
    if not found.all_columns.shape[1]:
        if unasked:
            return dataset
        raise InputError(f"{found.source.name}: no covariate is the same in all replicates.")
    if unasked and found.source.format in ("rqtl2", "tassel", "sample"):
        found = bundled.unasked(found, dataset.traits)
    return replace(dataset, covariates=found)


def read_dataset(
    genotypes: Paths,
    traits: Paths | None = None,
    *,
    marker_map: Paths | None = None,
    covariates: Paths | None = None,
    edges: Paths | None = None,
    kinship: PathLike | None = None,
    genes: Paths | None = None,
    trait_positions: Paths | None = None,
    gene_sets: Paths | None = None,
    options: ReadOptions = DEFAULTS,
    within: PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Dataset:
    """Read all the files of one analysis. Each file's samples help to find the others' IDs.

    Parameters
    ----------
    genotypes : the file, or a list of files to join, such as one for each chromosome. For a set
        of files, name any of them or their prefix.
    traits : a file or a list. Without it, the traits and whatever else it holds come from the
        genotype file: an R/qtl cross, an R/qtl2 bundle, or an R file or zip of the whole study.
    marker_map, covariates, edges : further files, or lists of them
    kinship : a kinship matrix for the mixed model, as `read_kinship` takes it
    genes, gene_sets : an annotation in GFF3, GTF or BED, and sets of genes in GMT
    trait_positions : where the traits' genes lie, as a table or in any format of `genes`
    options, within : `ReadOptions`, and a folder that no file, companion or link may lead out of
    progress, cancel : progress(fraction, message), and a `Cancel`

    Returns
    -------
    Dataset : the tables as they were read; `gflasso.study.prepare` matches their samples
    """
    job = _Job(options, within, progress, cancel)
    given = (genotypes, traits, covariates, marker_map, edges, kinship)
    for role, paths in zip(ROLES, (*given, genes, trait_positions, gene_sets), strict=True):
        job.locate(role, paths)
    if "genotypes" not in job.files:
        raise InputError("Give at least one file of genotypes.")
    unasked = "covariates" not in job.files
    if "traits" not in job.files:
        _add_held(job)
    dataset = _samples(job, unasked)
    if found := [maps.read(_table(reading, "map")) for reading in job.readings("map")]:
        dataset = maps.attach(dataset, joining.joined_maps(found))
    names = frozenset(dataset.traits.values)
    if graphs := [edge_lists.read(_table(r, "edges"), names) for r in job.readings("edges")]:
        dataset = replace(dataset, edges=joining.joined_edges(graphs))
    for reading in job.readings("kinship"):
        dataset = replace(dataset, kinship=kinships.read(reading))
    dataset = replace(dataset, **_annotations(job))
    if progress is not None:
        progress(1.0, "Read all files")
    return dataset
