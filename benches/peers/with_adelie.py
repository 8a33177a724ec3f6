"""adelie."""

import adelie
import numpy as np
from arrays import Array


def path(a: Array, b: Array, lambdas: Array, gram: bool, threads: int, tol: float) -> Array:
    m = len(b)
    common = {
        "lmda_path": lambdas / m,
        "tol": tol,
        "n_threads": threads,
        "early_exit": False,
        "progress_bar": False,
    }
    if gram:
        state = adelie.gaussian_cov((a.T @ a).T / m, a.T @ b / m, **common)
    else:
        state = adelie.grpnet(a, adelie.glm.gaussian(b), intercept=False, **common)
    return np.asarray(state.betas.toarray())
