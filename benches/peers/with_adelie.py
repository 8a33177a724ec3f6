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


def tuned_groups(a: Array, b: Array, size: int, threads: int) -> Array:
    """The coefficients, and then the intercept."""
    common = {"groups": np.arange(0, a.shape[1], size), "n_threads": threads, "progress_bar": False}
    x, loss = np.asfortranarray(a), adelie.glm.gaussian(b)
    state = adelie.cv_grpnet(x, loss, n_folds=5, seed=0, **common).fit(x, loss, **common)
    return np.append(state.betas[-1].toarray(), state.intercepts[-1])
