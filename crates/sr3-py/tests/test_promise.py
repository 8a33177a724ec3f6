"""What a release has promised. Entries may be added to the `promised` files, but never changed."""

import inspect
import json
import operator
from pathlib import Path

import numpy as np
import pytest
import sr3

DEFAULTS = json.loads(Path(__file__).with_name("promised_defaults.json").read_text())
FITTED = "coef_ intercept_ features_ support_ lam_ kappa_ lam_max_ converged_ certificate_ n_iter_ "
FITTED += "cross_validation_ trimmed_rows_ n_features_in_ stands_out_ blend_ "
FITTED += "noise_correlation_ scale_ stability_ stability_bound_ accuracy_ auc_ concordance_"


def test_every_name_keeps_its_arguments_and_their_order():
    for line in Path(__file__).with_name("promised.txt").read_text().splitlines():
        name, promised = line.split(" => ")
        positional, _, named = (part.split() for part in promised.partition("*"))
        item = operator.attrgetter(name)(sr3)
        found = inspect.signature(item).parameters
        in_order = [key for key, each in found.items() if each.kind != each.KEYWORD_ONLY]
        assert in_order[: len(positional)] == positional and set(named) <= set(found), name


@pytest.mark.parametrize("name", DEFAULTS)
def test_every_argument_keeps_its_default(name):
    found = inspect.signature(operator.attrgetter(name)(sr3)).parameters
    for argument, default in (each.split("=") for each in DEFAULTS[name].split()):
        assert repr(found[argument].default) == default, argument


@pytest.mark.parametrize(
    "estimator, attributes",
    [
        (sr3.SR3Regressor(), FITTED),
        (sr3.SR3Classifier(), f"{FITTED} classes_"),
        (
            sr3.LowRankImputer(),
            (
                "rank_ singular_values_ lam_ kappa_ converged_ certificate_ n_iter_ "
                "conditional_mean_ stopped_early_"
            ),
        ),
    ],
)
def test_every_estimator_keeps_its_fitted_attributes(estimator, attributes):
    X = np.random.default_rng(0).normal(size=(60, 4))
    estimator.fit(X, (X[:, 0] + X[::-1, 1] > 0).astype(int))
    assert [name for name in attributes.split() if not hasattr(estimator, name)] == []


def test_a_prediction_follows_coefficients_that_the_user_has_changed():
    X = np.random.default_rng(0).normal(size=(60, 4))
    model = sr3.SR3Regressor().fit(X, X[:, 0])
    model.coef_[2], model.intercept_ = 5.0, 1.0
    np.testing.assert_allclose(model.predict(X), 1 + X[:, 0] + 5 * X[:, 2])
