import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import sr3
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import Lasso, PoissonRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from sr3 import LowRankImputer, SR3Classifier, SR3Cox, SR3Regressor, SR3Selector

ESTIMATORS = [
    SR3Regressor(),
    SR3Classifier(),
    SR3Selector(),
    LowRankImputer(),
    SR3Cox(),
    SR3Classifier(multi_class="multinomial"),
    SR3Regressor(loss="huber"),
    SR3Regressor(loss="gamma"),
    SR3Regressor(interactions=True),
]


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_feature_names_follow_its_rules(estimator):
    estimator_checks.check_dataframe_column_names_consistency(repr(estimator), estimator)


def test_the_lasso_is_that_of_scikit_learn(rng):
    X, weights = rng.normal(size=(60, 90)), rng.integers(0, 4, 60)
    y = X[:, :5].sum(axis=1) + rng.normal(size=60)
    theirs = Lasso(0.2, tol=1e-14, max_iter=100_000).fit(X, y, weights)
    ours = SR3Regressor(lam=0.2 * weights.sum(), kappa=np.inf, standardize=False).fit(X, y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-7)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)


def test_counts_are_predicted_as_scikit_learn_does(rng):
    X = rng.normal(size=(200, 3))
    y = rng.poisson(np.exp(1 + 0.5 * X[:, 0]))
    theirs = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12).fit(X, y)
    assert_allclose(
        SR3Regressor(lam=0, loss="poisson").fit(X, y).predict(X), theirs.predict(X), 1e-6
    )


def test_every_kind_of_input_gives_one_fit_and_is_not_changed(table):
    X, y = np.round(100 * table[0]), table[1]
    frozen = X.copy()
    frozen.flags.writeable = False
    doubled = sparse.coo_array(X / 2)
    doubled = sparse.coo_array((np.tile(doubled.data, 2), np.tile(doubled.coords, 2)), X.shape)
    expected = SR3Regressor().fit(X, y)
    assert_array_equal(expected.support_, [1, 4, 7])
    strided = np.repeat(X, 2, axis=1)[:, ::2]
    kinds = [X.astype(kind) for kind in (int, np.float32, ">f8")]
    others = [np.asfortranarray(X), X.tolist(), pd.DataFrame(X), sparse.csr_matrix(X), doubled]
    for given in [frozen, strided, *kinds, *others]:
        before = pickle.dumps(np.asarray(given.toarray() if sparse.issparse(given) else given))
        model = SR3Regressor().fit(given, y)
        assert_allclose(model.coef_, expected.coef_, 1e-8)
        assert_allclose(model.predict(given), expected.predict(X), atol=1e-8)
        assert before == pickle.dumps(
            np.asarray(given.toarray() if sparse.issparse(given) else given)
        )


def test_what_shapes_a_fit_holds_in_its_coefficients(rng):
    X = pd.DataFrame(rng.normal(size=(200, 6)), columns=list("abcdef"))
    y = 3 * X.a - 2 * X.b + X.c + 0.1 * rng.normal(size=200)

    def fit(**settings):
        return SR3Regressor(**settings).fit(X, y)

    assert_array_equal(fit(keep=["e", -1]).support_, [0, 1, 2, 4, 5])
    assert_array_equal(fit(together=[["c", 3]]).support_, [0, 1, 2, 3])
    assert fit(penalty_weight={"a": np.inf}).coef_[0] == 0 == fit(positive=True).coef_[1]
    assert fit(penalty_weight=[1, 1, np.inf, 1, 1, 1]).coef_[2] == 0
    assert fit(bounds={"a": (None, 2)}).coef_[0] == 2 == -2 * fit(bounds=(-1, 5)).coef_[1]
    assert_array_equal(fit(max_terms=2).support_, [0, 1])
    assert_array_equal(fit(method="omp", max_terms=1).support_, [0])
    for constraints in ["a + 2*b = 0", LinearConstraint([1, 2, 0, 0, 0, 0], 0, 0)]:
        assert abs(fit(constraints=constraints).coef_[:2] @ [1, 2]) < 1e-12
    y[[5, 50]] += 100
    assert_array_equal(fit(trim=0.01).trimmed_rows_, [5, 50])


def test_groups_and_a_splitter_give_the_same_folds(table):
    X, y = table
    groups = np.array(list("pqrs"))[np.arange(203) % 4]
    by_label = SR3Regressor().fit(X, y, groups=groups).cross_validation_
    by_splitter = SR3Regressor(cv=GroupKFold(4)).fit(X, y, groups=groups).cross_validation_
    assert by_label.folds == 4 and by_label.error == pytest.approx(by_splitter.error, 1e-9)
    assert SR3Regressor(cv=3).fit(X, y).cross_validation_.folds == 3


def test_several_targets_are_each_fitted_alone(table):
    X, y = table
    both = SR3Regressor().fit(X, np.column_stack([y, 1e6 * X[:, 2]]))
    assert_array_equal(both.coef_[0], SR3Regressor().fit(X, y).coef_)
    assert both.support_[1].tolist() == [2] and both.predict(X).shape == (203, 2)


