"""What the regressor and the classifier share."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from . import _core, _shaping
from ._arrays import Array, check_finite, codes, compressed, numbers, vector
from ._estimator import Estimator
from ._features import Encoding
from ._results import CrossValidation, concluded, warn

Column: TypeAlias = str | int
Range: TypeAlias = tuple[float | None, float | None]


class Target(NamedTuple):
    name: str
    values: Array
    classes: list[str] | None = None


def target_names(y: Any, count: int) -> list[str]:
    """The names that `y` gives its columns, or else y, or y0, y1 and so on."""
    names = list(y.columns) if hasattr(y, "columns") else [getattr(y, "name", None)]
    is_array = hasattr(y, "chunks")  # A Dask array's name is its key.
    if not is_array and len(set(names)) == count and all(isinstance(each, str) for each in names):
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


@dataclass(eq=False, repr=False)
class Linear(Estimator):
    """
    Parameters
    ----------
    penalty : str
        Such as "l1", "l0", "l2", "lp:0.5", "elastic-net:0.9", "scad:3.7" or "mcp:3".
    lam : float
        λ, on standardised columns, in an objective that is a sum over rows: scikit-learn's `alpha`
        times their number. Unless it is given, it is cross-validated with κ, and the terms that
        stand out are refitted.
    kappa : float
        Infinity is the classic problem, which for "l1" is the lasso. It is 1 if only λ is given.
    fit_intercept, standardize : bool
        Whether to fit an unpenalised intercept, and to penalise columns of mean square 1.
    threshold : float
        In place of λ: the prox zeroes standardised coefficients up to this.
    method : {"auto", "lars", "sgmc", "iss", "omp"}
        Take the terms from an exact path. `rho` is that of sGMC.
    refit : bool
        Always or never refit the chosen terms with no penalty.
    max_terms : int
    folds : int
        5 by default. Rows are dealt into them by `seed`.
    cv : splitter or list of splits
        In place of `folds`. It must hold out each row once.
    one_se : bool
        Prefer the sparsest fit within one standard error of the best.
    keep : columns
        These are not penalised. Here and below, a column is a name or an index.
    penalty_weight : dict or array
        What multiplies λ for each column, from 0 to infinity.
    together : lists of columns
        Each enters or leaves as one, as the levels of a text column do anyway.
    positive : bool
    bounds : (low, high), or a dict of those by column
    constraints : formulas such as "a + 2*b <= 6", or scipy.optimize.LinearConstraint
        These three hold for `coef_`, in the data's units.
    trim : float
        Leave out this share of the rows, those that fit worst.
    tol, max_iter
        The bound on the certificate, 1e-8 by default, and the most iterations, 100,000.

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

    penalty: str = "l1"
    lam: float | None = None
    kappa: float | None = None
    fit_intercept: bool = True
    standardize: bool = True
    _: KW_ONLY
    threshold: float | None = None
    method: str = "auto"
    rho: float | None = None
    refit: bool | None = None
    max_terms: int | None = None
    folds: int | None = None
    cv: Any = None
    one_se: bool = False
    keep: Column | Sequence[Column] | None = None
    penalty_weight: Mapping[Any, float] | ArrayLike | None = None
    together: Sequence[Sequence[Column]] | None = None
    positive: bool = False
    bounds: Range | Mapping[Any, Range] | None = None
    constraints: Any = None
    trim: float = 0.0
    tol: float | None = None
    max_iter: int | None = None
    seed: int = 0
    threads: int | None = None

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
        features, categories = self._encoding.features, list(self._encoding.levels.items())
        return {
            "features": features,
            "categories": categories,
            "target": target,
            "classes": classes,
        }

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
        x = compressed("X", x) if sparse.issparse(x) else numbers("X", x)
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
        self._adopt_columns(Encoding.of_model(first["features"], first["categories"]))
        self._adopt_loaded(saved)
        return self  # type: ignore[no-any-return]

    def _adopt_loaded(self, saved: _core.Saved) -> None:
        self._adopt(saved, is_flat=len(saved.models()) == 1)

    def _predictor(self, X: Any) -> Array:
        x = self._features(X)
        if not sparse.issparse(x):
            check_finite("X", x, self._encoding.features)
        elif not np.isfinite(x.data).all():
            stored = x.tocoo()
            at = np.argmin(np.isfinite(stored.data))
            raise ValueError(f"X is NaN or inf at row {stored.row[at]}, column {stored.col[at]}")
        return np.asarray(x @ self.coef_.T + self.intercept_)
