"""The exact solver: working sets around block coordinate descent, ended by a duality gap."""

import math

import numpy as np

from gflasso.cancel import Cancel
from gflasso.model.loss import BlockLoss
from gflasso.model.problem import Problem
from gflasso.solvers.certificate import (
    Point,
    find_violators,
    in_data_order,
    network_of,
    relative_gap,
)
from gflasso.solvers.kernels.descent import descend
from gflasso.solvers.network import Network
from gflasso.solvers.result import Fit, FitCallback, Recorder, Status, start_from
from gflasso.solvers.threshold import lam_max

MAX_WORKING_SET = 3000
MAX_GRAM_ENTRIES = 1 << 25
ROUND_BUDGET = 1e8  # a component's work between two reports, in arcs scanned
STALLED_ROUNDS = 8  # stop as "stalled" after this many rounds without progress


class _Rounds:
    """One block of the problem between rounds. A round improves every unsolved component."""

    def __init__(
        self,
        problem: Problem,
        block: BlockLoss,
        net: Network,
        start: tuple[np.ndarray, np.ndarray],
        tol: float,
        cancel: Cancel,
    ) -> None:
        self.problem, self.block, self.net, self.tol, self.cancel = problem, block, net, tol, cancel
        self.point = Point.at(problem, block, net, *start)
        self.unsolved = np.arange(net.bounds.size - 1)
        self.sets: list[np.ndarray] = []
        self.excess, self.credit = np.zeros((2, self.unsolved.size))
        # At lam = 0 there is no gap, so scores are measured against their size at B = 0.
        self.scale = problem.lam or 1e-2 * lam_max(Problem.lasso(problem.data, 0.0))
        # The more a pass over all markers costs, the more rows it should bring in.
        self.least_room = max(10, round(math.sqrt(block.n_markers)))
        self.one_pattern = not block.pattern.any()
        self.random = np.random.default_rng(0)

    def check(self) -> None:
        """Update the certificate, and the next working set of each unsolved component."""
        point = self.point
        lam, bounds = self.problem.lam, self.net.bounds
        active = np.logical_or.reduceat(point.effects != 0, bounds[:-1], axis=1).T
        rooms = np.clip(active.sum(axis=1), self.least_room, MAX_WORKING_SET // 2)
        excess, scores, rows = find_violators(
            self.problem, self.block, self.net, point, self.unsolved, int(rooms.max()), self.cancel
        )
        self.excess[self.unsolved] = excess[self.unsolved]
        allowed = self.tol * point.objective
        gaps = point.gaps(lam, self.net, self.excess)
        if lam:
            open_ = gaps > allowed
        else:
            open_ = np.abs(gaps) > allowed + 1e-12 * self.problem.data.null_loss
            open_ |= self.excess > self.tol * self.scale
        self.unsolved = self.unsolved[open_[self.unsolved]]
        self.sets = []
        for c in self.unsolved.tolist():
            worst = np.argsort(-scores[c])[: min(rooms[c], np.count_nonzero(scores[c]))]
            self.sets.append(self._limited(c, point.markers[active[c]], rows[c, worst]))

    def _patterns(self, c: int) -> tuple[np.ndarray, np.ndarray]:
        """The component's patterns of missing values, and which of them each trait has."""
        k0, k1 = self.net.bounds[c : c + 2]
        own = self.block.pattern[self.net.traits[k0:k1]]
        return (own[:1], own) if self.one_pattern else np.unique(own, return_inverse=True)

    def _limited(self, c: int, active: np.ndarray, entering: np.ndarray) -> np.ndarray:
        """Bound the Gram matrices: past the limit, active rows take turns and the rest wait."""
        limit = min(MAX_WORKING_SET, math.isqrt(MAX_GRAM_ENTRIES // self._patterns(c)[0].size))
        if active.size + entering.size > limit:
            entering = entering[: max(limit - active.size, limit // 8)]
            active = self.random.permutation(active)[: limit - entering.size]
        return np.concatenate([active, entering])

    def improve(self) -> int:
        """Descend on each working set. Returns the most epochs run."""
        problem, data, net, point, sets = self.problem, self.block, self.net, self.point, self.sets
        markers = np.unique(np.concatenate([point.markers, *sets]))
        effects = np.zeros((markers.size, net.traits.size))
        effects[markers.searchsorted(point.markers)] = point.effects
        most = 0
        for c, chosen in zip(self.unsolved.tolist(), sets, strict=True):
            if self.cancel.is_set():
                break
            k0, k1 = net.bounds[c : c + 2]
            patterns, which = self._patterns(c)
            grams, scores = data.working_set(point.residual, chosen, net.traits[k0:k1], patterns)
            slots = markers.searchsorted(chosen)
            B = effects[slots, k0:k1]
            goal = 0.01 * self.excess[c]
            epochs, self.credit[c] = descend(
                net, k0, grams, which, B, scores,
                problem.lam, problem.grouped, max(goal, 0.01 * self.tol * self.scale),
                ROUND_BUDGET, self.credit[c], self.cancel.flag,
            )  # fmt: skip
            effects[slots, k0:k1] = B
            most = max(most, epochs)
        self.point = Point.at(problem, data, net, markers, effects)
        return most


def solve_exact(
    problem: Problem,
    *,
    tol: float = 1e-6,
    start: Fit | None = None,
    max_iter: int = 1_000_000,
    max_seconds: float = math.inf,
    progress: FitCallback | None = None,
    cancel: Cancel | None = None,
) -> Fit:
    """Minimise the problem, with exact zeros and fusions.

    Parameters
    ----------
    problem, tol : what to minimise, and the relative duality gap to reach
    start : a warm start: a fit of the same markers and traits at other settings
    max_iter, max_seconds : limits on epochs and time, checked after each round
    progress, cancel : gets the current `Fit` after each round; a `Cancel`

    Returns
    -------
    Fit : after a limit or a cancel, the current iterate with that `status`
    """
    cancel = cancel or Cancel()
    recorder = Recorder("exact", problem.data.n_markers)
    net, (markers, effects) = network_of(problem), start_from(start, problem)
    rows, blocks = zip(*problem.data.blocks(), strict=True)
    parts = []
    for own, block in zip(rows, blocks, strict=True):
        inside = np.isin(markers, own)
        begin = own.searchsorted(markers[inside]), effects[np.ix_(inside, net.traits)]
        parts.append(_Rounds(problem, block, net, begin, tol, cancel))
    epochs, idle, best, unsolved = 0, 0, (math.inf, math.inf), parts
    while True:
        objective = sum(float(part.point.objective.sum()) for part in parts)
        recorder.add(epochs, objective)
        for part in unsolved:
            part.check()
        unsolved = [part for part in unsolved if part.sets]
        excess = sum(float(part.excess.sum()) for part in parts)
        idle = 0 if objective < best[0] * (1 - 1e-13) or excess < 0.9 * best[1] else idle + 1
        best = (min(objective, best[0]), min(excess, best[1]))
        status: Status = "running"
        if cancel.is_set():
            status = "cancelled"
        elif not unsolved:
            status = "optimal" if problem.lam else "stationary"
        elif idle >= STALLED_ROUNDS:
            status = "stalled"
        elif epochs >= max_iter or recorder.seconds >= max_seconds:
            status = "limit"
        if status != "running" or progress:
            # A cancelled pass has not seen every marker, so it proves nothing.
            gap = relative_gap(problem.lam, net, [(part.point, part.excess) for part in parts])
            markers = np.concatenate([r[p.point.markers] for r, p in zip(rows, parts, strict=True)])
            order = markers.argsort()
            effects = in_data_order(net, np.vstack([part.point.effects for part in parts])[order])
            fit = recorder.fit(
                markers[order], effects, None if status == "cancelled" else gap, status
            )
            if status != "running" or not progress:
                return fit
            progress(fit)
        epochs += max(part.improve() for part in unsolved)
