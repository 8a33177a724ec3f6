"""abess."""

import numpy as np
from abess import LinearRegression
from arrays import Array


def best_subset(a: Array, b: Array) -> Array:
    """The coefficients and then the intercept, choosing from 0 to 40 terms by five folds."""
    model = LinearRegression(support_size=range(41), cv=5).fit(a, b)
    return np.append(model.coef_, model.intercept_)
