"""`gflasso stability`: how often half-samples select each marker and locus."""

from typing import Annotated

import typer

from gflasso.cli.inputs import Gamma, Inputs, Out, Rho, Seed, Tau, with_inputs
from gflasso.cli.penalty import Lam, choose_lam
from gflasso.cli.resampling import ByFamily, Groups, Scheduler, Threads, read_groups
from gflasso.cli.terminal import progress_bar, say, warn

STABLE = 0.8


@with_inputs
def stability(
    inputs: Inputs,
    out: Out,
    rho: Rho = 0.5,
    lam: Lam = None,
    gamma: Gamma = 5.0,
    tau: Tau = "abs",
    halves: Annotated[
        int, typer.Option(metavar="N", min=1, help="The number of half-samples.")
    ] = 100,
    by_family: ByFamily = False,
    groups: Groups = None,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Count how often random halves of the samples select each marker and locus."""
    from gflasso.export import output_folder, write_csv, write_fit
    from gflasso.findings.loci import find_loci
    from gflasso.selection import Workers, stability_selection
    from gflasso.selection.stability import CAVEAT
    from gflasso.settings import Settings
    from gflasso.solvers import solve_exact

    settings = Settings(lam=lam or 0.0, gamma=gamma, rho=rho, tau=tau)
    workers = Workers(n_jobs=threads, scheduler=scheduler)
    study = inputs.load()
    labels, grouped_by = read_groups(study, by_family, groups)
    output_folder(out)

    settings, more = choose_lam(study, settings, lam, seed, workers)
    with progress_bar() as progress:
        result = stability_selection(
            study,
            settings,
            halves,
            groups=labels,
            seed=seed,
            workers=workers,
            progress=lambda so_far: progress(so_far.fraction, "Fitting half-samples"),
        )
        progress(None, "Fitting all samples")
        fit = solve_exact(study.problem(settings))

    warnings = result.warnings()
    if not fit.converged:
        warnings.append(f"THE FIT OF ALL SAMPLES DID NOT CONVERGE: {fit.describe()}.")
    loci = find_loci(study, fit)
    table = result.locus_table(study, loci)
    write_csv(table, out / "loci.csv")
    write_csv(result.marker_table(study, loci), out / "stability.csv")
    record = {"n_halves": halves, "groups": grouped_by, "warnings": warnings}
    write_fit(out, study, settings, fit, **more | {"seed": seed}, stability=record)
    say(
        f"Loci at lam {settings.lam:.6g}: {len(table)}, of which "
        f"{(table['frequency'] >= STABLE).sum()} in at least {STABLE:.0%} of the half-samples."
    )
    say(CAVEAT)
    say(f"Wrote loci.csv, stability.csv, coefficients.csv and summary.json in {out}.")
    for warning in warnings:
        warn(warning)
