"""abess."""

import numpy as np
from abess import LinearRegression
from arrays import Array


def best_subset(a: Array, b: Array) -> Array:
    """The coefficients and then the intercept, choosing from 0 to 40 terms by five folds."""
    varies = np.ptp(a, axis=0) > 0  # It refuses a constant column.
    sizes = range(min(40, varies.sum(), len(b) // 2) + 1)
    model = LinearRegression(support_size=sizes, cv=5).fit(a[:, varies], b)
    coefficients = np.zeros(a.shape[1])
    coefficients[varies] = model.coef_
    return np.append(coefficients, model.intercept_)
