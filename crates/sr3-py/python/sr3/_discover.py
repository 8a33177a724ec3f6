"""Discovering differential equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from . import _core, _plots
from ._arrays import Array
from ._display import panels
from ._dynamics import Dynamics, beside
from ._frames import Frame, Kind, as_frame
from ._results import warn
from ._series import columns_of, find, frame_times, frame_values, times

Columns = str | Sequence[str | int] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Discovered(Dynamics):
    """The result of `discover`."""

    degree: int
    noise: Array
    """The standard deviation of each state's noise."""
    unexplained: Array
    """The share of each derivative that is neither the model's nor measurement noise."""
    denoised: Any
    """The estimated true states: an array, or a list of them for several trajectories."""
    warnings: list[str]
    notes: list[str]
    converged: bool
    iterations: int
    _first_run: tuple[Array, Array]

    def plot(self, ax: Any = None) -> Any:
        """Draw the denoised states of the first trajectory over its samples. Returns their axes."""
        (ax,) = panels(ax, 1)
        denoised = self.denoised[0] if isinstance(self.denoised, list) else self.denoised
        _plots.fitted_series(ax, *self._first_run, denoised, self.states)
        ax.set(title="Samples and denoised states", xlabel="time")
        return ax


def discover(
    x: Any,
    t: Any = None,
    degree: int | None = None,
    *,
    terms: str | Sequence[str] = (),
    states: Columns = None,
    inputs: Any = None,
    trajectory: str | None = None,
    time: str | None = None,
    dt: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Discovered:
    """Find the differential equations behind noisy samples of a system's states.

    Parameters
    ----------
    x : array or data frame, or a list of them
        A row for each sample, with NaN for a missing cell. A list holds several trajectories.
    t : array, number or column name
        The times, which may be uneven, or the step between them. For several trajectories it may be
        a list. By default it is a frame's column `t` or `time`. `time` and `dt` say the same.
    degree : int
        Offer the products of states and inputs up to this degree. By default it is chosen, up to 5.
    terms : str or list of str
        Further terms, such as "sin(angle), 1/x".
    states : list of str
        A frame's columns, by default all other numeric ones; or names for an array's columns.
    inputs : list of str, or array or data frame
        Control inputs: a frame's columns, names for an array's last columns, or their values.
    trajectory : str
        The column of a frame that tells its trajectories apart.

    Examples
    --------
    >>> t = np.linspace(0, 10, 200)
    >>> discover(np.c_[np.sin(2 * t), 2 * np.cos(2 * t)], t, states=["x", "v"])
    x' = v
    v' = -4 x
    """
    clocks = [it for it in (t, time, dt) if it is not None]
    if len(clocks) > 1:
        raise ValueError("give only one of t, time and dt")
    is_list = _is_list(x, 1) and (_is_list(x, 2) or not isinstance(x[0], list | tuple))
    parts = list(x) if is_list else [x]
    clock = clocks[0] if clocks else None
    each = zip(
        parts,
        _for_each("t", clock, is_list and _is_list(clock, 1), len(parts)),
        _for_each("inputs", inputs, is_list and _is_list(inputs, 1), len(parts)),
        strict=True,
    )
    tables = [_table(part, at, _keys(states), given, trajectory) for part, at, given in each]
    names = tables[0].names
    if any(sorted(it.names.columns) != sorted(names.columns) for it in tables):
        raise ValueError("the trajectories must have the same states and inputs")
    runs = [
        (at, values[:, [it.names.columns.index(name) for name in names.columns]])
        for it in tables
        for at, values in it.runs
    ]
    listed = terms if isinstance(terms, str) else ",".join(terms)
    options = {"terms": listed, "degree": degree, "threads": threads, "verbose": verbose}
    found = _core.discover(runs, names._asdict() | options)

    diagnoses, saved, denoised = found.pop("diagnoses"), found.pop("saved"), found.pop("denoised")
    warnings = [text for text, is_warning in diagnoses if is_warning]
    for text in warnings:
        warn(text)
    if not found["converged"]:
        warn("sr3 did not converge: try a lower degree, or more samples", ConvergenceWarning)
    return Discovered(
        _saved=saved,
        _first_run=runs[0],
        denoised=denoised if is_list or trajectory is not None else denoised[0],
        warnings=warnings,
        notes=[text for text, is_warning in diagnoses if not is_warning],
        **found,
        **_core.describe_equations(saved),
    )


class _Names(NamedTuple):
    states: list[str]
    inputs: list[str]
    time: str | None

    @property
    def columns(self) -> list[str]:
        return self.states + self.inputs


class _Table(NamedTuple):
    names: _Names
    runs: list[tuple[Array, Array]]
    """The times and the values of each trajectory."""


def _is_list(data: Any, dimensions: int) -> bool:
    """Whether `data` is a list of frames, or of arrays of at least so many dimensions."""
    if not isinstance(data, list | tuple) or not data:
        return False
    return as_frame(data[0]) is not None or np.ndim(data[0]) >= dimensions


def _for_each(name: str, given: Any, is_list: bool, count: int) -> list[Any]:
    if is_list and len(given) != count:
        raise ValueError(f"x has {count} trajectories, but {name} has {len(given)}")
    return list(given) if is_list else [given] * count


def _keys(columns: Columns) -> list[str | int]:
    if isinstance(columns, str):
        return [name.strip() for name in columns.split(",")]
    return [] if columns is None else list(columns)


def _table(x: Any, t: Any, states: list[str | int], inputs: Any, trajectory: str | None) -> _Table:
    is_named = isinstance(inputs, str) or (
        isinstance(inputs, list | tuple) and all(isinstance(it, str) for it in inputs)
    )
    keys = _keys(inputs) if is_named else []
    if frame := as_frame(x):
        names, values, t = _from_frame(frame, t, states, keys, trajectory)
    elif trajectory is not None or isinstance(t, str):
        raise ValueError(
            "only a data frame has named columns; give the times, and a list of arrays"
        )
    else:
        values = columns_of("x", x)
        count = values.shape[1] - len(keys)
        if states and len(states) != count:
            raise ValueError(f"x has {count} states, but {len(states)} are named")
        own = [str(name) for name in states] or [f"x{i}" for i in range(count)]
        names = _Names(own, [str(key) for key in keys], None)
    if inputs is not None and not is_named:
        given, other = columns_of("inputs", inputs), as_frame(inputs)
        own = [f"u{j}" for j in range(given.shape[1])]
        names = names._replace(inputs=[str(name) for name in other.names] if other else own)
        values = beside(values, given)

    groups = [np.arange(len(values))]
    if frame and trajectory is not None:
        codes = frame.factors(find(frame, trajectory)).codes
        if (codes < 0).any():
            raise ValueError(f"'{trajectory}' is missing in row {codes.argmin()} (counting from 0)")
        groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    if t is None:
        raise ValueError("give the times or the step between them as t, or have a column t or time")
    if np.ndim(t) == 0:
        if not 0 < t < np.inf:
            raise ValueError(f"the step must be a positive number, not {t}")
        return _Table(names, [(float(t) * np.arange(len(rows)), values[rows]) for rows in groups])
    clock = times("t", t)
    if len(clock) != len(values):
        raise ValueError(f"there are {len(clock)} times, but x has {len(values)} rows of samples")
    return _Table(names, [(clock[rows], values[rows]) for rows in groups])


def _from_frame(
    frame: Frame, t: Any, states: list[str | int], inputs: list[str | int], trajectory: str | None
) -> tuple[_Names, Array, Any]:
    """The names and the values of the states and the inputs, and the times or their step."""
    names = [str(name) for name in frame.names]
    chosen, driving = ([find(frame, key) for key in keys] for keys in (states, inputs))
    taken = chosen + driving + ([] if trajectory is None else [find(frame, trajectory)])
    usual = (j for j, name in enumerate(names) if name == "t" or name.lower() == "time")
    # A column that is passed as the times is no state either.
    key: Any = t if isinstance(t, str) else getattr(t, "name", None)
    is_column = isinstance(t, str) or key in frame.names
    column = find(frame, key) if is_column else next((j for j in usual if j not in taken), None)
    if column is not None and (t is None or isinstance(t, str)):
        t = frame_times(frame, column)
    rest = (j for j in range(len(names)) if j not in [*taken, column])
    chosen = chosen or [j for j in rest if frame.kind(j) == Kind.NUMBERS]
    time = None if column is None else names[column]
    found = _Names([names[j] for j in chosen], [names[j] for j in driving], time)
    return found, frame_values(frame, chosen + driving), t
