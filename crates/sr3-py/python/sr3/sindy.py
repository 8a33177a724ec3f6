"""Optimisers for `pysindy.SINDy` that take the place of PySINDy's `SR3` and `ConstrainedSR3`.

They take the same arguments, and also start from least squares. They differ in these ways:

- A solve goes on until it is certified. `tol` bounds the certificate, and `max_iter` the rounds of
  trimming, each of which may take up to 1000 × `max_iter` iterations.
- Trimming goes straight to the rows that fit best, so `trimming_step_size` has no effect.
- Constraints hold for `coef_`, in the data's units, with any regulariser. PySINDy puts equalities
  on `coef_full_`, and for inequalities drops the relaxation and doubles the weight of the misfit.

>>> import pysindy
>>> t = np.linspace(0, 2, 400)
>>> model = pysindy.SINDy(optimizer=SR3(reg_weight_lam=0.05), feature_library=pysindy.IdentityLibrary())
>>> model.fit(np.column_stack([np.exp(-2 * t), np.exp(t)]), t=t).coefficients().round(2)
array([[-2.,  0.],
       [ 0.,  1.]])
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, numbers, vector
from ._results import concluded, warn

try:
    from pysindy.optimizers.base import BaseOptimizer
except ImportError as cause:
    raise ImportError("sr3.sindy needs PySINDy 2: install sr3 with the extra 'sindy'") from cause

__all__ = ["SR3", "ConstrainedSR3"]

_AIM = 1e-10
"""The certificate that is aimed for, since the last digits cost almost nothing."""


class _Optimizer(BaseOptimizer):
    """PySINDy's base class prepares the data, starts from least squares, and unbiases."""

    initial_guess: Array | None

    def __post_init__(self) -> None:
        self._check()
        # The base sets what scikit-learn expects of it, but also its own defaults for our fields.
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        super().__init__()
        self.__dict__.update(given)
        if self.initial_guess is not None and np.ndim(self.initial_guess) == 1:
            self.initial_guess = np.reshape(self.initial_guess, (1, -1))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle may lack attributes that the base has gained since.
        super().__init__()
        super().__setstate__(state)

    @staticmethod
    def calculate_l0_weight(threshold: Any, relax_coeff_nu: float) -> Any:
        """The `reg_weight_lam` at which ℓ0 zeroes coefficients up to `threshold`."""
        return threshold**2 / (2 * relax_coeff_nu)

    def enable_trimming(self, trimming_fraction: float) -> None:
        """Leave out this share of the samples, those that fit worst."""
        self.trimming_fraction = trimming_fraction

    def disable_trimming(self) -> None:
        """Use every sample."""
        self.trimming_fraction = 0.0

    @property
    def use_trimming(self) -> bool:
        return self.trimming_fraction > 0

    def set_params(self, **params: Any) -> Any:
        """Change the settings, and return the optimiser."""
        super().set_params(**params)
        return self

    def _penalty(self) -> str:
        return str(self.regularizer).lower().removeprefix("weighted_")

    def _check(self) -> None:
        for name in ("relax_coeff_nu", "tol", "max_iter"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be positive, but is {getattr(self, name)}")
        if self._penalty() not in ("l0", "l1", "l2"):
            raise ValueError(
                "regularizer must be l0, l1 or l2, with or without 'weighted_' before it"
            )
        lambdas = numbers("reg_weight_lam", self.reg_weight_lam, real=True)
        if self.regularizer.lower().startswith("weighted") and lambdas.ndim == 0:
            raise ValueError("a weighted regularizer needs an array for reg_weight_lam")
        if not (lambdas >= 0).all():
            raise ValueError("reg_weight_lam cannot be negative or NaN")
        if not 0 <= self.trimming_fraction < 1:
            raise ValueError(
                f"trimming_fraction must be from 0 to below 1, not {self.trimming_fraction}"
            )
        if self.use_trimming and self.unbias:
            raise ValueError("unbias would undo the trimming; choose one of them")

    def _constraints(self, count: int, terms: int) -> tuple[Array, list[tuple[float, float]]]:
        """Their factors, by equation and then by term, and their ranges."""
        return np.zeros((0, count * terms)), []

    def _reduce(self, x: Array, y: Array) -> None:
        self._check()
        shape = (y.shape[1], x.shape[1])
        lambdas = numbers("reg_weight_lam", self.reg_weight_lam, real=True)
        if lambdas.shape not in ((), shape[1:], shape):
            raise ValueError(f"reg_weight_lam must have the shape {shape}, not {lambdas.shape}")
        # PySINDy's l2 has no ½.
        lambdas = np.broadcast_to(lambdas, shape) * (2.0 if self._penalty() == "l2" else 1.0)
        factors, ranges = self._constraints(*shape)
        arrays = {"the library": x, "the targets": y, "initial_guess": self.coef_}  # type: ignore[has-type]
        options = {
            "ranges": ranges,
            "penalty": self._penalty(),
            "kappa": 1 / self.relax_coeff_nu,
            "trim": self.trimming_fraction,
            "tol": min(self.tol, _AIM),
            "max_iter": 1000 * int(self.max_iter),
            "max_turns": int(self.max_iter),
        }
        checked = [numbers(name, array, 2, real=True) for name, array in arrays.items()]
        found = _core.equations([*checked, lambdas, factors], options)
        if found["is_settled"] and found["certificate"][1] <= self.tol:
            found |= {"failure": None, "converged": True}
        found = concluded(found)
        if found["is_dependent"]:
            warn(
                "some terms of the library nearly depend on others, so the data does not fix their "
                "coefficients; if states have a constant sum, leave one out"
            )

        self.coef_, self.coef_full_ = found["w"], found["x"]
        self.converged_, self.certificate_ = found["converged"], found["certificate"]
        self.iters, self.objective_history = found["iterations"], [found["objective"]]
        self.history_.append(self.coef_)
        if self.use_trimming:
            self.trimming_array, self.history_trimming_ = found["kept"], [found["kept"]]
        if self.verbose:
            print(
                f"{self.iters} iterations, objective {found['objective']:.6g}, {self.certificate_}"
            )


@dataclass(eq=False, repr=False)
class SR3(_Optimizer):
    """Minimise ½‖y − Θx‖² + λR(w) + ‖x − w‖²/(2ν) for all equations.

    λ is `reg_weight_lam`: a number, or a row of weights for each equation. ν is `relax_coeff_nu`,
    which is 1/κ. R is the `regularizer` "l0", "l1" or "l2", which here is ‖w‖².

    Attributes
    ----------
    coef_, coef_full_
        w and x, with a row for each equation.
    trimming_array
        How much of each sample was kept, from 0 to 1.
    converged_, certificate_
        How the solve ended.
    """

    reg_weight_lam: float | Array = 0.005
    regularizer: str = "L0"
    relax_coeff_nu: float = 1.0
    tol: float = 1e-5
    trimming_fraction: float = 0.0
    trimming_step_size: float = 1.0
    max_iter: int = 30
    copy_X: bool = True
    initial_guess: Array | None = None
    normalize_columns: bool = False
    verbose: bool = False
    unbias: bool = False


@dataclass(eq=False, repr=False)
class ConstrainedSR3(_Optimizer):
    """`SR3` with `constraint_lhs` @ w equal to `constraint_rhs`, or at most that.

    w is `coef_` flattened one equation after another or, if `constraint_order` is "feature", one
    term after another. If there are constraints of both kinds, the inequalities come before
    `constraint_separation_index`. Constraints that conflict are a ValueError.
    """

    reg_weight_lam: float | Array = 0.005
    regularizer: str = "l0"
    relax_coeff_nu: float = 1.0
    tol: float = 1e-5
    max_iter: int = 30
    trimming_fraction: float = 0.0
    trimming_step_size: float = 1.0
    constraint_lhs: ArrayLike | None = None
    constraint_rhs: ArrayLike | None = None
    constraint_order: str = "target"
    normalize_columns: bool = False
    copy_X: bool = True
    initial_guess: Array | None = None
    equality_constraints: bool = False
    inequality_constraints: bool = False
    constraint_separation_index: int | None = None
    verbose: bool = False
    verbose_cvxpy: bool = False
    unbias: bool = False

    def _check(self) -> None:
        super()._check()
        if (self.constraint_lhs is None) != (self.constraint_rhs is None):
            raise ValueError("constraint_lhs and constraint_rhs must be given together")
        if self.constraint_lhs is None:
            if self.inequality_constraints:
                raise ValueError("inequality_constraints needs constraint_lhs and constraint_rhs")
            return
        if self.constraint_order not in ("target", "feature"):
            raise ValueError("constraint_order must be 'target' or 'feature'")
        if self.unbias:
            raise ValueError("unbias would undo the constraints; choose one of them")
        is_mixed = self.equality_constraints and self.inequality_constraints
        if is_mixed and self.constraint_separation_index is None:
            raise ValueError("constraints of both kinds need constraint_separation_index")

    def _constraints(self, count: int, terms: int) -> tuple[Array, list[tuple[float, float]]]:
        if self.constraint_lhs is None:
            return super()._constraints(count, terms)
        factors = np.atleast_2d(numbers("constraint_lhs", self.constraint_lhs, real=True))
        values = vector("constraint_rhs", np.atleast_1d(self.constraint_rhs), real=True).tolist()  # type: ignore[arg-type]
        if factors.shape != (shape := (len(values), count * terms)):
            raise ValueError(f"constraint_lhs must have the shape {shape}, not {factors.shape}")
        if self.constraint_order == "feature":
            factors = factors.reshape(-1, terms, count).transpose(0, 2, 1).reshape(shape)
        if self.normalize_columns:
            factors = factors / np.tile(np.linalg.norm(np.asarray(self.Theta_), axis=0), count)
        inequalities = len(values) if self.inequality_constraints else 0
        if self.inequality_constraints and self.equality_constraints:
            inequalities = self.constraint_separation_index or 0
        lows = [-np.inf] * inequalities + values[inequalities:]
        return factors, list(zip(lows, values, strict=False))
