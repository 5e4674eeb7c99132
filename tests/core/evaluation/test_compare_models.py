import numpy as np
import pytest
from sklearn.linear_model import Lasso

from core.selection.studies import cross, study_of
from gflasso.errors import InputError
from gflasso.evaluation.comparison import compare_models
from gflasso.selection import Arrays, validation_split

X, Y = cross(60, 26)


@pytest.fixture(scope="module")
def result():
    return compare_models(Arrays.checked(X, Y), 1, rho=0.3)


def test_the_lassos_error_and_refit_agree_with_scikit_learn(result):
    lasso, test = result.models["lasso"], result.test
    train = np.setdiff1d(np.arange(60), test)

    def fitted(rows):
        model = Lasso(lasso.choice.lam / len(rows), tol=1e-10, max_iter=100_000)
        return model.fit(X[rows], Y[rows])

    squares = (fitted(train).predict(X[test]) - Y[test]) ** 2
    baseline = (Y[test] - Y[train].mean(axis=0)) ** 2
    assert test.size == 12 and result.error("lasso") == pytest.approx(squares.mean(), rel=1e-3)
    assert result.r2("lasso") == pytest.approx(1 - squares.sum() / baseline.sum(), abs=1e-3)
    np.testing.assert_allclose(lasso.fit.coef, fitted(np.arange(60)).coef_.T, atol=1e-2)


def test_the_difference_is_paired_over_samples(result):
    change = (result.models["gflasso"].squares - result.models["lasso"].squares).mean(axis=1)
    assert change.any()
    expected = change.mean(), change.std(ddof=1) / np.sqrt(12)
    assert result.difference("gflasso", "lasso") == pytest.approx(expected)


def test_the_test_samples_play_no_part_in_tuning():
    families, seen = np.arange(60) // 3, []
    first = compare_models(study_of(X, Y), 1, 0.3, groups=families, progress=seen.append)
    assert (np.bincount(first.units) == 3).all()
    fractions = [so_far.fraction for so_far in seen]
    assert fractions == sorted(fractions) and fractions[-1] == 1
    spoilt = Y.copy()
    spoilt[first.test] = 9 * np.random.default_rng(0).normal(size=(12, 1))
    spoilt[first.test[0], 0] = np.nan
    second = compare_models(study_of(X, spoilt), 1, 0.3, groups=families)
    for model, judged in first.models.items():
        np.testing.assert_allclose(second.models[model].surface.table(), judged.surface.table())
        assert second.error(model) > 5 * first.error(model)


def test_test_samples_without_values_are_refused():
    empty = Y.copy()
    empty[validation_split(60, 0.2)[0][1]] = np.nan
    with pytest.raises(InputError, match="set aside"):
        compare_models(Arrays.checked(X, empty))
