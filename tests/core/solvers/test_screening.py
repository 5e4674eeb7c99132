"""Leaving out the traits that a chromosome cannot move changes neither optimum nor proof."""

from dataclasses import replace

import numpy as np
import pytest

from core.association import cases
from gflasso import Settings
from gflasso.association import calibrate
from gflasso.solvers import duality_gap, screening, solve_exact
from gflasso.solvers.certificate import network_of


def modules(seed, n_traits=40):
    """Modules of five traits with both signs and some gaps. A few have a locus, some weakly."""
    random = np.random.default_rng(seed)
    calls, chroms = cases.families(random, length=20)
    Y = random.normal(size=(60, n_traits))
    Y += 1.2 * random.normal(size=(60, n_traits // 5)).repeat(5, axis=1)
    for first, j in zip((0, 8), np.argsort(-calls.std(axis=0)), strict=False):
        Y[:, first : first + 4] += np.outer(calls[:, j], [3, 2, 1, 0.5])
    Y[:6, ::7] = np.nan
    return calibrate(cases.study_of(calls, Y * random.choice([-1, 1], n_traits), chroms))


def n_kept(problem):
    none, net = np.empty((0, problem.data.n_traits)), network_of(problem)
    blocks = problem.data.blocks()
    return [screening.screen_traits(problem, block, net, none).traits.size for _, block in blocks]


@pytest.fixture(autouse=True)
def few_traits_are_screened(monkeypatch):
    monkeypatch.setattr(screening, "MANY_TRAITS", 2)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("gamma", [0, 0.2, 0.4])
def test_the_fit_is_that_of_all_traits(monkeypatch, seed, gamma):
    problem = modules(seed).problem(Settings(lam=3.2, gamma=gamma, rho=0.3))
    assert min(n_kept(problem)) <= 20
    fit = solve_exact(problem, tol=1e-10)
    assert fit.status == "optimal" and fit.markers.size
    assert fit.objective == pytest.approx(problem.objective(fit.coef), rel=1e-12)
    assert duality_gap(problem, fit.coef) < 1e-9
    monkeypatch.setattr(screening, "MANY_TRAITS", 41)
    assert fit.objective == pytest.approx(solve_exact(problem, tol=1e-10).objective, rel=1e-10)


def test_the_optimum_is_cvxpys():
    study, settings = modules(0, 20), Settings(lam=3.2, gamma=0.4, rho=0.3)
    assert min(n_kept(study.problem(settings))) <= 10
    best = cases.calibrated_optimum(study, settings)
    assert solve_exact(study.problem(settings)).objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_gap_of_a_warm_start_bounds_its_distance(seed):
    problem = modules(seed).problem(Settings(lam=3.2, gamma=0.4, rho=0.3))
    best = solve_exact(problem, tol=1e-10)
    stray = best.effects.copy()
    stray[0, -1] = 0.5  # a trait without a locus
    for effects in (stray, 0.9 * best.effects, 0 * stray):
        start = replace(best, effects=effects)
        seen = solve_exact(problem, start=start, max_iter=0)
        assert seen.objective == pytest.approx(problem.objective(start.coef), rel=1e-12)
        assert seen.gap >= 1 - best.objective / seen.objective > 0
        assert solve_exact(problem, start=start).objective == pytest.approx(best.objective)


def test_a_lam_that_moves_no_trait_gives_the_empty_fit():
    problem = modules(0).problem(Settings(lam=100, gamma=0.4, rho=0.3))
    fit = solve_exact(problem)
    assert n_kept(problem) == [1, 1, 1] and (fit.status, fit.markers.size) == ("optimal", 0)
    assert fit.objective == pytest.approx(problem.data.null_loss)


def test_the_peaks_follow_new_targets_and_scales():
    study = modules(0)
    block, changed = study.loss.blocks()[0][1], np.array([2, 30])
    before = block.at_zero()[0]
    targets = np.random.default_rng(0).normal(size=(2, 60)) * study.data.observed.T[changed]
    other = block.with_targets(changed, targets).divided(np.linspace(0.5, 2, 40))
    residual = other.evaluate(np.arange(0), np.empty((0, 40)))
    scores = np.vstack([part for _, part in other.scores(residual, np.arange(40))])
    np.testing.assert_allclose(other.at_zero(), [np.abs(scores).max(axis=0), residual.loss])
    np.testing.assert_array_equal(block.at_zero()[0], before)
