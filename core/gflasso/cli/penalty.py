"""The `--lam` of `fit` and `stability`, which defaults to the noise floor."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from gflasso.cli.inputs import option
from gflasso.cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from gflasso.selection import Workers
    from gflasso.settings import Settings
    from gflasso.study import Study

Lam = Annotated[float | None, option("L", "The sparsity penalty.  [default: the noise floor]")]


def choose_lam(
    study: "Study",
    settings: "Settings",
    lam: float | None,
    seed: int,
    workers: "Workers | None" = None,
) -> tuple["Settings", dict[str, Any]]:
    """The settings at `lam` or else at the noise floor, and what summary.json says about that."""
    if lam is not None:
        return replace(settings, lam=lam), {"lam_from": "user"}
    from gflasso.selection.floor import default_permutations, study_noise_floor

    n_permutations = default_permutations(study.data)
    with progress_bar() as progress:
        floor = study_noise_floor(
            study,
            settings.gamma,
            settings.rho,
            settings.tau,
            seed,
            n_permutations=n_permutations,
            workers=workers,
            progress=progress,
        )
    say(f"lam is the noise floor, {floor:.6g}: shuffled traits pass it 5% of the time.")
    record = {"lam_from": "noise floor", "seed": seed, "n_permutations": n_permutations}
    return replace(settings, lam=floor), record
