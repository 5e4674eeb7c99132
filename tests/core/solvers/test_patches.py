import cvxpy as cp
import numpy as np
import pytest

from core.reference import fusion, linked_data, minimise, signed_graph
from gflasso.solvers.kernels.patches import settle
from gflasso.solvers.network import build_network


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("discounted", [False, True])
def test_settling_goes_downhill_to_the_optimum_among_the_non_zero_effects(seed, discounted):
    random, graph = np.random.default_rng(seed), signed_graph(seed, 14, density=0.2)
    X, Y = (a - a.mean(axis=0) for a in linked_data(seed, j=6, k=14))
    net = build_network(graph, 0.5, True, discounted)
    lam, free = 3.0, random.random((6, 14)) < 0.5

    def objective(B):
        sizes = cp.sum(cp.abs(B) @ (lam - 0.5 * discounted * graph.degrees))
        return cp.sum_squares(Y - X @ B) / 2 + sizes + 0.5 * fusion(B, graph)

    B, gram = random.normal(size=free.shape) * free, X.T @ X
    gradient, values = (Y - X @ B).T @ X, [objective(B).value]
    shared = net, 0, gram[None], np.zeros(14, np.int64), gram.diagonal().copy()
    for budget in (1.0, 1e9):  # one visit to each patch, and then as many as they need
        after, slopes = B.copy(), gradient.copy()
        settle(*shared, after, slopes, lam, free.sum(), 1e-9, budget, np.zeros(1, np.uint8))
        assert not after[~free].any()
        np.testing.assert_allclose(slopes, (Y - X @ after).T @ X, atol=1e-9)
        values.append(objective(after).value)
    assert values[0] > values[1] > values[2]
    best = minimise(objective(cp.multiply(free, cp.Variable(free.shape))))
    assert values[2] == pytest.approx(best, rel=1e-8)
