"""Time gflasso and its peers to the same accuracy, and print a table of medians and ratios.

python benchmarks/speed.py [GROUP ...]
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import peers
from cases import Case, certified, duration, listed, mice_study, simulated, timed, yeast_study
from genome import fit_genome, write_genome

from gflasso import Settings, approximate_signal
from gflasso.selection import Workers, cross_validate
from gflasso.solvers import solve_exact, solve_proxgrad, warm_up

Row = tuple[str, str, str, str, bool]  # case, ours, comparison, target, met


def within(name: str, seconds: float, limit: float, note: str = "") -> Row:
    return name, duration(seconds), note, duration(limit), seconds <= limit


def faster(name: str, ours: float, peer: str, theirs: float, ratio: float) -> Row:
    comparison = f"{peer} {duration(theirs)}: {theirs / ours:,.1f}x"
    return name, duration(ours), comparison, f"{ratio:,g}x", theirs / ours >= ratio


def fit_within(name: str, case: Case, limit: float) -> Row:
    seconds, fit = timed(case.fit)
    return within(name, seconds, limit, f"{fit.markers.size:,} markers selected")


def small() -> Iterator[Row]:
    case, name = simulated(500, 100, 50), "simulated 500 x 100 x 50"
    ours, fit = timed(case.fit)
    baseline, _ = timed(lambda: peers.numpy_to_a_thousandth(case, fit.objective, 60))
    yield faster(name, ours, "NumPy Algorithm 1", baseline, 100)
    theirs, objective = timed(lambda: peers.cvxpy_objective(case), least=1)
    certified(fit, objective)
    yield faster(name, ours, "CVXPY + Clarabel", theirs, 3000)


def yeast() -> Iterator[Row]:
    case = listed("yeast")
    ours, fit = timed(case.fit)
    yield within("yeast", ours, 0.05, f"{fit.markers.size} markers selected")
    theirs, distance = peers.numpy_to_a_thousandth(case, fit.objective, 40)
    peer = "NumPy Algorithm 1" + (f", {distance:.2%} away after" if distance > 1e-3 else "")
    yield faster("yeast", ours, peer, theirs, 3000)


def lasso() -> Iterator[Row]:
    data = mice_study().data
    mice = Case(data.adjusted_markers(slice(None)).T, np.array(data.targets), 0, 0)
    plain = replace(listed("yeast-lasso"), optimum=None)
    for name, case in {
        "lasso, yeast": plain,
        "l1/l2, yeast": replace(plain, lam=40, grouped=True),
        "lasso, mice": replace(mice, lam=100),
        "l1/l2, mice": replace(mice, lam=220, grouped=True),
    }.items():
        ours, fit = timed(case.fit)
        times = peers.lasso_peers(case)
        *others, best = sorted(times, key=times.__getitem__, reverse=True)
        peer = "".join(f"{other} {duration(times[other])}, " for other in others) + best
        yield faster(f"{name} ({fit.markers.size} markers)", ours, peer, times[best], 1)


def dense() -> Iterator[Row]:
    yield fit_within("grav2, 11,024 edges", listed("grav2-dense-graph"), 1)
    yield fit_within("yeast, 500 traits, 12,525 edges", listed("yeast-500-traits"), 2)


def mice() -> Iterator[Row]:
    study = mice_study()
    for lam, limit in ((115, 1), (45, 5)):
        problem = study.problem(Settings(lam=lam, gamma=10, rho=0.3))
        seconds, fit = timed(partial(solve_exact, problem))
        note = f"{certified(fit).markers.size:,} markers selected"
        yield within(f"mice, covariates and missing values, lam {lam}", seconds, limit, note)


def large() -> Iterator[Row]:
    case = simulated(1000, 100_000, 50)
    ours = timed(case.fit)[0]
    product = min(timed(lambda: case.X.T @ case.Y)[0], timed(lambda: case.Y.T @ case.X)[0])
    note = f"one X^T Y {duration(product)}: {ours / product:.1f} products"
    yield "simulated 1,000 x 100,000 x 50", duration(ours), note, "5 products", ours <= 5 * product
    yield fit_within("simulated 1,000 x 10,000 x 50", simulated(1000, 10_000, 50), 0.15)
    yield fit_within("simulated 500 x 100 x 10,000", simulated(500, 100, 10_000), 2)


def genome() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        write_genome(Path(folder), 2000, 500_000, 50)
        for name, flags in {"--lam 150": ["--lam", "150"], "lam at the noise floor": []}.items():
            seconds, peak, summary = fit_genome(Path(folder), *flags)
            met = summary["converged"] and seconds <= 60 and peak <= 2e9
            case = f"`gflasso fit`, 2,000 x 500,000 x 50 .bed, {name}"
            yield case, duration(seconds), f"peak memory {peak / 1e9:.2f} GB", "60 s, 2 GB", met


def proxgrad() -> Iterator[Row]:
    case, n = listed("yeast"), 500
    ours, fit = timed(lambda: solve_proxgrad(case.problem(), max_iter=n, stall=0, optimum=0.0))
    theirs, (B, _) = timed(
        lambda: next(itertools.islice(peers.numpy_algorithm_one(case), n - 1, n))
    )
    np.testing.assert_allclose(fit.coef, B, atol=1e-9)
    yield faster("Prox-Grad iteration, yeast", ours / n, "NumPy, same iterates", theirs / n, 3)


def cv() -> Iterator[Row]:
    study, name = yeast_study(), "5-fold cross-validation, yeast, 20 x 6"

    def seconds(n_jobs: int, stop_early: bool) -> float:
        options = {"workers": Workers(n_jobs=n_jobs), "stop_early": stop_early}
        return timed(lambda: cross_validate(study, 5, **options), least=1)[0]

    for label, stop_early in (("every cell", False), ("default early stop", True)):
        one, two = seconds(1, stop_early), seconds(2, stop_early)
        row = faster(f"{name}, {label}", two, "one core", one, 1.6)
        yield *row[:3], "20 s, 1.6x", row[4] and two <= 20


def signal() -> Iterator[Row]:
    y, x = np.mgrid[:256, :256] / 256
    image = 1.0 * (np.hypot(x - 0.4, y - 0.4) < 0.25) + 0.5 * ((x > 0.5) & (y > 0.55))
    image += np.random.default_rng(0).normal(scale=0.3, size=image.shape)
    seconds, clean = timed(lambda: approximate_signal(image, gamma=0.5))
    yield within("signal approximator, 256 x 256", seconds, 2, f"{np.unique(clean).size} levels")


GROUPS = {
    group.__name__: group
    for group in (small, yeast, lasso, dense, mice, large, genome, proxgrad, cv, signal)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    everything = [*GROUPS, "browser"]
    parser.add_argument("groups", nargs="*", default=everything, help=", ".join(everything))
    chosen = parser.parse_args().groups
    if unknown := set(chosen) - set(everything):
        parser.error(f"unknown groups: {', '.join(unknown)}")
    warm_up()
    # Once glibc has freed a block this large, it reuses memory for NumPy's temporaries. Otherwise
    # page faults slow the plain NumPy baseline several times over, which would flatter us.
    np.ones(30_000_000 // 8)
    print("| case | gflasso | comparison | target | met |\n|---|---|---|---|---|")
    for name in filter(GROUPS.__contains__, chosen):
        for *cells, met in GROUPS[name]():
            print("|", " | ".join([*cells, "yes" if met else "**no**"]), "|", flush=True)
    if "browser" in chosen:
        subprocess.run([sys.executable, Path(__file__).with_name("browser.py")], check=True)


if __name__ == "__main__":
    main()
