"""The options that `cv` and `stability` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gflasso.cli.inputs import option
from gflasso.errors import InputError

if TYPE_CHECKING:
    from gflasso.study import Study

Scheduler = Annotated[str | None, option("ADDRESS", "Run on the workers of this Dask scheduler.")]
Threads = Annotated[int | None, option("N", "Use this many cores.  [default: all]")]
ByFamily = Annotated[
    bool, typer.Option("--by-family", help="Keep samples with one PLINK family ID together.")
]
Groups = Annotated[
    Path | None, option("FILE", "Keep groups together: a table of sample ID and group.")
]


def read_groups(study: "Study", by_family: bool, path: Path | None) -> tuple[Any, Any]:
    """Each sample's group, or None, and what summary.json says about their source."""
    from gflasso.io import read_covariates
    from gflasso.selection import family_groups

    if by_family and path:
        raise InputError("Give --by-family or --groups, not both.")
    if path:
        table = read_covariates(path)
        source = {"name": table.source.name, "sha256": dict(table.source.checksums)}
        return family_groups(study, table), source
    return (family_groups(study), "family IDs") if by_family else (None, None)
