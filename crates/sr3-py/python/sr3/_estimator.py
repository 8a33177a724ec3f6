"""What all three estimators share: their columns, and their file."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from . import _core, _files
from ._arrays import is_dask, refuse_masked
from ._features import Encoding, is_frame


class Estimator(BaseEstimator):
    _saved: _core.Saved
    _encoding: Encoding
    _is_loaded: bool

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_saved")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def save(self, path: _files.PathLike) -> None:
        """Write the model file, for `sr3.load` or `sr3 predict`."""
        _files.write(self._model(), path)

    def _model(self) -> _core.Saved:
        check_is_fitted(self)
        return self._saved

    def _learn_columns(self, X: Any, *, has_intercept: bool) -> None:
        """Forgets any earlier fit, and takes the columns of X."""
        self.__dict__.pop("_saved", None)
        self._encoding, self._is_loaded = Encoding.of(X, has_intercept=has_intercept), False
        # The length of a Dask data frame would cost a pass.
        validate_data(self, X._meta if is_dask(X) and is_frame(X) else X, skip_check_array=True)

    def _start(self, X: Any, *, has_intercept: bool) -> Any:
        """Learns the columns of X, and gives its features."""
        if not is_frame(X):
            X = self._checked(X)
        self._learn_columns(X, has_intercept=has_intercept)
        return self._checked(self._encoding.expand(X)) if is_frame(X) else X

    def _adopt_columns(self, encoding: Encoding) -> None:
        """Takes the columns of a model that was loaded."""
        self._encoding, self._is_loaded = encoding, True
        self.n_features_in_ = len(encoding.columns)
        if encoding.columns != [f"x{j}" for j in range(self.n_features_in_)]:
            self.feature_names_in_ = np.array(encoding.columns, dtype=object)

    def _features(self, X: Any) -> Any:
        """The features of new rows."""
        check_is_fitted(self)
        columns = self._encoding.columns
        if not is_frame(X):
            X = self._checked(X)
        elif self._is_loaded and hasattr(self, "feature_names_in_"):
            if absent := [name for name in columns if name not in X.columns]:
                raise ValueError(f"X lacks the columns {absent[:8]}")
            X = X[columns]
        if not self._is_loaded or X.shape[1] != len(columns):
            validate_data(self, X, skip_check_array=True, reset=False)
        expanded = self._encoding.expand(X)
        return self._checked(expanded) if is_frame(X) else expanded

    def _checked(self, X: Any) -> Any:
        refuse_masked("X", X)
        return check_array(
            X,
            accept_sparse=["csc", "csr"],
            dtype=np.float64,
            ensure_all_finite=False,
            estimator=self,
            input_name="X",
        )
