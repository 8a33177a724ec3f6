"""What the functions return."""

import os
import sys
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sklearn.exceptions import ConvergenceWarning

from ._arrays import Array


class Certificate(NamedTuple):
    """How close to optimal an answer provably is."""

    kind: str
    """"duality_gap", or "stationarity" where there is no gap. Both are relative."""
    value: float


class CrossValidation(NamedTuple):
    """What the folds showed of the fit that was chosen."""

    folds: int
    error: float
    """The held-out mean squared error, or mean deviance."""
    standard_error: float
    selection: str
    """"pruned" if a few terms stand out, "diffuse" if many weak ones add up, or "plain"."""
    unconverged: int
    """How many solves inside the folds did not converge."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Solved:
    converged: bool
    certificate: Certificate
    iterations: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(_Solved):
    """The result of `solve`."""

    x: Array
    """The dense answer."""
    w: Array
    """The sparse answer. At an infinite κ it is Cx."""
    objective: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Path(_Solved):
    """The result of `path`."""

    knots: Array
    """λ, or the time t for inverse scale space and Bregman, or the step for OMP."""
    lambdas: Array
    """The λ that goes with each knot."""
    coefficients: Array
    """A row for each knot."""
    z: Array | None
    """For sGMC, its second variable."""
    end: str
    """Why it ends: "complete", "max_terms", "lambda", "max_iter" or "stalled"."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Restored(_Solved):
    """The result of `restore`."""

    image: Array
    """In the units of the input, neither rounded nor clipped."""
    lam: float
    kappa: float
    noise: float | None
    """The estimated deviation of the noise, if λ was tuned."""
    objective: float
    correlated: bool | None = None
    """Whether the noise was found to be correlated, if λ was tuned."""
    change: float = 0.0
    """The root mean square of what total variation changed, over the image's range."""
    impulses: int = 0
    """The samples that were replaced under `noise="impulse"`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Pieces:
    """The result of `steps`. With several channels, each has its own column or entry."""

    signal: Array
    breaks: list[int]
    """The first index of each new piece."""
    derivative: Array | None
    """At order 2, the slope from each sample to the next."""
    lam: float
    kappa: float
    noise: float
    spikes: list[Any] = field(default_factory=list)
    """The indices of the samples that were set aside."""
    correlation: float | None = None
    """That of the noise in two neighbouring samples, if it was measured."""
    wanders: bool = False
    """Whether the series cannot be told from a random walk."""
    is_trend: bool = False
    """Whether `order=2` would describe it clearly better."""
    converged: bool = True
    certificate: Certificate | None = None
    """None if the breaks come from a combinatorial search."""
    iterations: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Grouped(_Solved):
    """The result of `group`."""

    tasks: list[Hashable]
    """The labels, as they first come."""
    groups: list[list[Hashable]]
    coefficients: dict[Hashable, Array]
    intercepts: dict[Hashable, float]
    distances: Array
    """Between the models of the `tasks`, before they were grouped."""
    lam: float
    kappa: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Completed(_Solved):
    """The result of `complete`."""

    matrix: Array | None
    """None if the input was sparse and `at` was given."""
    predictions: Array | None
    """The entries that `at` names."""
    rank: int
    singular_values: Array
    lam: float
    lam_max: float
    kappa: float
    objective: float
    held_out_error: float | None = None
    """The root mean squared error of the held-out entries, unless `lam` was given."""
    conditional_mean: bool = False
    """Whether the gaps are conditional means of a Gaussian. The rank is then nearly full."""
    stopped_early: bool = False
    """Whether held-out entries favoured stopping before convergence."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the line that called into the package."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__)
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def concluded(fields: dict[str, Any]) -> dict[str, Any]:
    """A reply of the core with its certificate, and with a warning if it did not converge."""
    if "certificate" not in fields:
        return fields
    if failure := fields.pop("failure"):
        warn(f"sr3 did not converge: it {failure}; raise max_iter or tol", ConvergenceWarning)
    return fields | {"certificate": Certificate(*fields["certificate"])}
