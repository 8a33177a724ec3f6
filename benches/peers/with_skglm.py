"""skglm."""

import numpy as np
from arrays import Array
from skglm import Lasso, SparseLogisticRegression


def path(a: Array, b: Array, lambdas: Array, tol: float) -> Array:
    return np.asarray(Lasso(tol=tol, fit_intercept=False).path(a, b, lambdas / len(b))[1].T)


def logistic(a: Array, b: Array, lam: float, tol: float) -> Array:
    model = SparseLogisticRegression(alpha=lam / len(b), fit_intercept=False, tol=tol, max_iter=100)
    coefficients: Array = model.fit(a, b).coef_
    return coefficients
