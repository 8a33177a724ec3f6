"""PyProximal's two ways to denoise by isotropic total variation."""

import numpy as np
import pylops
import pyproximal
from arrays import Array
from pyproximal.optimization.primaldual import PrimalDual


def dual(image: Array, lam: float, iterations: int) -> Array:
    """FISTA on the dual, which is its prox of total variation."""
    penalty = pyproximal.TV(image.shape, sigma=lam, niter=iterations, rtol=0)
    return np.reshape(penalty.prox(image.ravel(), 1.0), image.shape)


def primal_dual(image: Array, lam: float, iterations: int, tau: float) -> Array:
    gradient = pylops.Gradient(image.shape, edge=False, kind="forward")
    data, penalty = pyproximal.L2(b=image.ravel()), pyproximal.L21(ndim=2, sigma=lam)
    steps = {"tau": tau, "mu": 1 / (8 * tau), "niter": iterations}
    return np.reshape(PrimalDual(data, penalty, gradient, x0=image.ravel(), **steps), image.shape)
