"""The objective as written: nothing is centred, scaled or tuned."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, MatrixLike, check_finite, is_complex, matrix, numbers, operand, vector
from ._results import Path, Solution, concluded


def solve(
    A: MatrixLike,
    b: ArrayLike,
    C: MatrixLike | Literal["diff"] | None = None,
    *,
    lam: float,
    kappa: float = 1.0,
    penalty: str = "l1",
    loss: str = "squared",
    event: ArrayLike | None = None,
    method: str = "auto",
    inner: str = "auto",
    start: ArrayLike | None = None,
    backtracking: bool = False,
    rho: float | None = None,
    sparsity: int | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Solution:
    """Minimise ½‖Ax − b‖² + λR(w) + (κ/2)‖Cx − w‖².

    Parameters
    ----------
    A, C : array, sparse matrix, or SciPy or PyLops linear operator
        Real or complex. C is the identity unless given, and "diff" takes first differences.
    lam, kappa : float
        An infinite κ gives the classic problem ½‖Ax − b‖² + λR(Cx).
    penalty : str
        Such as "l1", "l0", "l2", "lp:0.5", "elastic-net:0.9", "scad:3.7" or "mcp:3".
    loss : {"squared", "logistic", "poisson", "gamma", "huber", "multinomial", "cox"}
        A function of Ax in place of the squares. Huber's has the scale 1, and the multinomial gives
        one class's coefficients after another's.
    event : array
        For "cox": 1 for an event, and 0 if the time in b is censored.
    method : {"auto", "alternating", "accelerated", "prox-gradient", "fista", "admm", "irl"}
    inner : {"auto", "direct", "cg"}
        How the x-step is solved.
    start : array
        The first w; zero by default.
    backtracking, rho, sparsity
        Search for the step of prox-gradient, fix the weight of ADMM, or give IRL's estimate of the
        number of non-zeros.
    tol, max_iter
        The bound on the certificate, 1e-8 by default, and the most iterations, 100,000.

    Examples
    --------
    >>> solve(np.eye(3), [3.0, 0.2, -2.0], lam=0.5, kappa=np.inf).w
    array([ 2.5,  0. , -1.5])
    """
    options = dict(locals())
    options["event"] = None if event is None else vector("event", event, real=True)
    if isinstance(C, str) and C != "diff":
        raise ValueError(f"C must be a matrix, an operator or 'diff', not '{C}'")
    a, target = matrix("A", A), vector("b", b)
    c = None if C is None or isinstance(C, str) else matrix("C", C)
    first = None if start is None else vector("start", start)
    dtype = complex if is_complex(a, target, c, first) else float
    options["start"] = None if first is None else first.astype(dtype, copy=False)
    coupling = C if c is None else operand("C", c, dtype)
    found = _core.solve(operand("A", a, dtype), target.astype(dtype, copy=False), coupling, options)
    return Solution(**concluded(found))


def path(
    A: MatrixLike,
    b: ArrayLike,
    *,
    method: str = "grid",
    lambdas: ArrayLike | None = None,
    kappa: float = math.inf,
    penalty: str = "l1",
    loss: str = "squared",
    event: ArrayLike | None = None,
    positive: bool = False,
    points: int | None = None,
    lam: float | None = None,
    max_terms: int | None = None,
    rho: float | None = None,
    step: float | None = None,
    alpha: float | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Path:
    """Follow the coefficients from no term towards least squares.

    Parameters
    ----------
    method : {"grid", "lars", "sgmc", "iss", "omp", "bregman", "linearized-bregman"}
        A grid takes any penalty and loss. The others are exact, and give each point at which a term enters
        or leaves.
    lambdas, points
        The λ of the grid, or how many fall geometrically from λmax to λmax/100; 100 by default.
    positive : bool
        Hold every coefficient at or above zero.
    lam, max_terms
        Stop at this λ, or before there are more terms.
    rho : float
        How much less than the lasso sGMC shrinks, from 0 to below 1; 0.5 by default.
    step, alpha : float
        The time of one Bregman iteration, and the damping of linearized Bregman.

    The rest is as for `solve`.

    Examples
    --------
    >>> found = path(np.eye(2), [3.0, -1.0], method="lars")
    >>> found.knots, found.coefficients[1]
    (array([3., 1., 0.]), array([2., 0.]))
    """
    options = dict(locals())
    options["event"] = None if event is None else vector("event", event, real=True)
    if lambdas is not None:
        if points is not None or lam is not None:
            raise ValueError("lambdas is the whole grid, so points and lam cannot be given too")
        options["lambdas"] = vector("lambdas", lambdas, real=True).tolist()
    a, target = matrix("A", A), vector("b", b)
    dtype = complex if is_complex(a, target) else float
    found = _core.path(operand("A", a, dtype), target.astype(dtype, copy=False), options)
    shape = (len(found["knots"]), found.pop("unknowns"))
    for name in ("coefficients", "z"):
        if found[name] is not None:
            (places, values), found[name] = found[name], np.zeros(shape, dtype)
            found[name].ravel()[places] = values
    return Path(**concluded(found))


def prox(z: ArrayLike, step: float, penalty: str, lam: float = 1.0) -> Array:
    """The w that minimises λR(w) + ‖w − z‖²/(2·step), in the shape of z.

    Examples
    --------
    >>> prox([3.0, 0.5, -2.0], 1.0, "l0")
    array([ 3.,  0., -2.])
    """
    array = numbers("z", z)
    check_finite("z", array)
    options = {"step": step, "penalty": penalty, "lam": lam}
    return _core.prox(array.ravel(), options).reshape(array.shape)
