"""The conversions of λ that docs/switching.md gives."""

import numpy as np
import pytest
import sr3
from sklearn.linear_model import ElasticNet, LogisticRegression, Ridge

RNG = np.random.default_rng(0)
X = RNG.normal(size=(120, 8))
Y = X[:, 0] - X[:, 1] + RNG.normal(size=120)
CLASSIC = {"kappa": np.inf, "standardize": False}


@pytest.mark.parametrize(
    ("ours", "theirs", "target"),
    [
        (
            sr3.SR3Regressor("elastic-net:0.7", 120 * 0.05, **CLASSIC),
            ElasticNet(0.05, l1_ratio=0.7, tol=1e-9),
            Y,
        ),
        (sr3.SR3Regressor("l2", 3.0, **CLASSIC), Ridge(3.0), Y),
        (
            sr3.SR3Classifier("l1", 1 / 0.5, **CLASSIC),
            LogisticRegression(C=0.5, l1_ratio=1, solver="saga", tol=1e-9),
            Y > 0,
        ),
    ],
)
def test_a_converted_lambda_gives_the_same_coefficients(ours, theirs, target):
    assert np.allclose(ours.fit(X, target).coef_, theirs.fit(X, target).coef_, atol=1e-5)
