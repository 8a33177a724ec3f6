"""What the regressor and the classifier share."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from . import _core, _shaping
from ._arrays import Array, check_finite, codes, compressed, numbers, vector
from ._estimator import Estimator
from ._features import Encoding
from ._frames import as_frame
from ._results import CrossValidation, concluded, warn
from ._settings import Settings


class Target(NamedTuple):
    name: str
    values: Array
    classes: list[str] | None = None


def target_names(y: Any, count: int) -> list[str]:
    """The names that `y` gives its columns, or else y, or y0, y1 and so on."""
    names = frame.names if (frame := as_frame(y)) else [getattr(y, "name", None)]
    is_array = hasattr(y, "chunks")  # A Dask array's name is its key.
    if (
        not is_array
        and len(set(names)) == count
        and all(each and isinstance(each, str) for each in names)
    ):
        return list(map(str, names))
    return ["y"] if count == 1 else [f"y{k}" for k in range(count)]


def row_weights(sample_weight: object, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(rows, sample_weight)
    weights = vector("sample_weight", sample_weight, real=True)
    if len(weights) != rows:
        raise ValueError(f"{rows} rows of features, but {len(weights)} weights")
    return weights


def _readable(x: Any) -> Any:
    return compressed("X", x) if sparse.issparse(x) else numbers("X", x)


@dataclass(eq=False, repr=False)
class Linear(Estimator, Settings):
    """
    Attributes
    ----------
    coef_, intercept_
        In the data's units.
    features_ : list of str
        What each coefficient is for. A text column has a feature "column=level" for each level.
    support_ : array
        The indices of the coefficients that are not zero.
    lam_, kappa_, lam_max_ : float
        What was used, and the least λ that removes every term.
    converged_, certificate_, n_iter_
        How the solve ended.
    cross_validation_ : CrossValidation or None
    trimmed_rows_ : array

    With several targets each is fitted alone, and has its own entry in every attribute.
    """

    __doc__ = (Settings.__doc__ or "") + (__doc__ or "")

    def _options(self) -> dict[str, Any]:
        settings = self.get_params(deep=False)
        for first, second in (("lam", "threshold"), ("folds", "cv")):
            if settings[first] is not None and settings[second] is not None:
                raise ValueError(f"give {first} or {second}, not both")
        if isinstance(self.cv, Integral):
            settings["folds"], settings["cv"] = self.cv, None
        return _shaping.options(settings, self._encoding)

    def _table(self, target: str, classes: list[str] | None = None) -> dict[str, Any]:
        """The names that the core gives a model."""
        return {"schema": self._encoding.schema, "target": target, "classes": classes}

    def _fit_rows(
        self, x: Any, y: Array, targets: list[Target], weights: Array | None, groups: object
    ) -> list[dict[str, Any]]:
        """Fits each of the `targets`, which come from `y`."""
        options, labels = self._options(), None
        if options["cv"] is not None:
            labels = _shaping.fold_labels(options["cv"], x, y, groups)
            options["folds"] = len(np.unique(labels if weights is None else labels[weights > 0]))
        elif groups is not None:
            seen: dict[Hashable, int] = {}
            labels = codes("groups", groups, seen)
        x = _readable(x)
        rows = {"weights": weights, "labels": labels}
        return [
            _core.fit(x, self._table(name, classes) | rows | {"y": vector("y", values)}, options)
            for name, values, classes in targets
        ]

    def _conclude(self, fits: list[dict[str, Any]], *, is_flat: bool) -> None:
        """Sets the attributes. `coef_` has a row for each target, unless y `is_flat`."""
        fits = [concluded(fit) for fit in fits]
        models = [fit["model"] for fit in fits]
        self._adopt(models[0] if len(models) == 1 else _core.Saved.join(models), is_flat=is_flat)
        scores = [fit["cross_validation"] for fit in fits]
        if unconverged := sum(score["unconverged"] for score in scores if score):
            message = f"{unconverged} solves inside the folds did not converge"
            warn(f"{message}; raise max_iter or tol", ConvergenceWarning)
        for fit, lam, score in zip(fits, np.ravel(self.lam_), scores, strict=True):
            if score is None and lam >= fit["lam_max"] > 0 and not self.coef_.any():
                warn(f"lam = {lam:.6g} removes every term; lam_max is {fit['lam_max']:.6g}")

        self.lam_max_ = self._each(np.array([fit["lam_max"] for fit in fits]))
        # Certifying the start takes an iteration's work too.
        self.n_iter_ = self._each(np.array([max(fit["iterations"], 1) for fit in fits]))
        self.converged_ = all(fit["converged"] for fit in fits)
        self.certificate_ = self._each([fit["certificate"] for fit in fits])
        self.cross_validation_ = self._each([each and CrossValidation(**each) for each in scores])
        self.trimmed_rows_ = self._each([np.array(fit["trimmed_rows"], int) for fit in fits])

    def _each(self, values: Any) -> Any:
        if len(values) > 1:
            return values
        return values.item() if isinstance(values, np.ndarray) else values[0]

    def _adopt(self, saved: _core.Saved, *, is_flat: bool) -> None:
        models = saved.models()
        rows = np.array([model["coefficients"] for model in models])
        intercepts = np.array([model["intercept"] for model in models])
        self.coef_: Array = rows[0] if is_flat else rows
        self.intercept_: Any = intercepts.item() if is_flat else intercepts
        self.features_ = self._encoding.features
        self.support_ = self._each([np.flatnonzero(row) for row in rows])
        self.lam_ = self._each(np.array([model["lam"] for model in models]))
        self.kappa_ = self._each(np.array([model["kappa"] for model in models]))
        self._saved = saved

    @classmethod
    def _from_saved(cls, saved: _core.Saved) -> "Linear":
        first = saved.models()[0]
        self = cls().set_params(**{name: first[name] for name in ("penalty", "method", "loss")})
        self._adopt_columns(Encoding(_core.Schema(saved, has_intercept=True)))
        self._adopt_loaded(saved)
        return self  # type: ignore[no-any-return]

    def _adopt_loaded(self, saved: _core.Saved) -> None:
        self._adopt(saved, is_flat=len(saved.models()) == 1)

    def _predict(self, X: Any, scale: Literal["linear", "mean", "classes"]) -> Array:
        """A column for each target, or for each class."""
        x = self._features(X)
        if not sparse.issparse(x):
            check_finite("X", x, self._encoding.features)
        elif not np.isfinite(x.data).all():
            stored = x.tocoo()
            at = np.argmin(np.isfinite(stored.data))
            raise ValueError(f"X is NaN or inf at row {stored.row[at]}, column {stored.col[at]}")
        coefficients = numbers("coef_", np.atleast_2d(self.coef_), 2, real=True)
        intercepts = np.full(len(coefficients), self.intercept_, float)
        options = {"scale": scale, "threads": self.threads}
        return self._saved.predict(_readable(x), coefficients, intercepts, options)
