import numpy as np
import pytest

from core.association import cases
from gflasso.association import calibrate
from gflasso.cancel import Cancel
from gflasso.model.settings import Settings
from gflasso.solvers import solve_exact, solve_proxgrad
from gflasso.solvers.restricted import contenders, proxgrad_on


@pytest.mark.parametrize("calibrated", [False, True])
def test_on_the_answer_and_its_contenders_prox_grad_nears_the_whole_optimum(calibrated):
    study = calibrate(cases.awkward_study()) if calibrated else cases.awkward_study()
    problem = study.problem(Settings(lam=3 if calibrated else 9, gamma=0.9, rho=0.3))
    exact = solve_exact(problem)
    markers = contenders(problem.data, exact, 5, Cancel())
    assert set(exact.markers) < set(markers) and markers.size == exact.markers.size + 5
    fit = proxgrad_on(problem, markers, mu=1e-3, optimum=exact.objective, max_iter=4000)
    assert fit.objective == pytest.approx(problem.objective(fit.coef), rel=1e-9)
    assert exact.objective * (1 - 1e-6) <= fit.objective < exact.objective * 1.001


def test_on_all_markers_it_takes_the_steps_of_algorithm_one():
    random = np.random.default_rng(0)
    calls = cases.families(random, 50, 1, 20)[0]
    study = cases.study_of(calls, calls[:, :3] + random.normal(size=(50, 3)))
    problem, options = study.problem(Settings(lam=2, gamma=1, rho=0.1)), {"mu": 0.1, "max_iter": 30}
    ours = proxgrad_on(problem, np.arange(study.data.n_markers), **options)
    np.testing.assert_allclose(
        ours.coef, solve_proxgrad(problem, stall=0, **options).coef, atol=1e-9
    )
