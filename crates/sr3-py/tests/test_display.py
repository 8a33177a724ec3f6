"""Summaries, data frames, plots and progress."""

import io
import pickle
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
import sr3
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

matplotlib.use("Agg")
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(150, 5)), columns=["a", "$b_{", "<c>", "d\x1b", "e"])
NOISE = RNG.normal(size=150)
Y = 3 * X.a - 2 * X["$b_{"] + 0.3 * NOISE
CLASSES = np.array(["low", "mid", "high"])[np.digitize(Y + 2 * NOISE[::-1], [-2, 2])]
TIMES = np.linspace(0, 10, 150)
GAPPY = np.where(RNG.random((150, 6)) < 0.2, np.nan, np.outer(Y, np.arange(1, 7)))

SHOWN = {
    "regressor": lambda: sr3.SR3Regressor().fit(X, Y),
    "given": lambda: sr3.SR3Regressor(lam=0.1).fit(X, Y),
    "no term": lambda: sr3.SR3Regressor().fit(X, np.ones(150)),
    "targets": lambda: sr3.SR3Regressor(stability=4).fit(X, np.c_[Y, NOISE + X.e]),
    "two classes": lambda: sr3.SR3Classifier().fit(X, CLASSES == "low"),
    "against the rest": lambda: sr3.SR3Classifier().fit(X, CLASSES),
    "multinomial": lambda: sr3.SR3Classifier(loss="multinomial").fit(X, CLASSES),
    "cox": lambda: sr3.SR3Cox().fit(X, np.exp(X.a + NOISE)),
    "selector": lambda: sr3.SR3Selector().fit(X, Y),
    "imputer": lambda: sr3.LowRankImputer().fit(GAPPY),
    "solve": lambda: sr3.solve(X, Y * 1j, lam=20, kappa=np.inf),
    "path": lambda: sr3.path(X, Y, method="lars"),
    "restore": lambda: sr3.restore(
        np.eye(24).cumsum(0) + 0.1 * NOISE[:144].repeat(4).reshape(24, 24)
    ),
    "steps": lambda: sr3.steps((TIMES > 5) + 0.1 * NOISE),
    "slopes": lambda: sr3.steps(
        np.c_[abs(TIMES - 5), TIMES] + 0.1 * X[["a", "e"]].to_numpy(), order=2
    ),
    "group": lambda: sr3.group(X, Y * np.tile([1, 1, -1], 50), ["p", "q", "r"] * 50),
    "complete": lambda: sr3.complete(GAPPY),
    "discover": lambda: sr3.discover(np.c_[np.sin(TIMES), np.cos(TIMES)], TIMES),
}


@pytest.mark.parametrize("name", SHOWN)
def test_everything_has_a_short_summary_a_frame_and_a_plot(name):
    found = SHOWN[name]()
    text = str(found)
    assert 0 < len(text.splitlines()) < 40 and "array(" not in text and "\x1b" not in text
    assert str(pickle.loads(pickle.dumps(found))) == text
    assert isinstance(found.to_frame(), pd.DataFrame)
    assert len(found.to_frame()) > 0 or name == "no term"
    ax = found.plot()
    assert ax.has_data()
    ax.figure.savefig(io.BytesIO())
    own = matplotlib.pyplot.subplots()[1]
    assert found.plot(own) is own and own.has_data()
    matplotlib.pyplot.close("all")


def test_the_terms_are_the_coefficients_from_the_largest(tmp_path):
    model = SHOWN["regressor"]()
    terms = model.to_frame()
    assert list(terms.term) == ["a", "$b_{"] and terms.stands_out.all()
    np.testing.assert_array_equal(terms.coefficient, model.coef_[:2])
    np.testing.assert_allclose(terms.standardized, model.coef_[:2] * X.std(ddof=0).to_numpy()[:2])
    model.save(tmp_path / "m.json")
    loaded = sr3.load(tmp_path / "m.json")
    assert loaded.to_frame().equals(terms[["term", "coefficient"]])
    assert str(loaded).startswith("y: 2 of 5 terms") and loaded.plot().has_data()


@pytest.mark.parametrize("name", ["against the rest", "multinomial"])
def test_each_term_of_several_classes_names_its_class(name):
    model = SHOWN[name]()
    for owner, term, value in model.to_frame()[["class", "term", "coefficient"]].to_numpy():
        assert model.coef_[list(model.classes_).index(owner), model.features_.index(term)] == value


def test_scikit_learn_still_shows_settings_and_a_notebook_escapes_names():
    model = sr3.SR3Regressor(lam=0.1)
    assert str(model) == "SR3Regressor(lam=0.1)" and "text/html" in model._repr_mimebundle_()
    with pytest.raises(NotFittedError):
        model.to_frame()
    assert "SR3Regressor(lam=0.1)" in repr(make_pipeline(model).fit(X, Y))
    assert "&lt;c&gt;" in model.fit(X, X["<c>"])._repr_mimebundle_()["text/html"]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sr3\[plot\]"):
        SHOWN["steps"]().plot()


def test_progress_is_shown_only_when_asked_for(capsys):
    sr3.SR3Regressor().fit(X, Y)
    assert capsys.readouterr().err == ""
    sr3.SR3Regressor(verbose=True).fit(X, Y).predict(X)
    sr3.complete(GAPPY, verbose=1)
    sr3.solve(np.eye(3), [3.0, 0.2, -2.0], lam=0.5, verbose=True)
    sr3.path(np.eye(3), [3.0, 0.2, -2.0], verbose=True)
    assert capsys.readouterr().err.count("sr3: 100%") == 4
