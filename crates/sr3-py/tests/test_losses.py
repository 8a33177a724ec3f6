"""The losses beside statsmodels, scikit-learn and cvxpy, and what goes with them."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import sr3
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, cross_val_score
from sr3 import SR3Classifier, SR3Cox, SR3Regressor, SR3Selector

EXACT = {"lam": 0, "kappa": np.inf}
CLASSIC = {"kappa": np.inf, "standardize": False}


@pytest.fixture
def X(rng):
    return rng.normal(size=(200, 5)) * [1, 2, 0.5, 1, 1] + [0, 1, 0, 0, 0]


def predictor(X):
    return 0.9 * X[:, 0] - 0.4 * X[:, 1]


def survival(rng, X):
    return np.c_[np.ceil(3 * rng.exponential(np.exp(-predictor(X)))), rng.random(len(X)) < 0.75]


def classes(rng, X):
    return np.argmax(np.c_[2 * X[:, 0], X[:, 1], 0 * X[:, 0]] + rng.gumbel(size=(len(X), 3)), 1)


def parameters(model):
    return np.r_[model.intercept_, model.coef_]


def test_gamma_and_poisson_with_an_exposure_are_those_of_statsmodels(rng, X):
    years, known = rng.uniform(1, 5, len(X)), rng.normal(size=len(X))
    mean = years * np.exp(predictor(X) + known)
    for loss, y, family in [
        ("gamma", rng.gamma(2, mean), sm.families.Gamma(sm.families.links.Log())),
        ("poisson", rng.poisson(mean), sm.families.Poisson()),
    ]:
        theirs = sm.GLM(y, sm.add_constant(X), family, known, years).fit(tol=1e-13)
        ours = SR3Regressor(loss=loss, **EXACT).fit(X, y, offset=known, exposure=years)
        assert_allclose(parameters(ours), theirs.params, atol=1e-7)
        assert_allclose(ours.predict(X, offset=known, exposure=years), theirs.mu, 1e-6)
    with pytest.raises(ValueError, match="pass offset="):
        ours.predict(X)


def test_huber_and_its_scale_are_those_of_statsmodels(rng, X):
    y = predictor(X) + rng.standard_t(1.5, len(X))
    theirs = sm.RLM(y, sm.add_constant(X)).fit(tol=1e-13, conv="coefs", maxiter=500)
    ours = SR3Regressor(loss="huber", **EXACT).fit(X, y)
    assert_allclose([*parameters(ours), ours.scale_], [*theirs.params, theirs.scale], atol=1e-6)


def test_cox_with_ties_is_that_of_statsmodels(rng, X):
    y, known = survival(rng, X), rng.normal(size=len(X))
    theirs = sm.PHReg(y[:, 0], X, y[:, 1], offset=known, ties="efron").fit()
    assert_allclose(SR3Cox(**EXACT).fit(X, y, offset=known).coef_, theirs.params, atol=1e-7)


def test_multinomial_is_that_of_statsmodels_and_scikit_learn(rng, X):
    y = classes(rng, X)
    ours = SR3Classifier(multi_class="multinomial", **EXACT).fit(X, y)
    theirs = sm.MNLogit(y, sm.add_constant(X)).fit(disp=0, tol=1e-13)
    assert_allclose((ours.coef_[1:] - ours.coef_[0]).T, theirs.params[1:], atol=1e-7)
    for weight in (None, "balanced"):
        ours = SR3Classifier("l1", 4, multi_class="multinomial", class_weight=weight, **CLASSIC)
        theirs = LogisticRegression(
            C=1 / 4, l1_ratio=1, solver="saga", tol=1e-11, max_iter=10**5, class_weight=weight
        )
        assert_allclose(ours.fit(X, y).coef_, theirs.fit(X, y).coef_, atol=1e-6)
        assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("kappa", [np.inf, 30.0])
@pytest.mark.parametrize("loss", ["gamma", "huber", "cox", "multinomial"])
def test_the_lasso_and_sr3_are_those_of_cvxpy(rng, X, loss, kappa):
    X = X[:50]
    settings = {"lam": 4, "kappa": kappa, "standardize": False, "fit_intercept": False}
    x, w = (cp.Variable((5, 3) if loss == "multinomial" else 5) for _ in range(2))
    u = X @ x
    if loss == "multinomial":
        y = classes(rng, X)
        ours = SR3Classifier(multi_class=loss, **settings).fit(X, y)
        value = cp.sum(cp.log_sum_exp(u, axis=1)) - cp.sum(cp.multiply(np.eye(3)[y], u))
    elif loss == "cox":
        times, events = (y := survival(rng, X)).T
        ours, value = SR3Cox(**settings).fit(X, y), -events @ u
        for time in np.unique(times[events == 1]):
            tied, at_risk = (times == time) * events, times >= time
            for share in np.arange(tied.sum()) / tied.sum():
                value += cp.log_sum_exp(u[at_risk] + np.log(1 - share * tied[at_risk]))
    else:
        y = rng.gamma(2, np.exp(predictor(X)) / 2)
        ours = SR3Regressor(loss=loss, **settings).fit(X, y)
        value = y @ cp.exp(-u) + cp.sum(u)
        if loss == "huber":
            value = cp.sum(cp.huber(y - u, 1.345 * ours.scale_)) / 2
    w, coupling = (x, 0) if kappa == np.inf else (w, kappa / 2 * cp.sum_squares(x - w))
    problem = cp.Problem(cp.Minimize(value + 4 * cp.sum(cp.abs(w)) + coupling))
    problem.solve(cp.SCS, eps=1e-10, max_iters=10**6)
    assert ours.coef_.any()
    assert_allclose(ours.coef_, w.value.T, atol=1e-5)


def test_cox_takes_columns_frames_and_records(rng, X, tmp_path):
    y = survival(rng, X)
    model = SR3Cox().fit(X, y)
    assert list(model.support_) == [0, 1]
    records = np.rec.fromarrays([y[:, 1] == 1, y[:, 0]], names="event,days")
    for same in (records, pd.DataFrame(records), pd.DataFrame(y)):
        assert_allclose(SR3Cox().fit(X, same).coef_, model.coef_)
    assert_allclose(SR3Cox().fit(sparse.csr_array(X), y).coef_, model.coef_)
    assert abs(cross_val_score(SR3Cox(), X, y).mean() - model.concordance_) < 0.03
    model.save(tmp_path / "m.json")
    assert_allclose(sr3.load(tmp_path / "m.json").predict(X), X @ np.log(model.hazard_ratios_))
    assert list(SR3Selector(loss="cox").fit(X, y).get_support(indices=True)) == [0, 1]


def test_accuracy_and_auc_are_those_of_the_held_out_rows(rng, X):
    y = rng.random(len(X)) < 1 / (1 + np.exp(-2 * predictor(X)))
    [(training, held_out)] = split = list(KFold(2).split(X))[:1]
    model = SR3Classifier(cv=split, refit=True).fit(X, y)
    columns = X[:, model.support_]
    fold = LogisticRegression(C=np.inf, tol=1e-10).fit(columns[training], y[training])
    area = roc_auc_score(y[held_out], fold.decision_function(columns[held_out]))
    assert model.auc_ == pytest.approx(area, abs=1e-3)
    assert model.accuracy_ == pytest.approx(fold.score(columns[held_out], y[held_out]))


@pytest.mark.parametrize("multi_class", ["ovr", "multinomial"])
def test_several_classes_are_predicted_alike_everywhere(multi_class, command, tmp_path):
    X, y = load_wine(return_X_y=True, as_frame=True)
    X, y = X.sample(frac=1, random_state=0), y.sample(frac=1, random_state=0)
    y = y.map({0: "barolo", 1: "grignolino", 2: "barbera"})
    model = SR3Classifier(multi_class=multi_class).fit(X, y)
    assert model.score(X, y) > 0.97
    assert len(model.support_) == len(model.stands_out_) == 3
    model.save(tmp_path / "m.json")
    for same in (sr3.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model))):
        assert list(same.predict(X)) == list(model.predict(X))
    X.to_csv(tmp_path / "x.csv", index=False)
    printed = command("predict m.json x.csv -o p.csv")
    assert printed["predictions"] == list(model.predict(X))
    assert_allclose(printed["probabilities"], model.predict_proba(X), atol=1e-12)
    assert (tmp_path / "p.csv").read_text().startswith("prediction,probability of")


def test_products_with_gaps_and_text(rng, X, tmp_path):
    frame = pd.DataFrame(X, columns=list("abcde")).assign(site=rng.choice(["n", "s"], len(X)))
    y = frame.a * frame.c + (frame.site == "s") + 0.05 * rng.normal(size=len(X))
    frame.loc[:30, "e"] = np.nan
    model = SR3Regressor(degree=2).fit(frame, y)
    assert [model.features_[j] for j in model.support_] == ["site=s", "a*c"]
    model.save(tmp_path / "m.json")
    assert_allclose(sr3.load(tmp_path / "m.json").predict(frame), y, atol=0.2)
    chosen = SR3Selector(interactions=True).fit(frame, y).get_feature_names_out()
    assert list(chosen) == ["a", "c", "site"]


def test_a_path_with_a_loss_passes_through_its_solves(rng, X):
    times, event = survival(rng, X).T
    found = sr3.path(X, times, loss="cox", event=event, points=5)
    solved = sr3.solve(X, times, loss="cox", event=event, lam=found.knots[2], kappa=np.inf)
    assert not found.coefficients[0].any()
    assert_allclose(found.coefficients[2], solved.w, atol=1e-7)
