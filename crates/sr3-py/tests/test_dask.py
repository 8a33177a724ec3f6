import uuid
from itertools import pairwise

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from sr3 import SR3Classifier, SR3Regressor

CUTS = (50, 1, 0, 77, 13, 62)


@pytest.fixture(scope="module", autouse=True)
def client():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster,
        Client(cluster),
    ):
        yield


def assert_same(found, expected):
    for name in ("coef_", "intercept_", "lam_", "kappa_"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lam": 0.5},
        {"penalty": "mcp:3", "folds": 7, "seed": 3},
        {"refit": False, "positive": True},
        {"fit_intercept": False, "keep": [0]},
    ],
)
def test_arrays_give_the_fit_in_memory(table, settings):
    X, y = table
    lazy = da.from_array(X, (CUTS, 5))
    found, expected = (
        SR3Regressor(**settings).fit(lazy, da.from_array(y, 64)),
        SR3Regressor(**settings).fit(X, y),
    )
    assert_same(found, expected)
    if expected.cross_validation_:
        assert_allclose(found.cross_validation_[:3], expected.cross_validation_[:3], 1e-8)
    assert_allclose(found.predict(lazy).compute(), expected.predict(X), 1e-8)


@pytest.mark.parametrize("labels", [None, 4, 30])
def test_so_do_weights_groups_and_several_targets(table, rng, labels):
    X, y = table[0], np.column_stack([table[1], table[1] + table[0][:, 5]])
    weights, groups = rng.integers(0, 3, 203), labels and rng.integers(0, labels, 203)
    found = SR3Regressor().fit(da.from_array(X, (CUTS, -1)), y, da.from_array(weights, 9), groups)
    expected = SR3Regressor().fit(X, y, weights, groups)
    assert_same(found, expected)
    assert_allclose(found.cross_validation_[0][:3], expected.cross_validation_[0][:3], 1e-8)


def test_a_frame_is_read_once(table, tmp_path):
    frame = pd.DataFrame(table[0] + 1e6).add_prefix("c")
    frame = frame.assign(site=pd.Categorical(["a", "b"] * 101 + ["b"]), y=table[1])
    frame["y"] += frame.site == "b"

    def read(span):
        (tmp_path / uuid.uuid4().hex).touch()
        return frame[slice(*span)]

    ends = np.cumsum((0, *CUTS)).tolist()
    lazy = dd.from_map(read, list(pairwise(ends)), meta=frame[:0])
    found = SR3Regressor().fit(lazy.drop(columns="y"), lazy.y)
    assert len(list(tmp_path.iterdir())) == len(CUTS)
    expected = SR3Regressor().fit(frame.drop(columns="y"), frame.y)
    assert_same(found, expected)
    assert found.feature_names_in_[-1] == "site" and found.coef_[-1] > 0.5
    assert_allclose(found.predict(lazy.drop(columns="y")).compute(), frame.y, atol=2)


def test_faults_are_named(table):
    X, y = table
    X[60, 2] = np.inf
    lazy = da.from_array(X, (CUTS, -1))
    with pytest.raises(ValueError, match="chunk 3: row 9 .*column 'x2'"):
        SR3Regressor().fit(lazy, y)
    with pytest.raises(ValueError, match="203 rows of features, but 202"):
        SR3Regressor().fit(lazy, y[1:])
    with pytest.raises(ValueError, match="no trimming"):
        SR3Regressor(trim=0.1).fit(lazy, y)
    with pytest.raises(TypeError, match="in memory"):
        SR3Classifier().fit(lazy, y > 0)


def test_a_lazy_prediction_does_not_follow_a_refit(table):
    X, y = table
    model = SR3Regressor().fit(X, y)
    lazy, expected = model.predict(da.from_array(X, chunks=(50, -1))), model.predict(X)
    model.fit(X, -y)
    assert_allclose(lazy.compute(), expected)
