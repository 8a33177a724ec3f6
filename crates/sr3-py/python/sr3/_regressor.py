"""The regressor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from . import _core, _dask
from ._arrays import Array, MatrixLike, is_dask, refuse_masked
from ._linear import Linear, Rows, Target, target_names
from ._rows import row_weights


@dataclass(eq=False, repr=False, kw_only=True)
class SR3Regressor(RegressorMixin, Linear):
    """Sparse linear regression that chooses its own terms.

    `loss` is "squared", "huber" for noise with outliers, "poisson" for counts, or "gamma" for positive
    amounts.

    >>> X = np.random.default_rng(0).normal(size=(50, 8))
    >>> model = SR3Regressor().fit(X, 1 + 3 * X[:, 2] - X[:, 5])
    >>> model.support_, model.coef_[model.support_].round(6)
    (array([2, 5]), array([ 3., -1.]))
    """

    __doc__ = (__doc__ or "") + (Linear.__doc__ or "")
    loss: str = "squared"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # Its check of several targets would pass negative ones.
        tags.target_tags.multi_output = self.loss != "gamma"
        tags.target_tags.positive_only = self.loss in ("poisson", "gamma")
        return tags

    def fit(
        self,
        X: MatrixLike,
        y: MatrixLike,
        sample_weight: MatrixLike | None = None,
        groups: ArrayLike | None = None,
        *,
        time: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> "SR3Regressor":
        """Fit an array, a data frame, a sparse matrix, or a Dask array or data frame.

        `y` may have a column for each of several targets. Rows with one label in `groups` stay in
        one fold, and their noise may be correlated. `time` makes the rows a series: it is a number
        or a date for each, or "rows". Dask data is read by its workers and is never gathered; once,
        unless it has gaps or is a series. `offset`, and the logarithm of `exposure`, are added to the
        linear predictor, and `predict` needs them too.
        """
        if y is None:
            raise ValueError("SR3Regressor requires y to be passed, but the target y is None")
        losses = [name for name, has_classes in _core.losses() if not has_classes and name != "cox"]
        if self.loss not in losses:
            known = " or ".join(map(repr, losses))
            others = "classes need SR3Classifier, and survival times SR3Cox"
            raise ValueError(f"loss must be {known}, not {self.loss!r}; {others}")
        if is_dask(X):
            if offset is not None or exposure is not None:
                raise TypeError(
                    "an offset or an exposure needs the rows in memory; pass X.compute()"
                )
            fits, is_flat = _dask.fit(self, X, y, Rows(sample_weight, groups, time))
        else:
            x = self._start(X, has_intercept=bool(self.fit_intercept))
            refuse_masked("y", y)
            values = check_array(
                y, ensure_2d=False, dtype=float, ensure_all_finite=False, input_name="y"
            )
            if self.loss == "gamma" and values.shape[1:] == (1,):
                values = column_or_1d(values, warn=True)
            columns = values.reshape(len(values), -1).T
            targets = list(map(Target, target_names(y, len(columns)), columns))
            rows = Rows(row_weights(sample_weight, x.shape[0]), groups, time, offset, exposure)
            fits, is_flat = self._fit_rows(x, values, targets, rows), values.ndim == 1
        self._conclude(fits, is_flat=is_flat)
        return self

    def predict(
        self,
        X: MatrixLike,
        *,
        strict: bool = False,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """The expected target of each row; for Dask data, as a lazy Dask array.

        A gap is filled as in training, and a new level has the average effect of its column, with a
        warning. If it is `strict`, either is an error.
        """
        check_is_fitted(self)
        if is_dask(X) and offset is None and exposure is None:
            return _dask.predict(self, X, strict)  # type: ignore[no-any-return]
        means = self._predict(X, "mean", strict, offset, exposure)
        return means[:, 0] if np.ndim(self.coef_) == 1 else means
