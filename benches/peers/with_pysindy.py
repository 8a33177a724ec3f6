"""PySINDy, whose `relax_coeff_nu` is 1/κ."""

import numpy as np
import pysindy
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


def ordinary(x: Array, dt: float, degree: int, optimizer: str) -> Array:
    """The coefficients, equation after equation, on finite differences and at the defaults."""
    library = pysindy.PolynomialLibrary(degree)
    model = pysindy.SINDy(getattr(pysindy, optimizer)(), library).fit(x, t=dt)
    return np.ravel(model.coefficients())


def weak(x: Array, dt: float, degree: int, thresholds: list[float]) -> Array:
    """The same in the weak form, with a row for each threshold of STLSQ."""
    t = dt * np.arange(len(x))
    np.random.seed(0)  # It draws its windows from the global state.
    products = pysindy.PolynomialLibrary(degree)
    library = pysindy.WeakPDELibrary(function_library=products, spatiotemporal_grid=t)
    terms = np.asarray(library.fit_transform(x))
    derivatives = np.asarray(library.convert_u_dot_integral(x))
    return np.array([pysindy.STLSQ(it).fit(terms, derivatives).coef_.ravel() for it in thresholds])
