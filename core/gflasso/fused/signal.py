"""The fused-lasso signal approximator."""

from typing import Any

import numpy as np

from gflasso.errors import InputError
from gflasso.fused.edges import grid_edges, input_graph
from gflasso.fused.penalty import FusedPenalty


def approximate_signal(
    signal: Any, lam: float = 0.0, gamma: float = 1.0, edges: Any = None
) -> np.ndarray:
    """The exact minimiser of 1/2 |signal - b|^2 + lam |b|_1 + gamma sum_(m,l) |b_m - b_l|.

    Parameters
    ----------
    signal, lam, gamma : an array of any shape, and the sparsity and fusion penalties
    edges : index pairs. By default a vector gets a chain, and an image a grid.

    Returns
    -------
    b : an array of the signal's shape

    Examples
    --------
    >>> approximate_signal([0, 1, 10, 11], gamma=1).tolist()
    [1.0, 1.0, 10.0, 10.0]
    """
    values = np.array(signal, dtype=np.float64, order="C", ndmin=1)
    if not np.isfinite(values).all():
        raise InputError("The signal holds a missing or infinite value.")
    graph = input_graph(grid_edges(*values.shape) if edges is None else edges, values.size)
    return FusedPenalty(graph, lam, gamma).prox(values.ravel()).reshape(values.shape)
