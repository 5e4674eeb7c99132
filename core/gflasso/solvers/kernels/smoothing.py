"""The smoothed penalty f_mu(B) = max <A, BC> - mu |A|^2 / 2, with C = (diag lam, gamma H).

B is stored transposed, a node of the graph to a row, so that every loop runs along memory and
A is never stored. `weights` are gamma * sign(r) * tau(r). The edges are smoothed by `mu`, and each
node's lam by its own entry of `mus`.
"""

import numpy as np

from gflasso.solvers.kernels import leaf


@leaf
def _clip(x: float) -> float:
    return 1.0 if x > 1.0 else (-1.0 if x < -1.0 else x)


@leaf
def add_gradient(
    B: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
    lam: np.ndarray,
    mus: np.ndarray,
    mu: float,
    out: np.ndarray,
) -> None:
    """Add A* C^T, where A* = clip(BC / mu, -1, 1)."""
    for k in range(len(B)):
        b, target, own, slope = B[k], out[k], lam[k], lam[k] / mus[k]
        for j in range(b.size):
            target[j] += own * _clip(b[j] * slope)
    for e in range(len(edges)):
        m, l = edges[e, 0], edges[e, 1]
        bm, bl, gm, gl = B[m], B[l], out[m], out[l]
        hm, hl = abs(weights[e]), -weights[e]
        for j in range(bm.size):
            a = _clip(bm[j] * (hm / mu) + bl[j] * (hl / mu))
            gm[j] += a * hm
            gl[j] += a * hl


@leaf
def _add_terms(x: np.ndarray, p: float, y: np.ndarray, q: float, mu: float) -> tuple[float, float]:
    true = smoothed = 0.0
    for j in range(x.size):
        z = abs(p * x[j] + q * y[j])
        inside = z if z < mu else mu
        true += z
        smoothed += inside * (z - 0.5 * inside)
    return true, smoothed / mu


@leaf
def penalties(
    B: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
    lam: np.ndarray,
    mus: np.ndarray,
    mu: float,
) -> tuple[float, float]:
    """|BC|_1 and f_mu(B)."""
    true = smoothed = 0.0
    for k in range(len(B)):
        t, s = _add_terms(B[k], lam[k], B[k], 0.0, mus[k])
        true, smoothed = true + t, smoothed + s
    for e in range(len(edges)):
        t, s = _add_terms(B[edges[e, 0]], abs(weights[e]), B[edges[e, 1]], -weights[e], mu)
        true, smoothed = true + t, smoothed + s
    return true, smoothed


@leaf
def advance(
    t: int, L: float, gradient: np.ndarray, W: np.ndarray, B: np.ndarray, Z: np.ndarray
) -> None:
    """Steps 2 to 4 of Algorithm 1, in place: B^t and Z^t from the gradient at W^t, then W^t+1."""
    step, weight, mix = 1 / L, (t + 1) / (2 * L), 2 / (t + 3)
    for k in range(len(W)):
        g, w, b, z = gradient[k], W[k], B[k], Z[k]
        for j in range(g.size):
            b[j] = w[j] - step * g[j]
            z[j] -= weight * g[j]
            w[j] = (1 - mix) * b[j] + mix * z[j]
