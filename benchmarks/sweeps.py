"""The paper's four scaling sweeps, and growth in time and memory at ten times the usual size.

python benchmarks/sweeps.py [--cap SECONDS] [--out DIR]
"""

import argparse
import tracemalloc
from pathlib import Path

from cases import IMAGES, Case, duration, simulated, timed
from matplotlib.figure import Figure

from gflasso.errors import InputError
from gflasso.solvers import solve, warm_up

SOLVERS = {"exact": "exact", "proxgrad": "Prox-Grad, to 0.1%", "qp": "QP", "socp": "SOCP"}
SWEEPS = {
    "markers J (N = 1,000, K = 50)": (
        [25, 50, 100, 300, 1000, 3000, 10_000],
        lambda j: simulated(1000, j, 50),
    ),
    "samples N (J = 100, K = 50)": ([500, 2000, 10_000], lambda n: simulated(n, 100, 50)),
    "traits K (N = 500, J = 100)": (
        [20, 50, 100, 300, 1000, 3000, 10_000],
        lambda k: simulated(500, 100, k),
    ),
    "threshold rho (500 x 100 x 50)": (
        [0.9, 0.7, 0.5, 0.3, 0.1],
        lambda rho: simulated(500, 100, 50, rho),
    ),
}


def seconds_to_solve(case: Case, solver: str, optimum: float, cap: float) -> float | None:
    """None when the time or the memory cap stops the solver."""
    options = {"optimum": optimum, "tol": 1e-3, "stall": 0, "max_iter": 10**7}
    options = options if solver == "proxgrad" else {}
    try:
        seconds, fit = timed(
            lambda: solve(case.problem(), solver, max_seconds=cap, **options), 0.3, least=1
        )
    except InputError:
        return None
    if not fit.converged:
        return None
    return fit.seconds if solver in ("qp", "socp") else seconds


def sweeps(cap: float, out: Path) -> None:
    figure = Figure((12, 3.3), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for axes, (label, (values, make)) in zip(panels, SWEEPS.items(), strict=True):
        times: dict[str, list[float]] = {solver: [] for solver in SOLVERS}
        for i, value in enumerate(values):
            case = make(value)
            optimum = case.fit().objective
            # Cases grow harder along a sweep, so a solver that hit a cap is not tried again.
            for solver in [s for s in SOLVERS if len(times[s]) == i]:
                if (seconds := seconds_to_solve(case, solver, optimum, cap)) is not None:
                    times[solver].append(seconds)
            row = [f"{s} {duration(t[i]) if len(t) > i else 'capped'}" for s, t in times.items()]
            print(f"{label} = {value}:", ", ".join(row), flush=True)
        for (solver, found), marker in zip(times.items(), "os^v", strict=True):
            axes.plot(values[: len(found)], found, marker=marker, ms=4, label=SOLVERS[solver])
        axes.axhline(cap, color="grey", linestyle=":", label="time cap")
        axes.set(xlabel=label, yscale="log", xscale="linear" if "rho" in label else "log")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(out / "sweeps.png", dpi=110)


def growth() -> None:
    print("\n| N x J x K | edges | time | memory beyond the input |\n|---|---|---|---|")
    for n, j, k, module in [
        (1000, 5000, 200, 10),
        (10_000, 5000, 200, 10),
        (1000, 50_000, 200, 10),
        (1000, 5000, 200, 100),
        (500, 100, 10_000, 10),
    ]:
        case = simulated(n, j, k, module=module)
        seconds, _ = timed(case.fit)
        tracemalloc.start()
        case.fit()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cells = f"{case.problem().graph.n_edges:,} | {duration(seconds)} | {peak / 1e6:.0f} MB"
        print(f"| {n:,} x {j:,} x {k:,} | {cells} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=10, help="seconds for one solve")
    parser.add_argument("--out", type=Path, default=IMAGES, help="where the figure goes")
    arguments = parser.parse_args()
    warm_up()
    sweeps(arguments.cap, arguments.out)
    growth()
