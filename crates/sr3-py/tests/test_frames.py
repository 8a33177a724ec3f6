"""Frames of every library, and choosing among their columns."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sr3
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

every_library = pytest.mark.parametrize(
    "frame",
    [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch],
    ids=["pandas", "polars", "table", "batch"],
)


@pytest.fixture
def trial(rng):
    columns = {
        "site": rng.choice(["east", "north", "south", "west"], 200).tolist(),
        "noise": rng.normal(size=200),
        "dose": rng.normal(size=200),
        "batch": rng.choice(["a", "b"], 200).tolist(),
        "treated": rng.random(200) < 0.5,
    }
    y = 3 * columns["dose"] + 2 * columns["treated"] + (np.array(columns["site"]) == "south")
    return columns, y + 0.01 * rng.normal(size=200)


@every_library
def test_columns_go_by_their_names(frame, trial, tmp_path):
    columns, y = trial
    model, reordered = (
        sr3.SR3Regressor().fit(frame(columns), y),
        frame(dict(reversed(columns.items()))),
    )
    assert list(model.feature_names_in_) == list(columns)
    assert_allclose(model.coef_, [0, 1, 0, 0, 3, 0, 2], atol=0.01)
    assert_allclose(model.predict(pd.DataFrame(columns)), y, atol=0.05)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(reordered)
    model.save(tmp_path / "m.json")
    assert_allclose(sr3.load(tmp_path / "m.json").predict(reordered), y, atol=0.05)


@every_library
def test_a_word_among_numbers_is_named(frame):
    spoilt, y = frame({"x": ["1.5", "2", "?", "2", "4"]}), np.arange(5.0)
    with pytest.raises(ValueError, match=r"row 2 .*column 'x': '\?' is not a number"):
        sr3.SR3Regressor().fit(spoilt, y)
    with pytest.raises(ValueError, match=r"row 2 .*column 'x': '\?' is not a number"):
        sr3.SR3Regressor().fit(frame({"x": y}), y).predict(spoilt)


@every_library
def test_the_imputer_fills_nulls(frame):
    column = [float(i) for i in range(1, 31)]
    columns = {"a": column, "b": [2 * i for i in column], "c": [None, *(3 * i for i in column[1:])]}
    assert sr3.LowRankImputer().fit_transform(frame(columns))[0, 2] == pytest.approx(3, abs=0.05)


def test_a_truth_value_is_one_level_however_it_is_spelled():
    model = sr3.SR3Regressor().fit(pd.DataFrame({"on": ["TRUE", "FALSE"] * 5}), [3, 1] * 5)
    assert_allclose(model.predict(pl.DataFrame({"on": [False, True]})), [1, 3])


def test_a_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="collect"):
        sr3.SR3Regressor().fit(pl.LazyFrame({"x": [1, 2]}), [1, 2])


@every_library
def test_the_selector_picks_input_columns(frame, trial):
    columns, y = trial
    pipeline = make_pipeline(sr3.SR3Selector(), sr3.SR3Regressor()).fit(frame(columns), y)
    assert list(pipeline[0].get_feature_names_out()) == ["site", "dose", "treated"]
    assert_allclose(pipeline.predict(frame(columns)), y, atol=0.05)


def test_the_selector_takes_classes(rng):
    X = rng.normal(size=(600, 6))
    y = np.array(["a", "b", "c"])[(3 * X[:, [1, 4, 5]] + rng.gumbel(size=(600, 3))).argmax(axis=1)]
    assert_allclose(sr3.SR3Selector().fit_transform(X, y), X[:, [1, 4, 5]])


@pytest.mark.filterwarnings("ignore:X does not have valid feature", "ignore:X has feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_the_selector_names_its_output(check):
    getattr(estimator_checks, check)("SR3Selector", sr3.SR3Selector())
