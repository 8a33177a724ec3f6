import inspect
import pickle

import cvxpy
import numpy as np
import pysindy
import pytest
import sr3
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from sklearn.base import clone

pytestmark = pytest.mark.filterwarnings("ignore:Target format", "ignore:constraint_lhs and")

TIMES = np.arange(0, 8, 0.002)
TRUTH = np.zeros((3, 10))
TRUTH[[0, 0, 1, 1, 1, 2, 2], [1, 2, 1, 2, 6, 3, 5]] = [-10, 10, 28, -1, -1, -8 / 3, 1]


def field(_, u):
    x, y, z = u
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]


LORENZ = solve_ivp(field, (0, 8), [-8, 8, 27], t_eval=TIMES, rtol=1e-10, atol=1e-10).y.T


def discover(optimizer, **data):
    return pysindy.SINDy(optimizer=optimizer).fit(LORENZ, t=TIMES, **data).coefficients()


@pytest.mark.parametrize("name", ["SR3", "ConstrainedSR3"])
def test_the_arguments_are_those_of_pysindy(name):
    def arguments(module):
        return [
            (each.name, each.default)
            for each in inspect.signature(getattr(module, name)).parameters.values()
        ]

    assert arguments(sr3.sindy) == arguments(pysindy)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"regularizer": "l1", "reg_weight_lam": 0.1},
        {"regularizer": "L1", "reg_weight_lam": 0.1, "relax_coeff_nu": 0.1, "unbias": True},
        {"regularizer": "l1", "reg_weight_lam": 2.0, "normalize_columns": True},
        {"regularizer": "l2", "reg_weight_lam": 0.3},
        {"regularizer": "weighted_l1", "reg_weight_lam": np.linspace(0, 1, 30).reshape(3, 10)},
        {"regularizer": "weighted_l0", "reg_weight_lam": np.linspace(0.01, 2, 30).reshape(3, 10)},
        {"reg_weight_lam": 0.1, "initial_guess": np.ones((3, 10))},
    ],
)
def test_the_lorenz_model_is_the_one_that_pysindy_finds(settings):
    ours, theirs = sr3.sindy.SR3(**settings), pysindy.SR3(**settings, tol=1e-11, max_iter=200_000)
    assert_allclose(discover(ours), discover(theirs), atol=1e-6)
    assert_allclose(ours.coef_full_, theirs.coef_full_, atol=1e-6)
    assert_allclose(discover(pickle.loads(pickle.dumps(clone(ours)))), ours.coef_)


def test_trimming_leaves_out_the_corrupted_samples(rng):
    slopes, spoilt = np.transpose(field(0, LORENZ.T)), rng.choice(len(TIMES), 200, replace=False)
    slopes[spoilt, rng.integers(0, 3, 200)] += 300 * rng.choice([-1, 1], 200)
    optimizer = sr3.sindy.SR3(reg_weight_lam=0.1, trimming_fraction=0.1)
    assert_allclose(discover(optimizer, x_dot=slopes), TRUTH, atol=1e-6)
    assert optimizer.trimming_array.sum() == 3600 and not optimizer.trimming_array[spoilt].any()


@pytest.mark.parametrize("order", ["target", "feature"])
@pytest.mark.parametrize("regularizer", ["l0", "l1"])
@pytest.mark.parametrize("normalize", [False, True])
def test_equalities_hold_across_equations(order, regularizer, normalize):
    lhs = np.zeros((3, 3, 10))
    lhs[0, 0, 1] = lhs[0, 0, 2] = lhs[1, 1, 1] = lhs[2, 1, 6] = lhs[2, 2, 5] = 1
    flat = (lhs if order == "target" else lhs.transpose(0, 2, 1)).reshape(3, 30)
    optimizer = sr3.sindy.ConstrainedSR3(
        0.02,
        regularizer,
        constraint_lhs=flat,
        constraint_rhs=np.array([0, 28, 0]),
        constraint_order=order,
        normalize_columns=normalize,
    )
    found = discover(optimizer)
    assert_allclose(np.tensordot(lhs, found), [0, 28, 0], atol=1e-9)
    assert_allclose(found, TRUTH, atol=0.1)


def test_mixed_constraints_give_the_minimum_that_cvxpy_finds(rng):
    X, lhs, rhs = rng.normal(size=(50, 4)), rng.normal(size=(4, 8)), np.array([-1.0, 9, -2, 1])
    y = X @ rng.normal(size=(4, 2))
    x, w = cvxpy.Variable((2, 4)), cvxpy.Variable((2, 4))
    cost = (
        cvxpy.sum_squares(X @ x.T - y) / 2
        + 0.5 * cvxpy.sum(cvxpy.abs(w))
        + cvxpy.sum_squares(x - w)
    )
    sums = lhs @ cvxpy.vec(w, order="C")
    problem = cvxpy.Problem(cvxpy.Minimize(cost), [sums[:3] <= rhs[:3], sums[3] == rhs[3]])
    problem.solve(cvxpy.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    kinds = {
        "equality_constraints": True,
        "inequality_constraints": True,
        "constraint_separation_index": 3,
    }
    ours = sr3.sindy.ConstrainedSR3(
        0.5, "l1", 0.5, constraint_lhs=lhs, constraint_rhs=rhs, **kinds
    ).fit(X, y)
    assert_allclose(ours.coef_, w.value, atol=1e-6)
    assert ours.objective_history[-1] == pytest.approx(problem.value)


def test_an_ensemble_takes_it():
    np.random.seed(0)
    ensemble = pysindy.EnsembleOptimizer(sr3.sindy.SR3(0.1), bagging=True, n_models=5)
    assert_allclose(discover(ensemble), TRUTH, atol=0.05)


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="relax_coeff_nu"):
        sr3.sindy.SR3(relax_coeff_nu=0)
    with pytest.raises(ValueError, match=r"shape \(3, 10\)"):
        discover(sr3.sindy.SR3(np.ones((10, 3)), "weighted_l1"))
    with pytest.raises(ValueError, match="conflict"):
        discover(sr3.sindy.ConstrainedSR3(constraint_lhs=np.ones((2, 30)), constraint_rhs=[0, 1]))
