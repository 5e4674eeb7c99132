"""The duality gap of any B, and the rows that keep it from closing."""

from dataclasses import dataclass

import numpy as np

from gflasso.cancel import Cancel
from gflasso.model.loss import Residual
from gflasso.model.problem import Problem
from gflasso.solvers.kernels.screen import add_penalties, screen
from gflasso.solvers.network import Network, build_network


@dataclass(eq=False)
class Point:
    """A value of B in the network's trait order, with its residual.

    The arrays of length C hold one number for each component.
    """

    markers: np.ndarray
    effects: np.ndarray
    residual: Residual
    loss: np.ndarray
    overlap: np.ndarray  # <R, Y>
    objective: np.ndarray

    @classmethod
    def at(
        cls, problem: Problem, net: Network, markers: np.ndarray, effects: np.ndarray
    ) -> "Point":
        """`effects` are in the network's trait order. Zero rows are dropped."""
        used = effects.any(axis=1)
        markers, effects = markers[used], np.ascontiguousarray(effects[used])
        residual = problem.data.evaluate(markers, in_data_order(net, effects))
        loss, overlap = (np.add.reduceat(x[net.traits], net.bounds[:-1]) for x in residual[1:])
        objective = loss.copy()
        add_penalties(net, effects, problem.lam, problem.grouped, objective)
        return cls(markers, effects, residual, loss, overlap, objective)

    def gaps(self, lam: float, excess: np.ndarray) -> np.ndarray:
        """Objective less dual objective. R / (1 + excess / lam) is the dual feasible point."""
        shrink = lam / (lam + excess) if lam else 1.0
        return self.objective - shrink * (self.overlap - shrink * self.loss)

    def relative_gap(self, lam: float, excess: np.ndarray) -> float | None:
        if not lam:
            return None
        total = float(self.objective.sum())
        return max(float(self.gaps(lam, excess).sum()), 0.0) / total if total else 0.0


def in_data_order(net: Network, effects: np.ndarray) -> np.ndarray:
    ordered = np.empty_like(effects)
    ordered[:, net.traits] = effects
    return ordered


def find_violators(
    problem: Problem, net: Network, point: Point, unsolved: np.ndarray, room: int, cancel: Cancel
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One pass over all markers, for the `unsolved` components.

    Returns each component's dual infeasibility, and the scores and numbers (C x room, unordered)
    of its worst zero rows; a score of zero is an empty place.
    """
    n_components = net.bounds.size - 1
    excess, scores = np.zeros(n_components), np.zeros((n_components, room))
    rows = np.zeros((n_components, room), dtype=np.int64)
    slots = np.full(problem.data.n_markers, -1)
    slots[point.markers] = np.arange(point.markers.size)
    for first, gradient in problem.data.scores(point.residual, net.traits):
        if cancel.is_set():
            break
        screen(
            net, gradient, first, problem.lam, problem.grouped, slots, point.effects,
            unsolved, excess, scores, rows, cancel.flag,
        )  # fmt: skip
    return excess, scores, rows


def duality_gap(problem: Problem, coef: np.ndarray, cancel: Cancel | None = None) -> float | None:
    """Bound how far any coefficients are from the optimum.

    Parameters
    ----------
    problem, coef, cancel : the problem, a J x K matrix B, and a `Cancel`

    Returns
    -------
    gap : a bound on (f(B) - optimum) / f(B); None at lam = 0 or on cancel
    """
    cancel = cancel or Cancel()
    net = build_network(problem.graph, problem.gamma, problem.grouped)
    point = Point.at(problem, net, np.arange(len(coef)), coef[:, net.traits])
    everything = np.arange(net.bounds.size - 1)
    excess, _, _ = find_violators(problem, net, point, everything, 1, cancel)
    return None if cancel.is_set() else point.relative_gap(problem.lam, excess)
