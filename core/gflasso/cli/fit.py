"""`gflasso fit`: one fit, written as coefficients.csv and summary.json."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gflasso.cli.inputs import Gamma, Inputs, Out, Rho, Seed, Tau, option, with_inputs
from gflasso.cli.penalty import Lam, choose_lam
from gflasso.cli.terminal import progress_bar, say, warn
from gflasso.errors import InputError

if TYPE_CHECKING:
    from gflasso.problem import Problem
    from gflasso.settings import Settings
    from gflasso.solvers import Fit

FIRST_ORDER = ("proxgrad", "subgradient")


@with_inputs
def fit(
    inputs: Inputs,
    out: Out,
    rho: Rho = 0.5,
    lam: Lam = None,
    gamma: Gamma = 5.0,
    tau: Tau = "abs",
    solver: Annotated[
        str, option("NAME", "exact, proxgrad (the paper's Algorithm 1), subgradient, qp or socp.")
    ] = "exact",
    mu: Annotated[float, option("M", "Prox-Grad's smoothing.")] = 1e-4,
    tol: Annotated[float, option("T", "The relative duality gap to reach.")] = 1e-6,
    max_iter: Annotated[int | None, option("N", "Give up after this many iterations.")] = None,
    max_seconds: Annotated[float | None, option("S", "Give up after this long.")] = None,
    seed: Seed = 0,
    save: Annotated[
        Path | None, option("FILE", "Also save the whole analysis, for export or the dashboard.")
    ] = None,
) -> None:
    """Fit the model once, and write coefficients.csv and summary.json."""
    from gflasso.export import output_folder, write_fit
    from gflasso.settings import Settings
    from gflasso.solvers import SOLVERS
    from gflasso.words import counted

    settings = Settings(
        lam=lam or 0.0, gamma=gamma, rho=rho, mu=mu, tau=tau, solver=solver, tol=tol
    )
    if solver not in SOLVERS:
        raise InputError(f"--solver must be one of {', '.join(SOLVERS)}, not {solver!r}.")
    given = {"max_iter": max_iter, "max_seconds": max_seconds}
    limits = {name: value for name, value in given.items() if value is not None}
    for name, value in limits.items():
        if not value > 0:
            raise InputError(f"--{name.replace('_', '-')} must be positive, not {value}.")
    study = inputs.load()
    output_folder(out)
    if save is not None:
        output_folder(save.parent)
        _check_replaceable(save)

    settings, more = choose_lam(study, settings, lam, seed)
    problem = study.problem(settings)
    result, optimum = _solve(problem, settings, limits)
    if solver in FIRST_ORDER:
        more["optimum"] = optimum
    write_fit(out, study, settings, result, **more)

    sizes = (
        counted(int(result.effects.any(axis=1).sum()), "marker"),
        counted(int((result.effects != 0).sum()), "effect"),
        counted(problem.graph.n_edges, "edge"),
    )
    say(f"{', '.join(sizes)}, objective {result.objective:.9g}, {result.describe()}.")
    say(f"Wrote {out / 'coefficients.csv'} and {out / 'summary.json'}.")
    if save is not None:
        from gflasso.analysis import Analysis, save_analysis

        save_analysis(save, Analysis(study, settings, result, origin=inputs.origin()))
        say(f"Saved the analysis as {save}.")
    if not result.converged:
        warn(_unconverged(result, optimum))
    elif result.gap is None:
        warn("With lam = 0 there is no certificate of optimality.")


def _check_replaceable(path: Path) -> None:
    """A slip of the hand must not overwrite a data file."""
    from gflasso.analysis import is_analysis

    if path.is_dir():
        raise InputError(f"--save takes a file, and {path} is a folder.")
    if path.exists() and not is_analysis(path):
        raise InputError(f"--save will not replace {path}, which is not a saved analysis.")


def _solve(
    problem: "Problem", settings: "Settings", limits: dict[str, Any]
) -> tuple["Fit", float | None]:
    """The fit, and for a first-order solver the certified optimum that it is measured against."""
    from gflasso.solvers import solve, solve_exact

    with progress_bar() as progress:

        def show(fit: "Fit") -> None:
            progress(None, f"Solving: objective {fit.objective:.7g}, {fit.describe()}")

        run = partial(solve, problem, settings.solver, settings.mu, tol=settings.tol, **limits)
        if settings.solver not in FIRST_ORDER:
            return run(progress=show), None
        seconds = limits.get("max_seconds", math.inf)
        exact = solve_exact(problem, tol=settings.tol / 100, max_seconds=seconds, progress=show)
        optimum = exact.objective if exact.status == "optimal" else None
        return run(progress=show, optimum=optimum), optimum


def _unconverged(fit: "Fit", optimum: float | None) -> str:
    said = f"THE FIT DID NOT CONVERGE: {fit.describe()}."
    if optimum:
        return (
            f"{said} Its objective is {(fit.objective / optimum - 1) * 100:.3g}% above the "
            f"certified optimum, {optimum:.9g}. --solver exact reaches that, with exact zeros."
        )
    return f"{said} The coefficients are not the optimum. Allow it longer, or raise --lam or --tol."
