"""`gflasso cv`: choose the penalties by cross-validation, and refit at them."""

from typing import Annotated, Any

from gflasso.cli.inputs import Inputs, Out, Seed, Tau, option, with_inputs
from gflasso.cli.resampling import ByFamily, Groups, Scheduler, Threads, read_groups
from gflasso.cli.terminal import progress_bar, say, warn
from gflasso.errors import InputError


def _numbers(flag: str, texts: list[str] | None, default: Any) -> Any:
    if not texts:
        return default
    try:
        return [float(word) for text in texts for word in text.split(",")]
    except ValueError:
        given = " ".join(texts)
        raise InputError(f"{flag} takes numbers such as 0.2,0.5, not {given!r}.") from None


@with_inputs
def cv(
    inputs: Inputs,
    out: Out,
    rho: Annotated[
        list[str] | None, option("R,R,...", "Correlation thresholds to try.  [default: 0.5]")
    ] = None,
    lam: Annotated[
        list[str] | None, option("L,L,...", "Sparsity penalties to try.  [default: up to 20]")
    ] = None,
    gamma: Annotated[
        list[str] | None, option("G,G,...", "Fusion penalties to try.  [default: 0 and 5 more]")
    ] = None,
    tau: Tau = "abs",
    folds: Annotated[int | None, option("K", "The number of folds.  [default: 5]")] = None,
    holdout: Annotated[
        float | None, option("SHARE", "Instead of folds, test once on this share of the samples.")
    ] = None,
    rule: Annotated[
        str, option("min|1se", "The lowest error, or the largest lam within its standard error.")
    ] = "min",
    by_family: ByFamily = False,
    groups: Groups = None,
    tol: Annotated[float, option("T", "The relative duality gap to reach.")] = 1e-6,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Choose lam, gamma and rho by cross-validation, and refit at them."""
    from dataclasses import replace

    import pandas as pd

    from gflasso.export import output_folder, write_csv, write_fit
    from gflasso.selection import Workers, cross_validate, k_folds, validation_split
    from gflasso.selection.surface import check_rule
    from gflasso.settings import Settings
    from gflasso.solvers import solve_exact
    from gflasso.words import counted

    if folds is not None and holdout is not None:
        raise InputError("Give --folds or --holdout, not both.")
    settings = Settings(lam=0.0, tau=tau, tol=tol)
    grid = {
        "rhos": _numbers("--rho", rho, [settings.rho]),
        "lams": _numbers("--lam", lam, 20),
        "gammas": _numbers("--gamma", gamma, 6),
    }
    workers = Workers(n_jobs=threads, scheduler=scheduler)
    study = inputs.load()
    labels, grouped_by = read_groups(study, by_family, groups)
    if holdout is None:
        splits = k_folds(study.data.n_samples, 5 if folds is None else folds, seed, labels)
    else:
        splits = validation_split(study.data.n_samples, holdout, seed, labels)
    check_rule(rule, len(splits))
    output_folder(out)

    with progress_bar() as progress:
        progress(None, "Cross-validating")
        result = cross_validate(
            study,
            splits,
            **grid,
            tau=tau,
            tol=tol,
            workers=workers,
            progress=lambda so_far: progress(so_far.fraction, "Cross-validating"),
        )
        best = result.best(rule)
        settings = replace(settings, lam=best.lam, gamma=best.gamma, rho=best.rho)
        progress(None, "Refitting on all samples")
        fit = solve_exact(study.problem(settings), tol=tol)

    warnings = result.warnings()
    if not fit.converged:
        warnings.append(f"THE FINAL FIT DID NOT CONVERGE: {fit.describe()}.")
    record = {
        "rule": rule,
        "n_folds": result.n_folds,
        "holdout": holdout,
        "groups": grouped_by,
        "error": best.error,
        "standard_error": best.standard_error,
        **{name: getattr(result, name) for name in grid},
        "warnings": warnings,
    }
    write_csv(result.table(), out / "cv.csv")
    write_csv(pd.DataFrame({"trait": study.traits, "r2": result.r2[best.cell]}), out / "r2.csv")
    write_fit(out, study, settings, fit, lam_from="cross-validation", seed=seed, cv=record)
    say(
        f"Chose lam {best.lam:g}, gamma {best.gamma:g}, rho {best.rho:g}, with held-out mean "
        f"squared error {best.error:.4g}."
    )
    say(f"Refitted: {counted(int(fit.effects.any(axis=1).sum()), 'marker')}, {fit.describe()}.")
    say(f"Wrote coefficients.csv, summary.json, cv.csv and r2.csv in {out}.")
    for warning in warnings:
        warn(warning)
