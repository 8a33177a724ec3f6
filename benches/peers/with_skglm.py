"""skglm."""

import numpy as np
from arrays import Array
from skglm import Lasso, MCPRegression, SparseLogisticRegression


def path(a: Array, b: Array, lambdas: Array, tol: float) -> Array:
    return np.asarray(Lasso(tol=tol, fit_intercept=False).path(a, b, lambdas / len(b))[1].T)


def logistic(a: Array, b: Array, lam: float, tol: float) -> Array:
    model = SparseLogisticRegression(alpha=lam / len(b), fit_intercept=False, tol=tol, max_iter=100)
    coefficients: Array = model.fit(a, b).coef_
    return coefficients


def mcp_path(a: Array, b: Array, lambdas: Array) -> Array:
    model = MCPRegression(gamma=3, tol=1e-6, fit_intercept=False)
    return np.asarray(model.path(np.asfortranarray(a), b, lambdas / len(b))[1].T)
