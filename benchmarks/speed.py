"""Time gflasso and its peers to the same accuracy, and print a table of medians and ratios.

python benchmarks/speed.py [GROUP ...]
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import commands
import numpy as np
import peers
from cases import (
    Case,
    certified,
    data_dir,
    duration,
    listed,
    mice_study,
    simulated,
    timed,
    yeast_study,
)
from classroom import measure as measure_class
from genome import genome_files, write_genome
from plain_scan import scan_level

from gflasso import Settings, approximate_signal, associate
from gflasso.datasets import load_example
from gflasso.datasets.simulate import simulate_cross
from gflasso.io import read_dataset
from gflasso.selection import Workers, cross_validate, study_noise_floor
from gflasso.solvers import solve_exact, solve_proxgrad, warm_up
from gflasso.study import Study, prepare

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


def command(
    name: str, used: tuple[float, float], limit: float, memory: float = 0, peer: str = ""
) -> Row:
    seconds, peak = used
    target = duration(limit) + f", {memory:g} GB" * bool(memory)
    met = seconds <= limit and peak <= (memory * 1e9 or peak)
    return name, f"{duration(seconds)}, {peak / 1e9:.2f} GB", peer, target, met


def studies() -> Iterator[Row]:
    used = commands.associate("--example", "yeast-all")
    scans = timed(partial(scan_level, prepare(load_example("yeast-all"))), least=1)[0]
    row = command("`associate`, all yeast genes", used, 15, 1, f"200 NumPy scans {duration(scans)}")
    yield *row[:3], f"{row[3]}, twice that", row[4] and used[0] <= 2 * scans
    for name, limit in (("rice", 15), ("bloom", 15), ("bxd", 60)):
        yield command(f"`associate`, {name}", commands.associate(*commands.files_of(name)), limit)
    used = commands.gflasso("fit", *commands.files_of("bxd"))
    yield command("`fit`, bxd, at its noise floor", used, 60)
    ours = commands.associate(*commands.files_of("mice"))[0]
    yield faster(
        "`associate`, mice", ours, "GEMMA, 21 traits from timing 2,", commands.gemma_on_mice(2), 10
    )


def genome() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        write_genome(folder := Path(name), 2000, 500_000, 50)
        used = commands.gflasso("fit", *genome_files(folder))
        yield command("`fit`, 2,000 x 500,000 x 50 `.bed`", used, 60, 2)
        peer = f"`plink2 --glm` {duration(commands.plink_on_genome(folder))}"
        yield command(
            "`associate`, the same", commands.associate(*genome_files(folder)), 120, 3, peer
        )


def many_traits() -> Iterator[Row]:
    study = prepare(load_example("yeast-all"))
    problem = study.problem(Settings(lam=study_noise_floor(study, 0.01), gamma=0.01))
    seconds, fit = timed(partial(solve_exact, problem), least=1)
    name = f"all yeast genes, gamma 0.01, {problem.graph.n_edges:,} edges"
    yield within(name, seconds, 30, f"{certified(fit).markers.size} markers selected")


def growth() -> Iterator[Row]:
    """The mixed model, its threshold and its fit, at ten times each size.

    Samples grow in a cross. Markers are independent, since a cross has few distinct ones.
    """

    def cross(*shape: int) -> Study:
        n, j, k = shape
        return prepare(simulate_cross(n_samples=n, n_markers=j, n_traits=k))

    def unlinked(*shape: int) -> Study:
        with tempfile.TemporaryDirectory() as name:
            write_genome(folder := Path(name), *shape)
            return prepare(read_dataset(folder / "genome.bed", folder / "traits.csv"))

    @cache
    def cost(make: Callable[..., Study], *shape: int) -> np.ndarray:
        seconds = timed(partial(associate, make(*shape)), 0, 1)[0]
        study = make(*shape)
        tracemalloc.start()  # in a run of its own, since it slows small studies most
        associate(study)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds, peak])

    cost(cross, 100, 200, 5)
    for name, make, small, large in (
        ("samples", cross, (200, 2000, 30), (2000, 2000, 30)),
        ("samples", cross, (2000, 2000, 30), (20_000, 2000, 30)),
        ("markers", unlinked, (200, 20_000, 30), (200, 200_000, 30)),
        ("traits", cross, (200, 2000, 300), (200, 2000, 3000)),
    ):
        time, memory = cost(make, *large) / cost(make, *small)
        case = f"`associate` from {' x '.join(f'{n:,}' for n in small)} to ten times the {name}"
        ours = f"{time:.1f}x the time, {memory:.1f}x the memory"
        yield case, ours, "", "10x", max(time, memory) <= 10


def classroom() -> Iterator[Row]:
    median, high = np.percentile(measure_class(data_dir())[0], [50, 95])
    ours = f"median {duration(median)}, 95% {duration(high)}"
    yield (
        "20 visitors on yeast, a move every 3 s",
        ours,
        "",
        "0.5 s, 2 s",
        median <= 0.5 and high <= 2,
    )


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
    for group in (
        studies,
        genome,
        growth,
        classroom,
        many_traits,
        small,
        yeast,
        lasso,
        dense,
        mice,
        large,
        proxgrad,
        cv,
        signal,
    )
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
