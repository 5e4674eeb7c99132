"""Each trait's heritability, by restricted maximum likelihood."""

import numpy as np
from scipy.optimize import minimize_scalar

from gflasso.association.covariance import Observed, Precision
from gflasso.cancel import Cancel
from gflasso.model.regression import Regression
from gflasso.study.spectrum import Spectrum

HIGHEST = 0.99
MAX_REFINED = 100  # more traits than this keep to the grid, and so share Gram matrices


def _deviance(h: float, observed: Observed, coordinates: np.ndarray) -> np.ndarray:
    """Minus twice the restricted log-likelihood of each row, less a constant."""
    precision = Precision(observed, h)
    squares = np.maximum(precision.squares(coordinates), 1e-300)
    return precision.log_determinant + observed.dof * np.log(squares)


def heritability(
    data: Regression,
    Y: np.ndarray,
    spectrum: Spectrum,
    cancel: Cancel,
    wanted: np.ndarray | None = None,
) -> np.ndarray:
    """h for each row of Y (K x N), or each `wanted` one: to 0.001, or for many traits 0.05."""
    h = np.zeros(data.n_traits)
    if spectrum.eigenvalues.size == 0:
        return h
    refined = data.n_traits <= MAX_REFINED
    step = 0.2 if refined else 0.05
    grid = np.arange(0, HIGHEST, step).round(2)
    order = np.argsort(data.pattern, kind="stable")
    order = order if wanted is None else order[wanted[order]]
    for traits in np.split(order, np.flatnonzero(np.diff(data.pattern[order])) + 1):
        cancel.check()
        observed = Observed(spectrum, data.basis(traits[0]), data.observed[:, traits[0]])
        if observed.dof < 3:
            continue
        rows = observed.rotate(Y[traits])
        h[traits] = grid[np.argmin([_deviance(x, observed, rows) for x in grid], axis=0)]
        for k, row in zip(traits, rows, strict=True) if refined else ():
            best = minimize_scalar(
                lambda x, *arguments: _deviance(x, *arguments)[0],
                bounds=(max(h[k] - step, 0.0), min(h[k] + step, HIGHEST)),
                args=(observed, row[None]),
                options={"xatol": 4e-4},
            )
            h[k] = round(best.x, 3)
    return h
