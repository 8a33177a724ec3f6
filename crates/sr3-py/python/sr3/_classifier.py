"""The classifier."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from . import _core
from ._arrays import Array, MatrixLike, is_dask, refuse_masked
from ._features import label
from ._linear import Linear, Rows, Target, target_names
from ._rows import row_weights


def _parsed(texts: list[str]) -> Array:
    """The classes of a file: numbers or truth values if they all are, and otherwise text."""
    if set(texts) == {"False", "True"}:
        return np.array([text == "True" for text in texts])
    try:
        values = [json.loads(text) for text in texts]
    except ValueError:
        return np.array(texts)
    return np.array(values if all(type(each) in (int, float) for each in values) else texts)


@dataclass(eq=False, repr=False, kw_only=True)
class SR3Classifier(ClassifierMixin, Linear):
    """Sparse logistic regression that chooses its own terms.

    More than two classes are fitted one against the rest, as several targets, or with
    `multi_class="multinomial"` as one model. Either way `coef_`, `support_` and `stands_out_` have an
    entry for each class. `y` may also have several columns of two classes each; `classes_` is then a
    list, and `predict_proba` gives the chance of each column's second class.

    `class_weight` is "balanced", which gives each class the same total, or a dict of weights by class.
    They are importance weights.

    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 8))
    >>> y = np.where(3 * X[:, 2] + rng.logistic(size=400) > 0, "yes", "no")
    >>> SR3Classifier().fit(X, y).support_
    array([2])
    """

    __doc__ = (__doc__ or "") + (Linear.__doc__ or "")
    loss: str = "logistic"
    multi_class: str = "ovr"
    class_weight: str | Mapping[Any, float] | None = None

    def _options(self) -> dict[str, Any]:
        options = super()._options() | {"loss": "logistic"}
        if self.class_weight is not None:
            options |= {"weight_kind": "importance", "is_balanced": self.class_weight == "balanced"}
        return options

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
    ) -> "SR3Classifier":
        """Fit an array, a data frame or a sparse matrix.

        The arguments by keyword, here and below, are those of `SR3Regressor`.
        """
        if y is None:
            raise ValueError("SR3Classifier requires y to be passed, but the target y is None")
        if self.loss not in ("logistic", "multinomial"):
            raise ValueError(f"loss must be 'logistic' or 'multinomial', not {self.loss!r}")
        if self.multi_class not in ("ovr", "multinomial"):
            raise ValueError(
                f"multi_class must be 'ovr' or 'multinomial', not {self.multi_class!r}"
            )
        if is_dask(X):
            raise TypeError("the logistic loss needs the rows in memory; pass X.compute()")
        x = self._start(X, has_intercept=bool(self.fit_intercept))
        refuse_masked("y", y)
        given = check_array(y, ensure_2d=False, dtype=None, input_name="y")
        if given.shape[1:] == (1,):
            given = column_or_1d(given, warn=True)
        if len(given) != x.shape[0]:
            raise ValueError(f"{x.shape[0]} rows of features, but {len(given)} targets")
        weights = self._weighted_by_class(row_weights(sample_weight, len(given)), given)
        columns, targets, found = given.reshape(len(given), -1).T, [], []
        for name, column in zip(target_names(y, len(columns)), columns, strict=True):
            check_classification_targets(column)
            classes = np.unique(column if weights is None else column[weights != 0])
            found.append(classes)
            targets += self._targets(name, column, classes, is_alone=len(columns) == 1)
        self._conclude(
            self._fit_rows(x, given, targets, Rows(weights, groups, time, offset, exposure)),
            is_flat=False,
        )
        self.classes_: Any = self._each(found)
        return self

    def _weighted_by_class(self, weights: Array | None, y: Array) -> Array | None:
        if self.class_weight is None or self.class_weight == "balanced":
            return weights
        if not isinstance(self.class_weight, Mapping):
            error = ValueError if isinstance(self.class_weight, str) else TypeError
            raise error(f"class_weight is 'balanced' or a dict, not {self.class_weight!r}")
        return np.asarray(
            compute_sample_weight(dict(self.class_weight), y) * (1 if weights is None else weights)
        )

    def _targets(self, name: str, y: Array, classes: Array, *, is_alone: bool) -> list[Target]:
        texts = [label(each) for each in classes]
        if not texts:
            raise ValueError("every row's weight is zero")
        if len(texts) == 2:
            return [Target(name, y == classes[1], texts)]
        if len(texts) == 1 or not is_alone:
            count = "one class" if len(texts) == 1 else f"{len(texts)} classes"
            raise ValueError(f"'{name}' has {count}, but needs two")
        if "multinomial" in (self.loss, self.multi_class):
            return [Target(name, np.searchsorted(classes, y), texts)]
        return [
            Target(f"{name}={text}", y == each, [f"not {text}", text])
            for each, text in zip(classes, texts, strict=True)
        ]

    def _adopt_loaded(self, saved: _core.Saved) -> None:
        self._adopt(saved, is_flat=False)
        models = saved.models()
        if models[0]["loss"] == "multinomial":
            self.set_params(loss="logistic", multi_class="multinomial")
        if classes := saved.classes_against_rest():
            self.classes_ = _parsed(classes)
        else:
            self.classes_ = self._each([_parsed(model["classes"]) for model in models])

    def decision_function(
        self,
        X: MatrixLike,
        *,
        strict: bool = False,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """The log-odds of the second class, or the linear predictor of each class."""
        odds = self._predict(X, "linear", strict, offset, exposure)
        if odds.shape[1] == 2 and not isinstance(self.classes_, list):
            odds = np.diff(odds)
        return odds[:, 0] if odds.shape[1] == 1 else odds

    def predict_proba(
        self,
        X: MatrixLike,
        *,
        strict: bool = False,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """The chance of each class, in the order of `classes_`."""
        check_is_fitted(self)
        is_several = isinstance(self.classes_, list)
        return self._predict(X, "mean" if is_several else "classes", strict, offset, exposure)

    def predict(
        self,
        X: MatrixLike,
        *,
        strict: bool = False,
        offset: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """The likeliest class of each row."""
        odds = self.decision_function(X, strict=strict, offset=offset, exposure=exposure)
        if isinstance(self.classes_, list):
            chosen = zip(self.classes_, (odds > 0).T.astype(int), strict=True)
            return np.column_stack([classes[column] for classes, column in chosen])
        chosen_ones = (odds > 0).astype(int) if odds.ndim == 1 else odds.argmax(axis=1)
        return np.asarray(self.classes_[chosen_ones])
