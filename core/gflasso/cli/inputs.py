"""The options for reading and preparing data, which every analysis command shares.

@with_inputs
def command(inputs: Inputs, out: Out, gamma: Gamma = 5.0) -> None:
    study = inputs.load()
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gflasso.cancel import Cancel
from gflasso.cli.terminal import progress_bar, say, warn
from gflasso.errors import InputError

if TYPE_CHECKING:
    from gflasso.study import Preparation, Study
    from gflasso.tables import Dataset

Progress = Callable[[float, str], None]


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


Out = Annotated[Path, option("DIR", "The folder to write to. It is created if it is missing.")]
Rho = Annotated[float, option("R", "Join two traits when their |correlation| is above this.")]
Gamma = Annotated[float, option("G", "The fusion penalty. 0 gives the lasso.")]
Tau = Annotated[str, option("abs|square|one", "An edge's weight: |r|, r^2 or 1.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of every random choice.")]


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Each field is a flag."""

    genotypes: Annotated[
        Path | None, option("FILE", "PLINK, VCF, BCF, HapMap, R/qtl, R/qtl2 or a plain table.")
    ] = None
    traits: Annotated[
        Path | None, option("FILE", "The traits, unless the genotype file holds them.")
    ] = None
    marker_map: Annotated[Path | None, option("FILE", "Marker positions.", "--map")] = None
    covariates: Annotated[Path | None, option("FILE", "Terms to adjust for, unpenalised.")] = None
    graph: Annotated[
        Path | None, option("FILE", "An edge list to use instead of the correlation graph.")
    ] = None
    example: Annotated[
        str | None, option("NAME", "Instead of files: cross, paper, yeast, grav2 or hapmap.")
    ] = None

    trait: Annotated[list[str] | None, option("NAME", "Fit only this trait. Repeatable.")] = None
    covariate: Annotated[
        list[str] | None, option("NAME", "Adjust only for this covariate. Repeatable.")
    ] = None
    no_covariates: Annotated[
        bool, typer.Option("--no-covariates", help="Ignore covariates that come with the data.")
    ] = False
    scale: Annotated[
        str, option("standard|raw|rank", "Traits at unit variance, as they are, or rank-normal.")
    ] = "standard"
    pcs: Annotated[int, option("N", "Adjust for this many genotype principal components.")] = 0
    min_maf: Annotated[
        float, option("SHARE", "Drop markers with a lower minor allele frequency.")
    ] = 0.0
    max_marker_missing: Annotated[
        float, option("SHARE", "Drop markers with a higher share of missing calls.")
    ] = 1.0
    max_sample_missing: Annotated[
        float, option("SHARE", "Drop samples with a higher share of missing calls.")
    ] = 1.0
    region: Annotated[
        list[str] | None, option("CHR[:FROM-TO]", "Fit only the markers here. Repeatable.")
    ] = None

    def preparation(self) -> "Preparation":
        from gflasso.study import Preparation

        if self.no_covariates and self.covariate:
            raise InputError("Give --covariate or --no-covariates, not both.")
        return Preparation(
            traits=tuple(self.trait or ()) or None,
            covariates=() if self.no_covariates else tuple(self.covariate or ()) or None,
            scale=self.scale,
            n_pcs=self.pcs,
            min_maf=self.min_maf,
            max_marker_missing=self.max_marker_missing,
            max_sample_missing=self.max_sample_missing,
            regions=tuple(self.region or ()),
        )

    def dataset(self, progress: Progress | None = None, cancel: Cancel | None = None) -> "Dataset":
        if self.example is not None:
            from gflasso.datasets import load_example

            if any((self.genotypes, self.traits, self.marker_map, self.covariates, self.graph)):
                raise InputError("Give --example or your own files, not both.")
            return load_example(self.example, progress, cancel)
        if self.genotypes is None:
            raise InputError("Name the data with --genotypes and --traits, or with --example.")
        from gflasso.io import read_dataset

        return read_dataset(
            self.genotypes,
            self.traits,
            marker_map=self.marker_map,
            covariates=self.covariates,
            edges=self.graph,
            progress=progress,
            cancel=cancel,
        )

    def study(self, progress: Progress | None = None, cancel: Cancel | None = None) -> "Study":
        """Read and prepare the data, silently."""
        from gflasso.study import prepare

        preparation = self.preparation()
        return prepare(self.dataset(progress, cancel), preparation, progress, cancel)

    def load(self) -> "Study":
        """Read and prepare the data, showing progress and then the report."""
        with progress_bar() as progress:
            study = self.study(progress)
        for finding in study.report.findings:
            (warn if finding.warning else say)(finding.line)
        return study


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of `Inputs`, gathered into its `inputs` argument."""
    shared = inspect.signature(Inputs).parameters
    own = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in inspect.signature(command, eval_str=True).parameters.items()
        if name != "inputs"
    ]

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        command(inputs=Inputs(**{name: values.pop(name) for name in shared}), **values)

    # Typer reads both the signature and the annotations. The files come first in the help.
    files = list(shared).index("example") + 1
    parameters = [*list(shared.values())[:files], *own, *list(shared.values())[files:]]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered
