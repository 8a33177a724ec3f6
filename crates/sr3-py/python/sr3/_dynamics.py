"""A system of differential equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _files, _plots
from ._arrays import Array, vector
from ._display import Columns, ShownResult, counted, panels, report
from ._frames import as_frame
from ._results import warn
from ._series import columns_of, find, frame_times, times

# A function for the inputs is sampled at least so often, and at every time that is asked for.
_INPUT_SAMPLES = 10_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dynamics(ShownResult):
    """Equations that `discover` has found, or `load` has read."""

    states: list[str]
    inputs: list[str]
    terms: list[str]
    """All that were offered: the products, and then the user's own."""
    powers: list[list[int] | None]
    """Each term's exponents of the states and the inputs; None for a term of the user's own."""
    coefficients: Array
    """A row for each state, and a column for each term."""
    standard_errors: Array
    equations: list[str]
    _saved: _core.Saved
    _time: str | None
    _latex: str

    def __post_init__(self) -> None:
        # The methods use the saved model, so a change to these would silently do nothing.
        self.coefficients.flags.writeable = self.standard_errors.flags.writeable = False

    def __repr__(self) -> str:
        return "\n".join(self.equations)

    def _columns(self) -> Columns:
        used = states, terms = np.nonzero(self.coefficients)
        return {
            "state": [self.states[i] for i in states],
            "term": [self.terms[j] for j in terms],
            "coefficient": self.coefficients[used],
            "standard_error": self.standard_errors[used],
        }

    def summary(self) -> str:
        """The terms with their standard errors. Printing gives the equations alone."""
        terms = counted(int(np.count_nonzero(self.coefficients)), "term")
        return report(f"{terms} in {counted(len(self.states), 'equation')}", self._columns(), {})

    def plot(self, ax: Any = None) -> Any:
        """Draw the coefficients. Returns their axes."""
        (ax,) = panels(ax, 1)
        table = self._columns()
        names = [f"{it}': {term}" for it, term in zip(table["state"], table["term"], strict=True)]
        _plots.bars(ax, names, table["coefficient"], "coefficient")
        return ax

    def _repr_latex_(self) -> str:
        return f"$${self._latex}$$"

    def latex(self) -> str:
        """The equations as an `aligned` environment, for use in a formula."""
        return self._latex

    def save(self, path: _files.PathLike) -> None:
        """Write the model file, which `load`, `sr3 simulate` and `sr3 predict` read."""
        _files.write(self._saved, path)

    def predict(self, x: Any, inputs: Any = None, t: ArrayLike | None = None) -> Array:
        """The derivatives, with a row for each row of `x` and a column for each state.

        A data frame's columns are found by name. An array has the states, and then the inputs
        unless those are given apart. `t` is needed only if a term has the time in it. A vector is
        a single point, unless the model has a single variable.
        """
        names = self.states + (self.inputs if inputs is None else [])
        is_point = as_frame(x) is None and np.ndim(x) == 1 and len(names) > 1
        values = columns_of("x", [x] if is_point else x, names)
        if inputs is not None:
            given = np.reshape(inputs, (1, -1)) if is_point else inputs
            values = beside(values, columns_of("inputs", given, self.inputs))
        clock = None if t is None else times("t", t if np.ndim(t) else [t])
        if clock is None and self._time and (frame := as_frame(x)):
            clock = frame_times(frame, find(frame, self._time))
        derivatives = _core.derivatives(self._saved, values, clock)
        return derivatives[0] if is_point else derivatives

    def simulate(
        self,
        start: ArrayLike,
        t: ArrayLike,
        inputs: ArrayLike | Callable[[float], ArrayLike] | None = None,
    ) -> Array:
        """The solution from `start` at the first of the times `t`, with a row for each of them.

        `inputs` has a row for each time, or is a function of the time. If the solution blows up,
        there is a `RuntimeWarning`, and the later rows are NaN.
        """
        clock = times("t", t)
        samples = None
        if callable(inputs) and len(clock) > 1:
            parts = -(-_INPUT_SAMPLES // (len(clock) - 1))
            places = np.linspace(0, len(clock) - 1, parts * (len(clock) - 1) + 1)
            fine = np.unique(np.interp(places, np.arange(len(clock)), clock))
            samples = fine, columns_of("inputs", [inputs(time) for time in fine])
        elif inputs is not None:
            samples = clock, columns_of("inputs", inputs, self.inputs)
        first = vector("start", np.atleast_1d(start), real=True).tolist()
        solution = _core.simulate(self._saved, first, clock, samples, {})
        if solution["halt"]:
            warn(solution["halt"], RuntimeWarning)
        states = np.full((len(clock), len(self.states)), np.nan)
        states[: len(solution["states"])] = solution["states"]
        return states


def beside(states: Array, inputs: Array) -> Array:
    if len(states) != len(inputs):
        raise ValueError(f"x has {len(states)} rows, but the inputs have {len(inputs)}")
    return np.hstack([states, inputs])
