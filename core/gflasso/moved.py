"""Released modules and names that have moved, and the import hook that keeps them working.

A program or a pickle that names an old path gets the module or the object at its new one.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


def _into(new: str, old: str, names: str) -> dict[str, str]:
    return {f"gflasso.{old}{name}": f"gflasso.{new}.{name}" for name in names.split()}


MODULES = {
    **_into("model", "", "correlation design graph problem regression settings"),
    **_into("evaluation", "", "comparison race"),
    **_into("datasets", "", "simulate"),
    **_into("parallel", "selection.", "blas cluster workers"),
    **_into("analysis", "export.", "coefficients results"),
    **_into("analysis.saved", "analysis.", "choices container data file recheck"),
    **_into("plotting", "export.", "drawing figures heatmaps pictures"),
    **_into("io.access", "io.", "files isolated limits reading streams worker"),
    **_into("io.formats", "io.", "bcf bed edges genotype_table hapmap marker_map ped pgen"),
    **_into("io.formats", "io.", "plink_dosages plink_text rqtl rqtl2 sample_table vcf"),
    **_into("io.parsing", "io.", "alleles cells coding dosages excel layout letters markers"),
    **_into("io.parsing", "io.", "missing_codes names orientation positions rows table text"),
    "gflasso.accounts": "gflasso_dashboard.serving.accounts",
    "gflasso.cli.penalty": "gflasso.cli.inputs",
    "gflasso.export.names": "gflasso.words",
    "gflasso.frames": "gflasso.model.checks",
    "gflasso.solvers.quadratic": "gflasso.model.dense",
    "gflasso.study.scan": "gflasso.study.marker_statistics",
}
# A name's old place in one of today's modules, and its new one.
NAMES = {
    **{
        f"analysis.results.{name}": f"analysis.saved.results.{name}"
        for name in ("FIT", "STATUSES", "read_fit", "read_history", "write_fit", "write_history")
    },
    **{
        f"analysis.results.{old}": f"analysis.kinds.{kind}.{new}"
        for kind in ("cross_validation", "stability")
        for old, new in ((f"read_{kind}", "read"), (f"write_{kind}", "write"), (kind.upper(),) * 2)
    },
    "cli.fit.FIRST_ORDER": "workflows.FIRST_ORDER",
    "evaluation.comparison.Judged": "evaluation.comparison.TestedModel",
    "io.formats.sample_table.Scanned": "io.formats.sample_table.Unoriented",
    "io.formats.sample_table.scan": "io.formats.sample_table.read",
    **{
        f"io.formats.vcf.{name}": f"io.formats.vcf_records.{name}"
        for name in ("ABSENT", "GT", "LATER_FIELDS", "UNKNOWN")
    },
    "io.parsing.orientation.Finding": "io.parsing.orientation._Clue",
    "model.dense.Quadratic": "model.dense.DenseLoss",
    "parallel.workers.Report": "cancel.Progress",
    "plotting.drawing.EXACT": "plotting.palette.EXACT",
    "plotting.drawing.PROXGRAD": "plotting.palette.PROXGRAD",
    **{
        f"plotting.figures.{name}": f"plotting.genome_figures.{name}"
        for name in ("genome_figure", "GENOME_CELLS", "MAX_VECTOR_POINTS")
    },
    "plotting.heatmaps.pooled": "plotting.pooling.pool_evenly",
    "selection.crossval.PATIENCE": "selection.crossval.STEPS_PAST_MINIMUM",
    "solvers.exact.PATIENCE": "solvers.exact.STALLED_ROUNDS",
    "solvers.result.Progress": "solvers.result.FitCallback",
    "study.Finding": "study.report.Note",
    "study.kernels.scan_markers": "study.kernels.tally_markers",
    "study.marker_statistics.Scan": "study.marker_statistics.MarkerStatistics",
    "study.marker_statistics.scan": "study.marker_statistics.tally",
    "study.network.MAX_KEPT_TRAITS": "model.prepared.MAX_KEPT_TRAITS",
    "study.network.TraitNetwork": "model.prepared.TraitNetwork",
    "study.report.Finding": "study.report.Note",
    "study.report.some": "words.first_few",
}
_WITH_OLD_NAMES = {old.rpartition(".")[0] for old in (*MODULES, *(f"gflasso.{n}" for n in NAMES))}


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, _target: Any = None) -> Any:
        if name in MODULES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if name in _WITH_OLD_NAMES and (spec := PathFinder.find_spec(name, path)):
            spec.loader.create_module = _with_old_names  # type: ignore[union-attr, method-assign]
            return spec
        return None

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


def old_name(module: str, name: str) -> Any:
    """What `module.name` used to be."""
    if f"{module}.{name}" in MODULES:
        return import_module(f"{module}.{name}")
    if (new := NAMES.get(f"{module}.{name}".removeprefix("gflasso."))) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(f"gflasso.{new}")


def _with_old_names(spec: ModuleSpec) -> ModuleType:
    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = partial(old_name, spec.name)
    return module


def install() -> None:
    sys.meta_path.insert(0, _Finder())
