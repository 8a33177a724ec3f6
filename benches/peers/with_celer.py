"""celer."""

import numpy as np
from arrays import Array
from celer import celer_path


def path(a: Array, b: Array, lambdas: Array, prune: bool, tol: float) -> Array:
    alphas = lambdas / len(b)
    return np.asarray(celer_path(a, b, "lasso", alphas=alphas, tol=tol, prune=prune)[1].T)
