"""What the functions return."""

import os
import sys
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from . import _plots
from ._arrays import Array
from ._display import Columns, ShownResult, counted, literal, panels, report, some, verdict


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Solved(ShownResult):
    converged: bool
    certificate: Certificate
    iterations: int

    def _report(self, heading: str, table: Columns, facts: dict[str, Any]) -> str:
        ending = verdict(self.converged, self.certificate)
        return report(heading, table, facts | {"certificate": ending})


def _weights(lam: Any, kappa: float) -> str:
    return f"λ = {some(np.ravel(lam).tolist())}, κ = {kappa:.5g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(_Solved):
    """The result of `solve`."""

    x: Array
    """The dense answer."""
    w: Array
    """The sparse answer. At an infinite κ it is Cx."""
    objective: float

    def _columns(self) -> Columns:
        support = np.flatnonzero(self.w)
        return {"index": support, "w": self.w.ravel()[support]}

    def summary(self) -> str:
        heading = f"w: {np.count_nonzero(self.w)} of {self.w.size} entries are not zero"
        return self._report(heading, self._columns(), {"objective": self.objective})

    def plot(self, ax: Any = None) -> Any:
        """Draw x and w. Returns their axes."""
        (ax,) = panels(ax, 1)
        entries = self._columns()
        ax.plot(_plots.real(self.x.ravel()), color="C1", linewidth=1, label="x")
        ax.plot(entries["index"], _plots.real(entries["w"]), "o", color="C0", label="w")
        ax.set(xlabel="index", ylabel="modulus" if np.iscomplexobj(self.w) else "value")
        ax.legend()
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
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

    def _entering(self) -> Array:
        """The terms that are ever used, in the order in which they first are."""
        is_used = self.coefficients != 0
        terms = np.flatnonzero(is_used.any(axis=0))
        return np.asarray(terms[np.argsort(is_used[:, terms].argmax(axis=0), kind="stable")])

    def _columns(self) -> Columns:
        terms = {f"x{j}": self.coefficients[:, j] for j in self._entering()}
        return {"knot": self.knots, "lam": self.lambdas} | terms

    def summary(self) -> str:
        first, last = self.knots[[0, -1]]
        heading = f"a path of {counted(len(self.knots), 'knot')}, from {first:.5g} to {last:.5g}"
        order = some(self._entering().tolist(), 12) or None
        return self._report(heading, {}, {"entering": order, "end": self.end})

    def plot(self, ax: Any = None) -> Any:
        """Draw the coefficients at each knot against λ. Returns their axes."""
        (ax,) = panels(ax, 1)
        is_drawn, terms = self.lambdas > 0, self._entering()
        for place, j in enumerate(terms):
            look = (
                {"label": f"x{j}"} if place < _plots.MOST_LABELS else {"color": "0.8", "zorder": 1}
            )
            ax.plot(self.lambdas[is_drawn], _plots.real(self.coefficients[is_drawn, j]), **look)
        ax.set(xscale="log", xlabel="λ", ylabel="coefficient")
        if len(terms):
            ax.legend()
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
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
    _given: Array | None = None

    def _facts(self) -> dict[str, Any]:
        return {"noise": self.noise, "change": self.change, "objective": self.objective}

    def _columns(self) -> Columns:
        facts = {"lam": self.lam, "kappa": self.kappa} | self._facts()
        return {name: [value] for name, value in facts.items()}

    def summary(self) -> str:
        heading = f"a restored image of {' × '.join(map(str, self.image.shape))}"
        return self._report(
            heading, {}, self._facts() | {"penalty": _weights(self.lam, self.kappa)}
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the result, beside the input unless `ax` is given. Returns its axes."""
        titled = {"Restored": self.image} | ({} if self._given is None else {"Given": self._given})
        axes = panels(ax, len(titled), height=5)[::-1]
        _plots.pictures(axes, titled)
        return axes[0]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pieces(ShownResult):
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
    _given: Array | None = None

    def _channels(self, values: Array) -> Array:
        return values.reshape(len(values), -1)

    def _columns(self) -> Columns:
        starts = np.array([0, *self.breaks])
        table = {"start": starts, "end": np.append(starts[1:], len(self.signal))}
        parts = {"level": self.signal}
        if self.derivative is not None:
            parts = {"first": self.signal, "slope": self.derivative}
        for name, values in parts.items():
            for k, channel in enumerate(self._channels(values).T):
                table[name if values.ndim == 1 else f"{name} {k}"] = channel[starts]
        return table

    def summary(self) -> str:
        facts = {
            "noise": some(np.ravel(self.noise).tolist()),
            "spikes": some(self.spikes) if self.signal.ndim == 1 and self.spikes else None,
            "warning": "it wanders like a random walk" if np.any(self.wanders) else None,
            "penalty": _weights(self.lam, self.kappa),
            "certificate": verdict(self.converged, self.certificate),
        }
        heading = f"{counted(len(self.breaks), 'break')} in {len(self.signal)} samples"
        return report(heading, self._columns(), facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the pieces over the series. Returns their axes."""
        (ax,) = panels(ax, 1)
        signal = self._channels(self.signal)
        names = [f"channel {k}" for k in range(signal.shape[1])]
        _plots.fitted_series(ax, np.arange(len(signal)), self._given, signal, names)
        ax.set(title=counted(len(self.breaks), "break"), xlabel="sample")
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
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
    _features: list[str] | None = None

    def _columns(self) -> Columns:
        tasks = [task for group in self.groups for task in group]
        rows = np.array([self.coefficients[task] for task in tasks])
        table: dict[str, Any] = {
            "task": tasks,
            "group": [k for k, group in enumerate(self.groups) for _ in group],
            "(intercept)": [self.intercepts[task] for task in tasks],
        }
        names = self._features or [f"x{j}" for j in range(rows.shape[1])]
        names = [f"{name} (coefficient)" if name in table else name for name in names]
        return table | dict(zip(names, rows.T, strict=True))

    def summary(self) -> str:
        heading = f"{counted(len(self.groups), 'group')} among {counted(len(self.tasks), 'task')}"
        table = {"group": range(len(self.groups)), "tasks": [some(it) for it in self.groups]}
        return self._report(heading, table, {"penalty": _weights(self.lam, self.kappa)})

    def plot(self, ax: Any = None) -> Any:
        """Draw the distances between the tasks, group by group. Returns their axes."""
        (ax,) = panels(ax, 1, height=5.5)
        order = [self.tasks.index(task) for group in self.groups for task in group]
        _plots.shades(ax, self.distances[np.ix_(order, order)], "Distances between the models")
        places = range(0, len(order), -(-len(order) // 25))
        labels = [literal(self.tasks[order[k]]) for k in places]
        ax.set_xticks(places, labels, rotation=90)
        ax.set_yticks(places, labels)
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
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

    def _columns(self) -> Columns:
        return {"singular_value": self.singular_values}

    def summary(self) -> str:
        facts: dict[str, Any] = {"held-out error": self.held_out_error}
        heading = "completed by the conditional means of a Gaussian"
        if not self.conditional_mean:
            heading = f"completed at rank {self.rank}"
            facts["singular values"] = some(self.singular_values.tolist(), 6) or None
            facts["penalty"] = _weights(self.lam, self.kappa)
        ending = verdict(self.converged, self.certificate, stopped_early=self.stopped_early)
        return report(heading, {}, facts | {"certificate": ending})

    def plot(self, ax: Any = None) -> Any:
        """Draw the singular values, beside the matrix unless `ax` is given. Returns their axes."""
        first, *others = panels(ax, 1 if self.matrix is None else 2)
        _plots.spectrum(first, self.singular_values)
        if others and self.matrix is not None:
            _plots.shades(others[0], self.matrix, "Completed")
        return first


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
