import pickle

import numpy as np
import pandas as pd
import pytest
import sr3
from conftest import ROOT
from numpy.testing import assert_allclose, assert_array_equal


@pytest.fixture
def frame(rng, tmp_path):
    frame = pd.DataFrame(rng.normal(size=(300, 3)), columns=["a", "é b", "c"])
    frame["site"] = rng.choice(["north", "south", "east"], 300)
    u = frame.a - frame["é b"] + (frame.site == "south")
    frame["y"], frame["z"] = u + 0.1 * rng.normal(size=300), 5 * frame.c
    frame["count"] = rng.poisson(np.exp(u / 2))
    frame["sick"] = np.where(2 * u + rng.logistic(size=300) > 0, "yes", "no")
    frame["flag"] = (frame.c + rng.logistic(size=300) > 0).astype(int)
    frame.to_csv(tmp_path / "t.csv", index=False)
    return frame


CASES = [(["y"], "squared"), (["y", "z"], "squared"), (["count"], "poisson")]
CASES += [(["sick"], "logistic"), (["flag"], "logistic")]


def assert_predicts_alike(model, frame, reply):
    each = list(reply["targets"].values()) if "targets" in reply else [reply]
    theirs = np.squeeze(np.transpose([part["predictions"] for part in each]))
    if "probabilities" in reply:
        assert_array_equal(model.predict(frame), theirs)
        assert_allclose(model.predict_proba(frame)[:, 1], reply["probabilities"], 1e-12)
    else:
        assert_allclose(model.predict(frame), theirs, atol=1e-12)


@pytest.mark.parametrize("targets, loss", CASES)
def test_models_pass_between_python_and_the_command(frame, command, tmp_path, targets, loss):
    X = frame.iloc[:, :4]
    estimator = sr3.SR3Classifier() if loss == "logistic" else sr3.SR3Regressor(loss=loss)
    estimator.fit(X, frame[targets].squeeze()).save(tmp_path / "ours.json")
    assert_predicts_alike(estimator, X, command("predict ours.json t.csv"))

    others = ",".join(frame.columns[4:].difference(targets))
    command(
        f"fit t.csv --target {','.join(targets)} --loss {loss} --ignore {others} -o theirs.json"
    )
    loaded = pickle.loads(pickle.dumps(sr3.load(tmp_path / "theirs.json")))
    assert_predicts_alike(loaded, frame.iloc[:, ::-1], command("predict theirs.json t.csv"))
    assert_allclose(loaded.coef_, estimator.coef_, atol=1e-9)
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "theirs.json").read_bytes()


def test_so_do_imputers_and_models_without_names(rng, command, tmp_path):
    X = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 7))
    np.save(tmp_path / "x.npy", X)
    model = sr3.SR3Regressor().fit(X, X[:, 3])
    model.save(tmp_path / "m.json")
    assert_predicts_alike(sr3.load(tmp_path / "m.json"), X, command("predict m.json x.npy"))

    X[rng.random(X.shape) < 0.1] = np.nan
    np.save(tmp_path / "x.npy", X)
    sr3.LowRankImputer().fit(X).save(tmp_path / "ours.json")
    command("complete x.npy --model theirs.json")
    for name in ("ours.json", "theirs.json"):
        filled = command(f"predict {name} x.npy")["predictions"]
        assert_allclose(sr3.load(tmp_path / name).transform(X), filled, atol=1e-12)


@pytest.mark.parametrize("labels", [[3, 10, 2], ["b", "007", "not b"], [True, False]])
def test_classes_keep_their_type(rng, tmp_path, labels):
    X = rng.normal(size=(200, 3))
    y = np.array(labels)[(2 * X + rng.gumbel(size=X.shape))[:, : len(labels)].argmax(axis=1)]
    model = sr3.SR3Classifier().fit(X, y)
    model.save(tmp_path / "m.json")
    loaded = sr3.load(tmp_path / "m.json")
    assert loaded.predict(X).tolist() == model.predict(X).tolist() and loaded.score(X, y) > 0.6
    assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))


def test_every_released_format_opens():
    samples = list((ROOT / "crates/sr3/tests/models").glob("*.json"))
    assert samples
    for loaded in map(sr3.load, samples):
        for each in loaded if isinstance(loaded, list) else [loaded]:
            assert each.equations if isinstance(each, sr3.Dynamics) else each.n_features_in_


def test_faults_with_files_are_named_and_harm_nothing(table, tmp_path):
    model, path = sr3.SR3Regressor().fit(*table), tmp_path / "m.json"
    with pytest.raises(FileNotFoundError, match="nowhere"):
        model.save(tmp_path / "nowhere" / "m.json")
    model.save(path)
    text = path.read_text()
    path.write_text(text, "utf-16")
    assert_array_equal(sr3.load(path).coef_, model.coef_)
    later = text.replace('"format_version": 2', '"format_version": 99')
    for content, cause in [
        (text[:90].encode(), "not a valid"),
        (b"\x89PNG", "not text"),
        (later.encode(), "upgrade"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=f"m.json: .*{cause}"):
            sr3.load(path)
    assert list(tmp_path.iterdir()) == [path]
