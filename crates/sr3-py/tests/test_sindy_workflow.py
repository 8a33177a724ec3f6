"""PySINDy's own workflow, to its end, with our optimisers inside."""

import pickle

import numpy as np
import pysindy
import pytest
import sr3
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

TIMES = np.arange(0, 6, 0.005)
SPIRAL = np.array([[-0.2, 2.0], [-2.0, -0.2]])


def orbit(field, start, times=TIMES):
    return solve_ivp(field, times[[0, -1]], start, t_eval=times, rtol=1e-10, atol=1e-10).y.T


def spiral(start):
    return orbit(lambda _, u: SPIRAL @ u, start)


def ensemble(**kind):
    np.random.seed(0)
    return pysindy.EnsembleOptimizer(sr3.sindy.SR3(0.001), n_models=21, **kind)


OPTIMIZERS = {
    "plain": lambda: sr3.sindy.SR3(0.001),
    "unbiased": lambda: sr3.sindy.SR3(0.001, normalize_columns=True, unbias=True),
    "trimmed": lambda: sr3.sindy.SR3(0.001, trimming_fraction=0.05),
    "constrained": lambda: sr3.sindy.ConstrainedSR3(
        0.001, constraint_lhs=np.eye(12)[[2]], constraint_rhs=[2]
    ),
    "bagged": lambda: ensemble(bagging=True),
    "library ensemble": lambda: ensemble(library_ensemble=True),
}


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_a_model_of_several_trajectories_predicts_scores_and_simulates(name):
    fitted = pysindy.SINDy(OPTIMIZERS[name]()).fit([spiral([2, 0]), spiral([-1, 3])], t=[TIMES] * 2)
    new = spiral([1, 1])
    for model in (fitted, pickle.loads(pickle.dumps(fitted))):
        assert_allclose(model.predict(new), new @ SPIRAL.T, atol=0.01)
        assert model.score(new, t=TIMES) > 0.9999
        assert_allclose(model.simulate([1, 1], TIMES[:200]), new[:200], atol=0.01)
        assert model.complexity == 4
        assert model.equations(precision=1)[0].split() == ["-0.2", "x0", "+", "2.0", "x1"]


def test_control_inputs():
    def push(t):
        return np.sin(3 * t)

    x = orbit(lambda t, u: SPIRAL @ u + [0, push(t)], [1, 0])
    model = pysindy.SINDy(sr3.sindy.SR3(0.001)).fit(x, t=TIMES, u=push(TIMES))
    assert model.score(x, t=TIMES, u=push(TIMES)) > 0.9999
    assert_allclose(model.simulate([1, 0], TIMES[:200], u=push), x[:200], atol=0.01)


def test_the_weak_library():
    np.random.seed(0)
    terms = pysindy.PolynomialLibrary(include_bias=False)
    library = pysindy.WeakPDELibrary(function_library=terms, spatiotemporal_grid=TIMES, K=50)
    x = spiral([2, 0])
    model = pysindy.SINDy(sr3.sindy.SR3(0.001), library).fit(x, t=TIMES)
    assert_allclose(model.coefficients(), np.pad(SPIRAL, [(0, 0), (0, 3)]), atol=0.01)
    assert model.score(x, t=TIMES) > 0.9999


def test_the_library_of_partial_derivatives():
    x, t = np.linspace(0, 2 * np.pi, 128), np.linspace(0, 1, 60)
    heat = sum(np.outer(np.sin(k * x), np.exp(-0.5 * k * k * t)) for k in (1, 2))[..., None]
    terms = pysindy.PolynomialLibrary(include_bias=False)
    library = pysindy.PDELibrary(function_library=terms, derivative_order=2, spatial_grid=x)
    model = pysindy.SINDy(sr3.sindy.SR3(0.005), library).fit(heat, t=t)
    found = dict(zip(model.get_feature_names(), model.coefficients()[0], strict=True))
    assert {name: round(value, 2) for name, value in found.items() if value} == {"x0_11": 0.5}
    assert model.predict(heat).shape == heat.shape and model.score(heat, t=t) > 0.999


@pytest.mark.filterwarnings("ignore:some terms", "ignore:Sparsity parameter")
@pytest.mark.parametrize(
    "people",
    # Terms of 10¹⁸ leave too few digits to certify the answer, and a warning says so.
    [1e3, pytest.param(1e6, marks=pytest.mark.filterwarnings("ignore:sr3 did not converge"))],
)
@pytest.mark.parametrize("is_constrained", [False, True])
def test_a_singular_library_gives_an_answer(people, is_constrained):
    def epidemic(_, u):
        infected, recovered = 0.4 * u[0] * u[1] / people, 0.1 * u[1]
        return np.array([-infected, infected - recovered, recovered])

    times = np.linspace(0, 80, 800)
    x = orbit(epidemic, people * np.array([0.99, 0.01, 0]), times)
    slopes = epidemic(0, x.T).T
    conserved = {"constraint_lhs": np.tile(np.eye(20), 3), "constraint_rhs": np.zeros(20)}
    optimizer = sr3.sindy.ConstrainedSR3(0.0, **conserved if is_constrained else {})
    model = pysindy.SINDy(optimizer, pysindy.PolynomialLibrary(3))
    with pytest.warns(UserWarning, match="depend on others"):
        model.fit(x, t=times, x_dot=slopes)
    assert_allclose(model.predict(x), slopes, atol=1e-6 * people)

    # At the usual λ, x still fits, although w drops the small terms.
    optimizer.set_params(reg_weight_lam=0.005)
    library = np.asarray(model.fit(x, t=times, x_dot=slopes).feature_library.transform(x))
    assert_allclose(library @ optimizer.coef_full_.T, slopes, atol=1e-4 * people)