def test_text_columns_become_levels(rng):
    frame = pd.DataFrame({"dose": rng.normal(size=90), "site": ["b", "a", "c"] * 30})
    model = SR3Regressor().fit(frame, 2 * frame.dose + 5 * (frame.site == "c"))
    assert model.features_ == ["dose", "site=b", "site=c"]
    assert_allclose(model.predict(pd.DataFrame({"dose": [1, 1], "site": ["c", "a"]})), [7, 2])
    with pytest.raises(ValueError, match="row 1 .* never seen the level 'd'"):
        model.predict(pd.DataFrame({"dose": [1, 1], "site": ["c", "d"]}), strict=True)


def test_a_pipeline_is_searched_in_other_processes(rng):
    X = rng.normal(size=(150, 2)) @ rng.normal(size=(2, 8))
    y = X[:, 0] > 0
    X[rng.random(X.shape) < 0.1] = np.nan
    pipeline = make_pipeline(LowRankImputer(), SR3Classifier(kappa=np.inf))
    search = GridSearchCV(pipeline, {"sr3classifier__lam": [1.0, 30.0]}, cv=3, n_jobs=2).fit(X, y)
    assert search.best_score_ > 0.95


def test_the_imputer_fills_new_rows_and_keeps_frames(rng):
    truth = rng.normal(size=(200, 2)) @ rng.normal(size=(2, 12))
    gappy = pd.DataFrame(np.where(rng.random(truth.shape) < 0.2, np.nan, truth)).add_prefix("c")
    imputer = LowRankImputer().set_output(transform="pandas")
    assert_allclose(imputer.fit_transform(gappy[:150].astype("Float64")), truth[:150], atol=1e-2)
    filled = imputer.transform(gappy[150:])
    assert_allclose(filled, truth[150:], atol=1e-2)
    assert filled.index.equals(gappy.index[150:]) and filled.columns.equals(gappy.columns)


def test_what_is_amiss_is_a_warning(table):
    with pytest.warns(ConvergenceWarning, match="iteration limit") as caught:
        model = SR3Regressor("lp:0.5", lam=1e-3, kappa=1e4, max_iter=1).fit(*table)
    assert not model.converged_ and caught[0].filename == __file__
    with pytest.warns(UserWarning, match="removes every term; lam_max is"):
        SR3Regressor(lam=1e9).fit(*table)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        SR3Regressor().fit(*table)


@pytest.mark.parametrize(
    "settings, error, cause",
    [
        ({"lam": -1}, ValueError, "at least 0"),
        ({"lam": "big"}, TypeError, "lam cannot be 'big'"),
        ({"kappa": 0}, ValueError, "above 0"),
        ({"penalty": "l3"}, ValueError, "penalty 'l3'"),
        ({"method": "lasso"}, ValueError, "one of 'auto', 'lars'"),
        ({"rho": 0.5}, ValueError, "takes no rho"),
        ({"folds": -2}, ValueError, "folds cannot be -2"),
        ({"folds": 2.5}, TypeError, "folds"),
        ({"folds": 1000}, ValueError, "1000 folds"),
        ({"threads": 0}, ValueError, "threads"),
        ({"keep": [12]}, ValueError, "no column 12"),
        ({"keep": "age"}, ValueError, "'age'"),
        ({"keep": [1.5]}, TypeError, "name or its index"),
        ({"bounds": 3}, TypeError, "bounds"),
        ({"constraints": ["x1 + x2 >= 1", "x1 + x2 <= 0"]}, ValueError, "conflict"),
        ({"cv": [([0, 1], [999])]}, ValueError, "indices of the 203 rows"),
        ({"lam": 1, "threshold": 1}, ValueError, "not both"),
        ({"loss": "logistic"}, ValueError, "SR3Classifier"),
    ],
)
def test_bad_settings_are_named(table, settings, error, cause):
    with pytest.raises(error, match=cause):
        SR3Regressor(**settings).fit(*table)


def test_bad_data_is_placed_and_leaves_no_model(table):
    X, y = table
    model = SR3Regressor().fit(X, y)
    X[7, 3] = np.inf
    for call in (model.predict, lambda X: model.fit(X, y)):
        with pytest.raises(ValueError, match="row 7.*column 'x3'"):
            call(X)
    with pytest.raises(NotFittedError):
        model.predict(X)
    with pytest.raises(ValueError, match="masked"):
        model.fit(np.ma.masked_invalid(X), y)
    with pytest.raises(TypeError, match="'day' holds times"):
        model.fit(pd.DataFrame({"day": pd.date_range("2020", periods=203)}), y)
    with pytest.raises(ValueError, match="groups is missing at row 2"):
        model.fit(X[:3], y[:3], groups=["a", "b", None])
    with pytest.raises(AttributeError):
        sr3.lasso  # noqa: B018


def test_settings_may_be_written_as_on_the_command_line(table):
    spelled = SR3Regressor(lam=5, kappa="inf", max_iter=1e4).fit(*table)
    assert_allclose(spelled.coef_, SR3Regressor(lam=5, kappa=np.inf).fit(*table).coef_)
    with pytest.raises(TypeError, match=r"max_iter cannot be 10\.5"):
        SR3Regressor(max_iter=10.5).fit(*table)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_job_beyond_the_memory_is_a_memory_error():
    script = (
        "import resource, numpy as np, sr3; X = np.eye(3000, 1000)\n"
        "resource.setrlimit(resource.RLIMIT_AS, (2**35, 2**35))\n"
        "sr3.SR3Regressor(folds=3000).fit(X, X[:, 0])"
    )
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).stderr
    assert b"MemoryError: fitting 1000 features in 3000 folds would need about 72.0 GB" in errors
