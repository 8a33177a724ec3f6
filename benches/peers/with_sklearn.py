"""scikit-learn. Its `alpha` is λ over the number of rows that it is given."""

import numpy as np
from arrays import Array
from scipy.linalg import cho_factor, cho_solve, cholesky, lstsq, solve_triangular
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.linear_model import LassoCV, LogisticRegression, lars_path, lars_path_gram, lasso_path


def whiten(a: Array, b: Array, kappa: float | None) -> tuple[Array, Array]:
    """The data on which SR3 is a lasso."""
    if kappa is None:
        return a, b
    factor = cholesky(np.eye(len(b)) + a @ a.T / kappa, lower=True, check_finite=False)
    return (
        solve_triangular(factor, a, lower=True, check_finite=False),
        solve_triangular(factor, b, lower=True, check_finite=False),
    )


def normal_equations(a: Array, b: Array, kappa: float | None) -> tuple[Array, Array]:
    """The Gram matrix and the correlations of that data."""
    gram, correlations = a.T @ a, a.T @ b
    if kappa is None:
        return gram, correlations
    factor = cho_factor(np.eye(len(gram)) + gram / kappa, check_finite=False)
    return (
        cho_solve(factor, gram, check_finite=False).T,
        cho_solve(factor, correlations, check_finite=False),
    )


def lars(a: Array, b: Array, lambdas: Array, kappa: float | None, gram: bool) -> Array:
    alphas = lambdas / len(b)
    limits = {"method": "lasso", "alpha_min": alphas[-1], "max_iter": 10**4}
    if gram:
        square, correlations = normal_equations(a, b, kappa)
        knots, _, path = lars_path_gram(
            correlations, square, n_samples=len(b), copy_Gram=False, **limits
        )
    else:
        knots, _, path = lars_path(*whiten(a, b, kappa), **limits)
    position = np.interp(-alphas, -knots, np.arange(len(knots)))
    before = np.minimum(position.astype(int), len(knots) - 2)
    share = (position - before)[:, None]
    return np.asarray((1 - share) * path.T[before] + share * path.T[before + 1])


def descent(
    a: Array, b: Array, lambdas: Array, kappa: float | None, gram: bool, tol: float
) -> Array:
    given: dict[str, object] = {"precompute": False}
    if gram:
        square, correlations = normal_equations(a, b, kappa)
        given = {"precompute": np.ascontiguousarray(square), "Xy": correlations}
    else:
        a, b = whiten(a, b, kappa)
    alphas = lambdas / len(b)
    path = lasso_path(
        np.asfortranarray(a), b, alphas=alphas, tol=tol, max_iter=10**5, check_input=False, **given
    )[1]
    return np.asarray(path.T)


def lasso_cv(a: Array, b: Array, jobs: int = 1) -> Array:
    """The coefficients and then the intercept, with the default grid and five folds."""
    model = LassoCV(cv=5, n_jobs=jobs).fit(a, b)
    return np.append(model.coef_, model.intercept_)


def relaxed_lasso_cv(a: Array, b: Array) -> Array:
    """The same for the relaxed lasso as glmnet has it: five blends of each lasso with its refit."""
    blends = np.linspace(0, 1, 5)[:, None, None]
    largest = np.abs((a - a.mean(axis=0)).T @ (b - b.mean())).max() / len(b)
    alphas = largest * np.geomspace(1, 1e-2 if a.shape[1] > len(b) else 1e-4, 50)

    def fits(x: Array, y: Array) -> Array:
        """By blend and by λ."""
        centred, target = x - x.mean(axis=0), y - y.mean()
        lassos = lasso_path(centred, target, alphas=alphas)[1].T
        refits = np.zeros_like(lassos)
        for refit, used in zip(refits, lassos != 0, strict=True):
            refit[used] = lstsq(centred[:, used], target, lapack_driver="gelsy")[0]
        w = (1 - blends) * lassos + blends * refits
        return np.dstack([w, y.mean() - w @ x.mean(axis=0)])

    folds, errors = np.random.default_rng(0).permutation(len(b)) % 5, 0.0
    for held_out in (folds == fold for fold in range(5)):
        rows = np.c_[a[held_out], np.ones(held_out.sum())]
        errors += ((fits(a[~held_out], b[~held_out]) @ rows.T - b[held_out]) ** 2).sum(axis=2)
    return np.asarray(fits(a, b).reshape(-1, a.shape[1] + 1)[np.argmin(errors)])


def liblinear(a: Array, b: Array, lam: float, tol: float) -> Array:
    model = LogisticRegression(
        C=1 / lam, l1_ratio=1, solver="liblinear", fit_intercept=False, tol=tol, max_iter=1000
    )
    return np.asarray(model.fit(a, b).coef_)


def iterative_imputer(a: Array) -> Array:
    """With its defaults, on standardised columns."""
    means, spreads = np.nanmean(a, axis=0), np.nanstd(a, axis=0)
    spreads[spreads == 0] = 1
    return np.asarray(IterativeImputer().fit_transform((a - means) / spreads) * spreads + means)
