"""The selector."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array, MatrixLike, is_dask
from ._classifier import SR3Classifier
from ._cox import SR3Cox
from ._display import Columns, ShownEstimator
from ._frames import as_frame
from ._regressor import SR3Regressor
from ._settings import Settings


def _are_classes(y: Any) -> bool:
    """Whether y is words or truth values, or has only two values."""
    if y is None or is_dask(y):
        return False
    values = np.asarray(y)
    if values.dtype.kind == "O":
        if any(isinstance(value, str) for value in values.flat):
            return True
        values = values.astype(float)
    if values.dtype.kind in "bSU":
        return True
    distinct = np.unique(values.real)
    return len(distinct) == 2 and bool((distinct % 1 == 0).all())


@dataclass(eq=False, repr=False, kw_only=True)
class SR3Selector(SelectorMixin, ShownEstimator, Settings):
    """Keep the columns that a sparse fit uses. A text column is kept or dropped whole.

    `loss` is any of the other estimators', or "cox". By default it is logistic if y is words, truth
    values or two whole numbers, and otherwise squared. With several targets or classes, a column is
    kept if any of them uses it. The fit itself is `estimator_`.

    >>> X = np.random.default_rng(0).normal(size=(50, 8))
    >>> SR3Selector().fit(X, 3 * X[:, 2] - X[:, 5]).get_support(indices=True)
    array([2, 5])
    """

    __doc__ = (__doc__ or "") + (Settings.__doc__ or "")
    loss: str = "auto"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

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
    ) -> "SR3Selector":
        """Fit what `SR3Regressor`, `SR3Classifier` or `SR3Cox` would."""
        for name in ("estimator_", "n_features_in_", "feature_names_in_", "n_iter_"):
            self.__dict__.pop(name, None)
        settings = self.get_params(deep=False)
        if self.loss == "auto":
            settings["loss"] = "logistic" if _are_classes(y) else "squared"
        kind: Any = (
            SR3Classifier if settings["loss"] in ("logistic", "multinomial") else SR3Regressor
        )
        if self.loss == "cox":
            kind = SR3Cox
            del settings["loss"]
        self.estimator_ = kind(**settings).fit(
            X, y, sample_weight, groups, time=time, offset=offset, exposure=exposure
        )
        self.n_features_in_ = self.estimator_.n_features_in_
        self.n_iter_ = int(np.max(self.estimator_.n_iter_))
        if hasattr(self.estimator_, "feature_names_in_"):
            self.feature_names_in_ = self.estimator_.feature_names_in_
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def summary(self) -> str:
        """That of `estimator_`."""
        check_is_fitted(self)
        return str(self.estimator_.summary())

    def plot(self, ax: Any = None) -> Any:
        """That of `estimator_`."""
        check_is_fitted(self)
        return self.estimator_.plot(ax)

    def _columns(self) -> Columns:
        check_is_fitted(self)
        return dict(self.estimator_._columns())

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        used = self.estimator_._saved.used_features()
        return np.array(self.estimator_._encoding.schema.columns_with(used))

    def transform(self, X: MatrixLike) -> Any:
        """The chosen columns: as an array, or as a frame if the fit had a column of text."""
        check_is_fitted(self)
        frame = as_frame(X) and as_frame(self.estimator_._aligned(X))
        if frame is None or not self.estimator_._encoding.text_columns:
            return super().transform(X)
        return frame.select(self.get_support(indices=True).tolist())
