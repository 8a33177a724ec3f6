import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sr3
from scipy.integrate import solve_ivp

T = np.arange(0, 10, 0.01)
LORENZ = np.zeros((3, 10))
LORENZ[0, [1, 2]], LORENZ[1, [1, 2, 6]], LORENZ[2, [3, 5]] = [-10, 10], [28, -1, -1], [-8 / 3, 1]


def lorenz(_, s):
    return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]


def solved(f, start, t=T, **tolerances):
    return solve_ivp(f, t[[0, -1]], start, t_eval=t, **tolerances).y.T


@pytest.mark.parametrize("noise", [0, 0.1])
def test_data_from_scipy_at_its_defaults_gives_the_right_terms(noise):
    x = solved(lorenz, [-8, 8, 27]) + noise * np.random.default_rng(0).normal(size=(len(T), 3))
    found = sr3.discover(x, T)
    # The integrator's own error shifts the weakest coefficient by a few per cent.
    np.testing.assert_allclose(found.coefficients, LORENZ, rtol=0.05)
    assert found.converged and not found.warnings and found.powers[6] == [1, 0, 1]


def test_a_model_predicts_simulates_and_is_saved(tmp_path):
    x = solved(lorenz, [-8, 8, 27], rtol=1e-11, atol=1e-11)
    found = sr3.discover(x, 0.01, states=["x", "y", "z"])
    found.save(tmp_path / "m.json")
    for model in found, sr3.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(found)):
        assert str(model).splitlines()[1] == "y' = 28 x - y - x*z"
        assert r"28\,x - y - x\,z" in model.latex()
        np.testing.assert_allclose(model.simulate(x[0], T[:200]), x[:200], atol=1e-4)
        np.testing.assert_allclose(model.predict(x[7]), lorenz(0, x[7]), rtol=1e-6)
        shuffled = pd.DataFrame(x[:, ::-1], columns=list("zyx"))
        np.testing.assert_array_equal(model.predict(shuffled), model.predict(x))


def test_every_way_to_give_runs_and_inputs_gives_one_model():
    t = T[::5]
    u = np.sin(t) + np.cos(t)
    runs = [np.sin(t) + start * np.exp(-t) for start in (1, -2)]
    frames = [pd.DataFrame({"time": t, "u0": u, "x0": x, "run": f"r{x[0]}"}) for x in runs]
    whole = pd.concat(frames)
    dated = whole.assign(
        time=pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(whole.time, "s")
    )
    for found in [
        sr3.discover(runs, t, inputs=u),
        sr3.discover(runs, [t, t], inputs=[u, u]),
        sr3.discover([np.c_[x, u] for x in runs], dt=0.05, inputs=["u0"]),
        sr3.discover(frames, inputs="u0"),
        sr3.discover(whole, whole.time, inputs="u0", trajectory="run"),
        sr3.discover(dated, inputs="u0", trajectory="run"),
        sr3.discover(pl.DataFrame(whole.to_dict("list")), "time", inputs=["u0"], trajectory="run"),
    ]:
        assert found.equations == ["x0' = -x0 + u0"] and len(found.denoised) == 2
    for inputs in u, lambda time: np.sin(time) + np.cos(time):
        np.testing.assert_allclose(found.simulate(1, t, inputs)[:, 0], runs[0], atol=1e-3)
    np.testing.assert_allclose(found.predict(runs[0], u)[:, 0], u - runs[0], atol=1e-6)


def test_doubts_are_warnings_and_mistakes_are_errors():
    x = solved(lorenz, [-8, 8, 27])
    with pytest.warns(UserWarning, match="structure unexplained"):
        sr3.discover(x[:, :2], T, degree=1)
    with pytest.warns(RuntimeWarning, match="blows up at time 0.5"):
        solution = sr3.discover(1 / (12 - T), T).simulate([2], [0, 0.25, 1])
    np.testing.assert_allclose(solution[:, 0], [2, 4, np.nan], rtol=1e-5)
    for arguments, words in [
        ({}, "give the times"),
        ({"t": T[::-1]}, "runs backwards"),
        ({"t": T[1:]}, "999 times, but x has 1000 rows"),
        ({"t": T, "dt": 1}, "only one of"),
        ({"t": -1}, "positive"),
        ({"t": T, "degree": -1}, "negative"),
        ({"t": T, "states": ["a"]}, "3 states, but 1 are named"),
        ({"t": T, "terms": ["sqrt(x0)"]}, "undefined at sample 0"),
    ]:
        with pytest.raises(ValueError, match=words):
            sr3.discover(x, **arguments)
