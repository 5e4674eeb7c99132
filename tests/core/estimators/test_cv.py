import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.utils.estimator_checks import check_estimator

from core.selection.studies import cross
from gflasso import GFLasso, GFLassoCV
from gflasso.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:The lowest error is at the grid's edge")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_follows_scikit_learns_conventions():
    check_estimator(GFLassoCV(lams=4, gammas=2, cv=3))


def test_it_agrees_with_a_grid_search_over_gflasso():
    (X, Y), families, cv = cross(), np.arange(90) // 6, GroupKFold(3)
    X, grid = X[:, ::2], {"lam": [30, 8, 2], "gamma": [0, 4], "rho": [0.2, 0.6]}
    search = GridSearchCV(GFLasso(tol=1e-12), grid, scoring="neg_mean_squared_error", cv=cv)
    search.fit(X, Y, groups=families)
    model = GFLassoCV(*grid.values(), cv=cv, tol=1e-12).fit(X, Y, groups=families)
    theirs = -search.cv_results_["mean_test_score"].reshape(2, 3, 2)
    np.testing.assert_allclose(model.cv_.errors, theirs.transpose(2, 0, 1), rtol=1e-5)
    assert search.best_params_ == {"lam": model.lam_, "gamma": model.gamma_, "rho": model.rho_}
    np.testing.assert_allclose(model.predict(X), search.predict(X), atol=1e-5)


def test_defaults_cope_with_covariates_missing_values_and_a_given_graph():
    X, Y = cross()
    rng = np.random.default_rng(0)
    sex, graph = rng.integers(0, 2, 90), np.kron(np.diag([0, 1]), np.ones((3, 3)))
    Y = np.where(rng.random(Y.shape) < 0.1, np.nan, Y + 4 * sex[:, None])
    model = GFLassoCV(graph=graph, rule="1se").fit(X, Y, covariates=sex)
    assert model.converged_ and model.graph_.n_edges == 3 and model.lam_ > model.cv_.best().lam
    assert set(np.argsort(np.abs(model.coef_).sum(axis=0))[-2:]) == {4, 25}
    np.testing.assert_allclose(model.covariate_coef_, 4, atol=0.8)


def test_a_single_split_warns_at_the_edge_and_has_no_standard_error():
    with pytest.warns(UserWarning, match="smallest lam"):
        assert GFLassoCV([60, 40], [0], cv=0.3).fit(*cross()).cv_.n_folds == 1
    with pytest.raises(InputError, match="at least 2 folds"):
        GFLassoCV(cv=0.3, rule="1se").fit(*cross())
