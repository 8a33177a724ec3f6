"""Gaps, new levels, dependent rows, weights and splitters."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sr3
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import GridSearchCV, RepeatedKFold, ShuffleSplit, TimeSeriesSplit
from sr3 import SR3Classifier, SR3Regressor, SR3Selector


def with_gaps(share):
    """Column 1 matters only by being missing."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 5))
    is_missing = rng.random(300) < share
    X[is_missing, 1] = np.nan
    return X, 2 * X[:, 0] + 3 * is_missing + 0.1 * rng.normal(size=300)


def series(rows=240):
    walks = np.random.default_rng(0).normal(size=(rows, 11)).cumsum(axis=0)
    return walks[:, 1:], walks[:, 0] + 2 * walks[:, 4]


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, pd.DataFrame, da.from_array])
def test_many_gaps_are_filled_and_the_model_keeps_how(kind, tmp_path):
    X, y = with_gaps(0.3)
    model = SR3Regressor().fit(kind(X), y)
    assert model.features_[5:] == ["x1 is missing"] and model.n_features_in_ == 5
    assert_allclose(model.coef_, [2, 0, 0, 0, 0, 3], atol=0.05)
    model.save(tmp_path / "model.json")
    new = np.array([[np.nan, 1, 1, 1, 1], [1, np.nan, 1, 1, 1], [1, 1, 1, 1, 1]])
    for same in (model, pickle.loads(pickle.dumps(model)), sr3.load(tmp_path / "model.json")):
        assert_allclose(same.predict(kind(new)), [2 * X[:, 0].mean(), 5, 2], atol=0.05)
        assert_allclose(same.predict(kind(new[2:]), strict=True), [2], atol=0.05)
    with pytest.raises(ValueError, match="row 0, column 'x0'"):
        model.predict(new, strict=True)
    assert SR3Selector().fit(X, y).get_support(indices=True).tolist() == [0, 1]


@pytest.mark.parametrize("kind", [np.asarray, lambda X: da.from_array(X, chunks=(70, 5))])
def test_few_gaps_are_dropped_with_a_warning(kind):
    X, y = with_gaps(0.02)
    whole = ~np.isnan(X[:, 1])
    with pytest.warns(UserWarning, match=f"dropped {(~whole).sum()} of 300 rows.*'x1'"):
        model = SR3Regressor().fit(kind(X), y)
    expected = SR3Regressor().fit(X[whole], y[whole])
    assert_allclose(model.coef_, expected.coef_, atol=1e-10)
    assert_allclose(model.cross_validation_.error, expected.cross_validation_.error)
    assert len(SR3Regressor(missing="fill").fit(kind(X), y).coef_) == 6
    X[:, 2] = np.nan
    with pytest.raises(ValueError, match="every row has a missing cell"):
        SR3Regressor(missing="drop").fit(kind(X), y)


def test_gaps_in_text_are_a_level_even_beside_only_one_other():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"site": rng.choice(["a", "b", None], 90), "tick": rng.choice(["x", None], 90)}
    )
    y = 1.0 * (X.site == "b") + 2 * X.site.isna() + 4 * X.tick.notna()
    assert_allclose(SR3Regressor().fit(X, y).predict(X), y, atol=1e-6)


def test_a_rare_level_does_not_ruin_a_grid_search():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"dose": rng.normal(size=90), "site": ["rare"] + ["a", "b"] * 44 + ["a"]})
    y = X.dose + 2 * (X.site == "b") + 0.1 * rng.normal(size=90)
    search = GridSearchCV(SR3Regressor(), {"one_se": [False, True]}, error_score="raise")
    with pytest.warns(UserWarning, match="1 cell has a new level.*'rare'"):
        assert search.fit(X, y).best_score_ > 0.95
    with pytest.raises(ValueError, match="never seen the level 'new'"):
        search.best_estimator_.predict(X.assign(site="new"), strict=True)


def test_a_series_is_warned_of_or_allowed_for():
    X, y = series()
    with pytest.warns(UserWarning, match="correlated residuals.*time=.*groups="):
        SR3Regressor().fit(X, y)
    model = SR3Regressor().fit(X, y, time="rows")
    assert model.support_.tolist() == model.stands_out_.tolist() == [3]
    assert model.noise_correlation_ > 0.9
    order = np.random.default_rng(1).permutation(len(y))
    dates = pd.Series(pd.date_range("2020-01-01", periods=len(y)))[order]
    for time in (order, dates, dates.astype(str), dates.dt.tz_localize("UTC")):
        assert_allclose(SR3Regressor().fit(X[order], y[order], time=time).coef_, model.coef_)
    lazy = da.from_array(X, chunks=(37, 10))
    assert_allclose(SR3Regressor().fit(lazy, y, time="rows").coef_, model.coef_)
    with pytest.raises(ValueError, match="sorted by its time"):
        SR3Regressor().fit(lazy, y, time=order)
    with pytest.raises(ValueError, match="missing at row 2"):
        SR3Regressor().fit(X, y, time=np.where(np.arange(len(y)) == 2, np.nan, 1))
    forward = SR3Regressor(cv=TimeSeriesSplit(4)).fit(X, y, time="rows")
    assert forward.support_.tolist() == [3] and forward.cross_validation_.folds == 4


@pytest.mark.parametrize(
    "cv, folds",
    [
        (TimeSeriesSplit(), 5),
        (RepeatedKFold(n_splits=4, n_repeats=3, random_state=0), 12),
        (ShuffleSplit(1, test_size=0.3, random_state=0), 1),
    ],
)
def test_any_splitter_will_do(cv, folds):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 8))
    y = 3 * X[:, 2] + rng.logistic(size=400)
    for model in (SR3Regressor(cv=cv).fit(X, y), SR3Classifier(cv=cv).fit(X, y > 0)):
        assert model.stands_out_.tolist() == [2] and model.cross_validation_.folds == folds


def test_survey_weights_are_warned_of_and_their_scale_can_be_ignored():
    X, y = with_gaps(0)
    weights = np.random.default_rng(1).integers(500, 3000, len(y))
    with pytest.warns(UserWarning, match="weight_kind='importance'"):
        SR3Regressor().fit(X, y, weights)
    model = SR3Regressor(lam=30, weight_kind="importance")
    expected = SR3Regressor(lam=30).fit(X, y, weights / weights.mean()).coef_
    for same in (X, da.from_array(X, chunks=(70, 5))):
        assert_allclose(model.fit(same, y, weights).coef_, expected, atol=1e-8)


@pytest.mark.parametrize("kind", [np.asarray, lambda X: da.from_array(X, chunks=(70, 5))])
def test_stability_is_a_frequency_for_each_feature(kind):
    X, y = with_gaps(0.3)
    model = SR3Regressor(stability=20).fit(kind(X), y)
    assert (model.stability_ > 0.75).tolist() == [True, False, False, False, False, True]
    assert_allclose(model.stability_bound_, model.stability_.sum() ** 2 / (0.5 * 6))
