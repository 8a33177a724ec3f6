"""PySINDy, whose `relax_coeff_nu` is 1/κ."""

import numpy as np
from arrays import Array
from pysindy.optimizers import SR3


def iterates(a: Array, b: Array, lam: float, kappa: float, iterations: int, start: str) -> Array:
    """w after each of exactly so many iterations."""
    optimizer = SR3(
        reg_weight_lam=lam,
        regularizer="L1",
        relax_coeff_nu=1 / kappa,
        max_iter=max(iterations, 10),
        copy_X=False,
        initial_guess=np.zeros((1, a.shape[1])) if start == "zero" else None,
    )
    # A `max_iter` below 10 makes it divide by zero, so it is stopped through its criterion.
    optimizer._convergence_criterion = lambda: float(optimizer.iters < iterations)
    return np.concatenate(optimizer.fit(a, b).history_[1:])
