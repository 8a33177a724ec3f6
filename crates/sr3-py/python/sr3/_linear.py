"""What the regressor, the classifier and the survival model share."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from . import _core, _gaps, _rows, _shaping, _terms
from ._arrays import Array, as_matrix, codes, numbers, vector
from ._display import Columns
from ._estimator import Estimator
from ._features import Encoding
from ._frames import as_frame
from ._results import CrossValidation, concluded, warn
from ._settings import Settings

_AGREEMENTS = ("accuracy", "auc", "concordance")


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


class Rows(NamedTuple):
    """The arguments of `fit` that describe the rows."""

    weights: Any
    groups: object
    time: object
    offset: object = None
    exposure: object = None
    event: object = None


def _key(diagnosis: str, value: float) -> Hashable:
    """Several targets get one warning of each kind, or of each column."""
    return value if diagnosis == "row number" else diagnosis


@dataclass(eq=False, repr=False)
class Linear(Estimator, Settings):
    """
    Attributes
    ----------
    coef_, intercept_
        In the data's units.
    features_ : list of str
        What each coefficient is for. A text column has a feature "column=level" for each level.
        Any "column is missing" come after those, and any products last.
    support_ : array
        The indices of the coefficients that are not zero.
    stands_out_ : array or None
        Those of them that pass the test of significance, unless λ was given.
    blend_ : float
        The share of the unpenalised refit in the coefficients.
    noise_correlation_ : float or None
        That within groups or along the series, if the rows were whitened for it.
    scale_ : float or None
        Under Huber's loss, the deviation of the noise.
    stability_, stability_bound_ : array and float, or None
        The share of the halves that chose each feature, and a bound on how many useless ones are
        expected to reach 75%.
    lam_, kappa_, lam_max_ : float
        What was used, and the least λ that removes every term.
    converged_, certificate_, n_iter_
        How the solve ended.
    cross_validation_ : CrossValidation or None
    accuracy_, auc_, concordance_ : float or None
        On the held-out rows: the first two for classes, and the last for survival times.
    trimmed_rows_ : array

    With several targets each is fitted alone, and has its own entry in every attribute.
    """

    __doc__ = (Settings.__doc__ or "") + (__doc__ or "")

    def summary(self) -> str:
        """The terms, their held-out error and the certificate, as text. Printing gives the same."""
        check_is_fitted(self)
        return _terms.summary(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the terms, beside the cross-validation unless `ax` is given. Returns their axes."""
        check_is_fitted(self)
        return _terms.plot(self, ax)

    def _columns(self) -> Columns:
        check_is_fitted(self)
        return _terms.columns(self)

    def _options(self) -> dict[str, Any]:
        settings = self.get_params(deep=False)
        for first, second in (("lam", "threshold"), ("folds", "cv")):
            if settings[first] is not None and settings[second] is not None:
                raise ValueError(f"give {first} or {second}, not both")
        if isinstance(self.cv, Integral):
            settings["folds"], settings["cv"] = self.cv, None
        if self.stability is True:
            settings["stability"] = 100
        return _shaping.options(settings, self._encoding)

    def _table(self, target: str, classes: list[str] | None = None) -> dict[str, Any]:
        """The names that the core gives a model."""
        return {"schema": self._encoding.schema, "target": target, "classes": classes}

    def _fit_rows(
        self, x: Any, y: Array, targets: list[Target], given: Rows
    ) -> list[dict[str, Any]]:
        """Fits each of the `targets`, which come from `y`."""
        options, x = self._options(), _gaps.readable(x)
        seen: dict[Hashable, int] = {}
        rows: dict[str, Any] = {
            "weights": given.weights,
            "labels": None if given.groups is None else codes("groups", given.groups, seen),
            "times": _rows.time_ranks(given.time, x.shape[0]),
            "offset": _rows.named("offset", given.offset),
            "exposure": _rows.named("exposure", given.exposure),
            "event": _rows.named("event", given.event),
            "splits": None if options["cv"] is None else _rows.splits(self.cv, x, y, given.groups),
        }

        def fit(x: Any) -> list[dict[str, Any]]:
            tables = [
                self._table(name, classes) | rows | {"y": vector("y", y)}
                for name, y, classes in targets
            ]
            return _core.fit(x, tables, options)

        # Most data has no gaps, and the fit finds any sooner than a pass of its own would.
        try:
            return fit(x)
        except ValueError:
            if not _gaps.has_gaps(x):
                raise
        gaps, has_gap = _core.Gaps.of(x, given.weights)
        if self._encoding.schema.fills(gaps, options):
            x = as_matrix(self._encoding.schema.fill(gaps, x))
            self._encoding = self._encoding.marking(gaps)
        else:
            rows["weights"] = _gaps.without_rows(given.weights, has_gap)
            _gaps.tell_of_dropping(gaps, self._encoding, kept=int((rows["weights"] > 0).sum()))
        return fit(x)

    def _conclude(self, fits: list[dict[str, Any]], *, is_flat: bool) -> None:
        """Sets the attributes. `coef_` has a row for each target, unless y `is_flat`."""
        fits = [concluded(fit) for fit in fits]
        models = [fit["model"] for fit in fits]
        self._adopt(models[0] if len(models) == 1 else _core.Saved.join(models), is_flat=is_flat)
        self._fits = [{key: fit[key] for key in fit if key != "model"} for fit in fits]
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
        marked = [each for fit in fits for each in self._by_class(fit["stands_out"], len(fits))]
        self.stands_out_ = self._each(marked)
        self.stability_ = self._each(
            [fit["stability"] and np.array(fit["stability"]) for fit in fits]
        )
        for name in ("blend", "noise_correlation", "stability_bound", "scale", *_AGREEMENTS):
            setattr(self, f"{name}_", self._each([fit[name] for fit in fits]))
        for kind, value in {
            _key(*each): each for fit in fits for each in fit["diagnoses"]
        }.values():
            self._tell(kind, value)

    def _by_class(self, coefficients: list[int] | None, targets: int) -> list[Array | None]:
        """Indices that count through all classes of one of the `targets`, as those of features."""
        classes, width = len(np.atleast_2d(self.coef_)) // targets, len(self.features_)
        if coefficients is None:
            return [None]
        owners, features = np.divmod(np.array(coefficients, int), width)
        return [features[owners == k] for k in range(classes)]

    def _tell(self, diagnosis: str, value: float) -> None:
        if diagnosis == "correlated residuals":
            warn(
                f"neighbouring rows have correlated residuals ({value:.2f}), so terms may be false; "
                "pass time= for a series or groups= for groups, unless the table is merely sorted"
            )
        elif diagnosis == "separation":
            warn(
                "the terms predict some rows perfectly, as if classes can be separated, so the "
                "likelihood has no maximum and the coefficients' size means little"
            )
        elif diagnosis == "survey weights":
            warn(
                f"each row counts as {value:.3g} observations on average, which makes almost any "
                "term significant; for survey weights set weight_kind='importance'"
            )
        elif hasattr(self, "feature_names_in_") and self.coef_[..., int(value)].any():
            name = self.features_[int(value)]
            warn(f"the model uses column '{name}', which rises with the row as a row number does")

    def _each(self, values: Any) -> Any:
        if len(values) > 1:
            return values
        return values.item() if isinstance(values, np.ndarray) else values[0]

    def _adopt(self, saved: _core.Saved, *, is_flat: bool) -> None:
        models = saved.models()
        intercepts = np.concatenate([model["intercepts"] for model in models])
        rows = np.array([model["coefficients"] for model in models])
        rows = rows.reshape(len(intercepts), rows.size // len(intercepts))
        self.coef_: Array = rows[0] if is_flat else rows
        self.intercept_: Any = intercepts.item() if is_flat else intercepts
        self.features_ = self._encoding.features + models[0]["products"]
        self._offset_names = {role: models[0][role] for role in ("offset", "exposure")}
        self.support_ = self._each([np.flatnonzero(row) for row in rows])
        self.lam_ = self._each(np.array([model["lam"] for model in models]))
        self.kappa_ = self._each(np.array([model["kappa"] for model in models]))
        self._saved = saved
        self._fits = []

    @classmethod
    def _from_saved(cls, saved: _core.Saved) -> "Linear":
        first = saved.models()[0]
        self = cls()
        known = {"penalty", "method", "loss"} & set(self.get_params())
        self.set_params(**{name: first[name] for name in known})
        self._adopt_columns(Encoding(_core.Schema(saved, has_intercept=True)))
        self._adopt_loaded(saved)
        return self

    def _adopt_loaded(self, saved: _core.Saved) -> None:
        self._adopt(saved, is_flat=len(saved.models()) == 1)

    def _predict(
        self,
        X: Any,
        scale: Literal["linear", "mean", "classes"],
        strict: bool,
        offset: object = None,
        exposure: object = None,
    ) -> Array:
        """A column for each target, or for each class."""
        rows = self._features(X)
        offsets = _rows.offsets(self._offset_names, X, offset, exposure)
        x = _gaps.for_prediction(self._saved, rows, self._encoding.features, strict=strict)
        coefficients = numbers("coef_", np.atleast_2d(self.coef_), 2, real=True)
        intercepts = np.full(len(coefficients), self.intercept_, float)
        options = {"scale": scale, "offsets": offsets, "threads": self.threads}
        return self._saved.predict(x, coefficients, intercepts, options)
