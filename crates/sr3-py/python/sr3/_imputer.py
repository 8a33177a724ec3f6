"""The imputer."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from . import _complete, _core
from ._arrays import Array, MatrixLike, numbers
from ._display import Columns, counted, report
from ._estimator import Estimator
from ._features import Encoding
from ._frames import as_frame
from ._results import Completed
from ._settings import Range


@dataclass(eq=False, repr=False)
class LowRankImputer(OneToOneFeatureMixin, TransformerMixin, Estimator):
    """Fill in what is NaN, or not stored in a sparse matrix, by a low rank or conditional means.

    The parameters are those of `complete`, but observed entries are kept by default. `transform`
    fills new rows from the model, which midpoint-offset coordinates do not allow.

    Attributes
    ----------
    rank_, singular_values_, lam_, kappa_, conditional_mean_
        What was found and used.
    converged_, stopped_early_, certificate_, n_iter_
        How the solve ended.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(60, 1)) * [1.0, 2.0, 3.0, 4.0]
    >>> LowRankImputer().fit(X).transform([[1.0, 2.0, np.nan, 4.0]]).round(2)
    array([[1., 2., 3., 4.]])
    """

    penalty: str = "lp:0.5"
    lam: float | None = None
    kappa: float | None = None
    _: KW_ONLY
    rank: int | None = None
    midpoint_offset: bool = False
    hermitian: bool = False
    offsets: bool | None = None
    standardize: bool | None = None
    conditional_mean: bool | None = None
    range: Range | None = None
    keep_observed: bool = True
    leave_unknown: bool = False
    tol: float | None = None
    max_iter: int | None = None
    seed: int = 0
    threads: int | None = None
    verbose: bool = False

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "rank_") or hasattr(self, "_saved")

    def fit(self, X: MatrixLike, y: object = None) -> "LowRankImputer":
        """Learn the model. `y` is not used."""
        self._fit(X, wants_matrix=False)
        return self

    def fit_transform(self, X: MatrixLike, y: object = None) -> Array:
        """Learn the model, and fill in X."""
        return np.asarray(self._fit(X, wants_matrix=True))

    def transform(self, X: MatrixLike) -> Array:
        """Fill in rows that have the same columns."""
        x = self._features(X).x
        if sparse.issparse(x):
            _complete.check_fits_in_memory(x.shape)
            stored, x = x.tocoo(), np.full(x.shape, np.nan)
            x[stored.row, stored.col] = stored.data
        return self._model().fill(numbers("X", x), {"threads": self.threads})

    def summary(self) -> str:
        """The model, its held-out error and the certificate, as text. Printing gives the same."""
        check_is_fitted(self)
        if hasattr(self, "_completed"):
            return self._completed.summary()
        return report(f"a saved completion of {counted(self.n_features_in_, 'column')}", {}, {})

    def plot(self, ax: Any = None) -> Any:
        """Draw the singular values. Returns their axes."""
        return self._result().plot(ax)

    def _columns(self) -> Columns:
        return self._result()._columns()

    def _result(self) -> Completed:
        check_is_fitted(self)
        if not hasattr(self, "_completed"):
            raise ValueError("a model file does not hold the singular values")
        return self._completed

    def _model(self) -> _core.Saved:
        if self.__sklearn_is_fitted__() and not hasattr(self, "_saved"):
            raise ValueError("a model in midpoint-offset coordinates cannot fill new rows")
        return super()._model()

    def _checked(self, X: Any) -> Any:
        return super()._checked(_complete.with_gaps(X))

    def _fit(self, X: Any, *, wants_matrix: bool) -> Array | None:
        self.__dict__.pop("rank_", None)
        if as_frame(X) and (text := Encoding.of(X, has_intercept=False).text_columns):
            raise TypeError(f"the columns {text} are not numbers; leave them out")
        x = self._start(X, has_intercept=False)
        columns = None if self.midpoint_offset else self._encoding.columns
        options = self.get_params() | {"wants_matrix": wants_matrix, "columns": columns}
        found = _complete.run(x, options)
        if columns is not None:
            self._saved = found.pop("model")
        self._completed = replace(Completed(**found), matrix=None)
        self.rank_, self.singular_values_ = found["rank"], found["singular_values"]
        self.lam_, self.kappa_ = found["lam"], found["kappa"]
        self.converged_, self.certificate_ = found["converged"], found["certificate"]
        self.conditional_mean_ = found["conditional_mean"]
        self.stopped_early_ = found["stopped_early"]
        self.n_iter_ = max(found["iterations"], 1)
        return found["matrix"]  # type: ignore[no-any-return]

    @classmethod
    def _from_saved(cls, saved: _core.Saved) -> "LowRankImputer":
        self = cls()
        columns = [(name, None, False) for name in saved.columns()]
        self._adopt_columns(Encoding(_core.Schema(columns, has_intercept=False)))
        self._saved = saved
        return self
