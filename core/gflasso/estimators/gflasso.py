"""The graph-guided fused lasso as a scikit-learn estimator."""

from typing import Any, Self

from gflasso.estimators.base import MultiTraitRegressor
from gflasso.model.problem import Problem
from gflasso.solvers import solve


class GFLasso(MultiTraitRegressor):
    """The graph-guided fused lasso of Chen, Kim, Lin, Carbonell and Xing.

    Minimises, with an unpenalised intercept and no scaling of X or Y::

        1/2 |Y - XB|^2 + lam sum|B| + gamma sum_(m,l) tau(r_ml) sum_j |B_jm - sign(r_ml) B_jl|

    Parameters
    ----------
    lam, gamma : float
        The sparsity and fusion penalties. gamma = 0 is the lasso.
    rho : float
        Traits are joined when their correlation, after covariates, has |r| > rho.
    graph : K x K array or DataFrame, networkx graph or Graph, optional
        Signed weights that replace the correlation graph. Labels must be y's column names.
    solver : {"exact", "proxgrad", "subgradient", "qp", "socp"}
    mu : float
        Prox-Grad's smoothing.
    tol : float
        The relative duality gap at which a fit counts as converged.
    tau : {"abs", "square", "one"}
        How r becomes an edge's weight, in a given `graph` too.
    eps : float, optional
        Prox-Grad's accuracy; it replaces `mu` by eps / (2D).
    max_iter : int, optional
    warm_start : bool
        Start from the previous fit.

    Attributes
    ----------
    coef_, intercept_, covariate_coef_ : arrays, K x J, K and K x C
    objective_ : float
    dual_gap_ : float
        Relative; NaN when lam = 0, which allows no certificate.
    converged_ : bool
    graph_ : Graph
    result_ : Fit

    Examples
    --------
    >>> from gflasso.datasets.simulate import paper_simulation
    >>> data = paper_simulation()
    >>> model = GFLasso(lam=8, gamma=10, rho=0.3).fit(data.genotypes.calls, data.traits.values)
    >>> model.coef_.shape, model.converged_
    ((10, 30), True)
    """

    def __init__(
        self,
        lam: float = 16,
        gamma: float = 5,
        rho: float = 0.5,
        graph: Any = None,
        solver: str = "exact",
        mu: float = 1e-4,
        tol: float = 1e-6,
        *,
        tau: str = "abs",
        eps: float | None = None,
        max_iter: int | None = None,
        warm_start: bool = False,
    ) -> None:
        self.lam = lam
        self.gamma = gamma
        self.rho = rho
        self.graph = graph
        self.solver = solver
        self.mu = mu
        self.tol = tol
        self.tau = tau
        self.eps = eps
        self.max_iter = max_iter
        self.warm_start = warm_start

    def fit(self, X: Any, y: Any, covariates: Any = None) -> Self:
        """Fit markers X (N x J) to traits y (N x K, NaN where missing), given N x C covariates."""
        data = self._regression(X, y, covariates, check_finite=self.solver != "exact")
        self.graph_ = self._arrays(data, self.graph).graph(self.rho, self.tau)
        options: dict[str, Any] = {"tol": self.tol}
        if self.max_iter is not None:
            options["max_iter"] = self.max_iter
        if self.solver == "proxgrad":
            options["eps"] = self.eps
        if self.warm_start:
            options["start"] = getattr(self, "result_", None)
        problem = Problem(data, self.graph_, self.lam, self.gamma)
        return self._adopt(data, solve(problem, self.solver, self.mu, **options))
