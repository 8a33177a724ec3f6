"""skglm."""

import numpy as np
from arrays import Array
from skglm import Lasso


def path(a: Array, b: Array, lambdas: Array, tol: float) -> Array:
    return np.asarray(Lasso(tol=tol, fit_intercept=False).path(a, b, lambdas / len(b))[1].T)
