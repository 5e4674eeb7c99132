"""Smooth convex losses of the linear predictor z = Xb + intercept."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit

from gflasso.errors import InputError


class Loss(ABC):
    """A smooth convex loss of the linear predictor z. Subclass this to fit another.

    Attributes
    ----------
    curvature : an upper bound on each sample's second derivative in z
    lower_bound : a number that the loss never goes below, which the certificate uses
    """

    curvature: float
    lower_bound: float = 0.0

    @abstractmethod
    def value(self, z: np.ndarray, y: np.ndarray) -> float:
        """The loss summed over samples."""

    @abstractmethod
    def gradient(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The derivative in each z_i."""

    def checked(self, y: np.ndarray) -> np.ndarray:
        """The response in the coding that `value` expects, or an `InputError`."""
        return y

    def predict(self, z: np.ndarray) -> np.ndarray:
        """The expected response."""
        return z


class SquaredLoss(Loss):
    """1/2 |y - z|^2."""

    curvature = 1.0

    def value(self, z: np.ndarray, y: np.ndarray) -> float:
        return 0.5 * float(((z - y) ** 2).sum())

    def gradient(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        return z - y


class LogisticLoss(Loss):
    """sum log(1 + exp(z)) - y z, for y coded 0 and 1 (or -1 and 1)."""

    curvature = 0.25

    def value(self, z: np.ndarray, y: np.ndarray) -> float:
        return float(np.logaddexp(0.0, (1 - 2 * y) * z).sum())

    def gradient(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        return expit(z) - y

    def checked(self, y: np.ndarray) -> np.ndarray:
        classes = np.unique(y).tolist()
        if classes not in ([0, 1], [-1, 1]):
            raise InputError(
                f"The logistic loss needs both classes, coded 0 and 1; y holds {classes[:5]}."
            )
        return (y == 1).astype(np.float64)

    def predict(self, z: np.ndarray) -> np.ndarray:
        return expit(z)


def as_loss(loss: str | Loss) -> Loss:
    if isinstance(loss, Loss):
        return loss
    if loss not in ("squared", "logistic"):
        raise InputError(f'loss must be "squared", "logistic" or a Loss, not {loss!r}.')
    return SquaredLoss() if loss == "squared" else LogisticLoss()
