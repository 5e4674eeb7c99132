"""What the multi-trait estimators share: validation, fitted attributes and prediction."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from gflasso.errors import InputError
from gflasso.model.checks import check_arrays, column_names, in_order
from gflasso.model.graph import as_graph
from gflasso.model.regression import Regression
from gflasso.selection import Arrays
from gflasso.solvers import Fit


def record_convergence(estimator: Any, fit: Fit) -> None:
    """Copy a fit's verdict to an estimator, with a warning unless it converged."""
    estimator.result_ = fit
    estimator.objective_, estimator.n_iter_ = fit.objective, max(fit.n_iter, 1)
    estimator.dual_gap_ = np.nan if fit.gap is None else fit.gap
    estimator.converged_ = fit.converged
    if not fit.converged:
        message = f"The {fit.solver} solver's answer is not optimal: {fit.describe()}."
        warnings.warn(message, ConvergenceWarning, stacklevel=4)


class MultiTraitRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A linear model of several traits with an unpenalised intercept and covariates."""

    def _regression(
        self, X: Any, y: Any, covariates: Any = None, check_finite: bool = True
    ) -> Regression:
        """Validate the training data. The exact solver checks X itself, at no cost."""
        check_arrays(X, y=y, covariates=covariates)
        self._trait_names, self._covariate_names = column_names(y), column_names(covariates)
        X, y = validate_data(
            self,
            X,
            y,
            validate_separately=(
                {"dtype": np.float64, "ensure_all_finite": check_finite},
                {"dtype": np.float64, "ensure_all_finite": "allow-nan", "ensure_2d": False},
            ),
        )
        self._one_trait = y.ndim == 1
        Y = y.reshape(len(y), -1)
        empty = np.flatnonzero(np.isnan(Y).all(axis=0))
        if empty.size:
            raise InputError(f"Column {empty[0]} of Y has no observed value: all are NaN.")
        return Regression(X, Y, covariates)

    def _arrays(self, data: Regression, graph: Any) -> Arrays:
        """The data with the user's graph, if there is one."""
        given = None if graph is None else as_graph(graph, data.n_traits, names=self._trait_names)
        return Arrays(data, given)

    def _adopt(self, data: Regression, fit: Fit) -> Self:
        """Set the fitted attributes."""
        intercept, slopes = data.offsets(fit.markers, fit.effects)
        traits = 0 if self._one_trait else slice(None)
        self.coef_, self.intercept_ = fit.coef.T[traits], intercept[traits]
        self.covariate_coef_ = slopes.T[traits]
        record_convergence(self, fit)
        return self

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Predicted traits, N x K. Give `covariates` if and only if `fit` had them."""
        check_is_fitted(self, "coef_")
        check_arrays(X, covariates=covariates)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        given = np.empty((len(X), 0))
        if covariates is not None:
            covariates = in_order(covariates, self._covariate_names)
            given = np.column_stack([check_array(covariates, dtype=np.float64, ensure_2d=False)])
        needed = (len(X), self.covariate_coef_.shape[-1])
        if given.shape != needed:
            raise InputError(f"This model needs covariates of shape {needed}, not {given.shape}.")
        return X @ self.coef_.T + given @ self.covariate_coef_.T + self.intercept_

    def score(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None) -> float:
        """The mean over traits of R^2 on each trait's observed samples."""
        predicted = np.column_stack([self.predict(X, covariates)])
        check_arrays(X, y=y)
        Y = np.column_stack([np.asarray(in_order(y, self._trait_names), dtype=np.float64)])
        if Y.shape != predicted.shape:
            raise InputError(f"y must have the shape {predicted.shape}, not {Y.shape}.")
        weights = np.ones(len(Y)) if sample_weight is None else np.asarray(sample_weight)
        scores = [
            r2_score(Y[seen, k], predicted[seen, k], sample_weight=weights[seen])
            for k, seen in enumerate(~np.isnan(Y.T))
            if seen.sum() > 1
        ]
        return float(np.mean(scores))
