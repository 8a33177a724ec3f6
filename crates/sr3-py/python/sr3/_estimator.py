"""What the estimators share: their columns, and their file."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from . import _core, _files
from ._arrays import is_dask, refuse_masked
from ._display import ShownEstimator
from ._features import Encoded, Encoding
from ._frames import NarwhalsFrame, as_frame


class Estimator(ShownEstimator, BaseEstimator):
    _saved: _core.Saved
    _encoding: Encoding
    _is_loaded: bool

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_saved")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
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
        if isinstance(frame := as_frame(X), NarwhalsFrame):
            # Which of these frames scikit-learn can read the names of depends on its version.
            self.n_features_in_ = len(frame.names)
            self.feature_names_in_ = np.array(frame.names, dtype=object)
        else:
            # The length of a Dask data frame would cost a pass.
            validate_data(self, X._meta if frame and is_dask(X) else X, skip_check_array=True)

    def _start(self, X: Any, *, has_intercept: bool) -> Any:
        """Learns the columns of X, and gives its features."""
        frame = as_frame(X)
        X = frame.native if frame else self._checked(X)
        self._learn_columns(X, has_intercept=has_intercept)
        return self._checked(self._encoding.expand(X, is_training=True).x) if frame else X

    def _adopt_columns(self, encoding: Encoding) -> None:
        """Takes the columns of a model that was loaded."""
        self._encoding, self._is_loaded = encoding, True
        self.n_features_in_ = len(encoding.columns)
        if encoding.columns != [f"x{j}" for j in range(self.n_features_in_)]:
            self.feature_names_in_ = np.array(encoding.columns, dtype=object)

    def _aligned(self, X: Any) -> Any:
        """New rows, once they are known to have the model's columns in the model's order."""
        check_is_fitted(self)
        columns, frame = self._encoding.columns, as_frame(X)
        X = frame.native if frame else self._checked(X)
        if frame and hasattr(self, "feature_names_in_"):
            places = {name: j for j, name in enumerate(frame.names)}
            if self._is_loaded:
                if absent := [name for name in columns if name not in places]:
                    raise ValueError(f"X lacks the columns {absent[:8]}")
                return frame.select([places[name] for name in columns])
            if isinstance(frame, NarwhalsFrame):
                if frame.names != columns:
                    raise ValueError(
                        "The feature names should match those that were passed during fit, in the "
                        f"same order: X has {frame.names[:8]}, but the fit had {columns[:8]}"
                    )
                return X
        if not self._is_loaded or X.shape[1] != len(columns):
            validate_data(self, X, skip_check_array=True, reset=False)
        return X

    def _features(self, X: Any) -> Encoded:
        """The features of new rows."""
        X = self._aligned(X)
        expanded = self._encoding.expand(X)
        return expanded._replace(x=self._checked(expanded.x)) if as_frame(X) else expanded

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
