"""The survival model."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array

from . import _core
from ._arrays import Array, MatrixLike, is_dask, refuse_masked
from ._frames import as_frame
from ._linear import Linear, Rows, Target
from ._rows import row_weights


class _Survival(NamedTuple):
    name: str
    times: Array
    events: Array


def _survival(y: Any) -> _Survival:
    """From columns or records of the time and the event. One of truth values is the event."""
    refuse_masked("y", y)
    names: list[Any] = ["time"]
    if fields := getattr(getattr(y, "dtype", None), "names", None):
        names, columns = list(fields), [y[name] for name in fields]
    elif frame := as_frame(y):
        names, columns = frame.names, [np.asarray(frame.native[name]) for name in frame.names]
    else:
        values = check_array(y, ensure_2d=False, ensure_all_finite=False, input_name="y")
        columns = list(values.reshape(len(values), -1).T)
    if len(columns) > 2:
        raise ValueError(f"y has {len(columns)} columns, but needs two: the time and the event")
    if len(columns) == 2 and columns[0].dtype == bool:
        names, columns = names[::-1], columns[::-1]
    times, events = [*columns, np.ones(len(columns[0]))][:2]
    name = names[0] if isinstance(names[0], str) else "time"
    return _Survival(name, np.ascontiguousarray(times, float), np.ascontiguousarray(events, float))


@dataclass(eq=False, repr=False, kw_only=True)
class SR3Cox(Linear):
    """Cox's proportional hazards model that chooses its own terms, with Efron's rule for ties.

    `y` has two columns: the time, and 1 for an event or 0 if the time is censored. It may also be
    scikit-survival's records, or times alone if none is censored. `hazard_ratios_` is exp(`coef_`).

    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 8))
    >>> times = rng.exponential(np.exp(-X[:, 2]))
    >>> SR3Cox().fit(X, np.c_[np.minimum(times, 2), times < 2]).support_
    array([2])
    """

    __doc__ = (__doc__ or "") + (Linear.__doc__ or "")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        return tags

    def _options(self) -> dict[str, Any]:
        return super()._options() | {"loss": "cox"}

    @property
    def hazard_ratios_(self) -> Array:
        """What one unit of each feature multiplies the hazard by."""
        return np.exp(self.coef_)

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        time: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> "SR3Cox":
        """Fit an array, a data frame or a sparse matrix.

        The other arguments, here and below, are those of `SR3Regressor`. So `time` orders the rows
        of a series, and is not the survival time.
        """
        if y is None:
            raise ValueError("SR3Cox requires y to be passed, but the target y is None")
        if is_dask(X):
            raise TypeError("the cox loss needs the rows in memory; pass X.compute()")
        x = self._start(X, has_intercept=True)
        name, times, events = _survival(y)
        rows = Rows(row_weights(sample_weight, x.shape[0]), groups, time, offset, exposure, events)
        self._conclude(self._fit_rows(x, events, [Target(name, times)], rows), is_flat=True)
        return self

    def predict(
        self,
        X: MatrixLike,
        *,
        strict: bool = False,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """The log relative hazard of each row: the higher, the sooner its event."""
        hazards = self._predict(X, "linear", strict, offset, exposure)
        return hazards[:, 0] if np.ndim(self.coef_) == 1 else hazards

    def score(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance: the share of pairs whose earlier event has the higher hazard."""
        _, times, events = _survival(y)
        share = _core.concordance(
            times, events, self.predict(X), row_weights(sample_weight, len(times))
        )
        return math.nan if share is None else share
