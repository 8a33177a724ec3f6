"""The arguments of a sparse linear fit, which the estimators and the selector share."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

Column: TypeAlias = str | int
Range: TypeAlias = tuple[float | None, float | None]


@dataclass(eq=False, repr=False)
class Settings(BaseEstimator):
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
        5 by default. Rows are assigned to them by `seed`.
    cv : splitter or list of splits
        In place of `folds`: any of scikit-learn's, such as `TimeSeriesSplit` or `RepeatedKFold`.
    one_se : bool
        Prefer the sparsest fit within one standard error of the best.
    stability : int
        Repeat the fit on so many halves of the rows, for `stability_`. True means 100.
    missing : {"auto", "drop", "fill"}
        For rows with NaN. "fill" makes a gap in text a level, and fills one in numbers with the
        mean, beside a feature "column is missing". "auto" drops up to 5% of the rows, or else fills.
    weight_kind : {"counts", "importance"}
        Repeats of the rows, or weights whose scale means nothing. By default whole ones are counts.
    degree : int
        Also offer the products of numeric columns up to this degree, such as "a*b" and "a^2".
    interactions : bool
        Offer only the products of different columns: of two, unless `degree` is given.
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
    verbose : bool
        Show the progress on standard error.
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
    stability: int | None = None
    missing: str = "auto"
    weight_kind: str | None = None
    degree: int | None = None
    interactions: bool = False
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
    verbose: bool = False
