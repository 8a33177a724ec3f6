import multiprocessing
import os
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylops
import pytest
import sr3
from numpy.testing import assert_allclose
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path, lasso_path


@pytest.fixture
def system(rng):
    A = rng.normal(size=(40, 25))
    return A, A[:, :3] @ [2, -1, 1] + 0.1 * rng.normal(size=40)


def soft(z, threshold):
    return z * np.maximum(0, 1 - threshold / np.maximum(abs(z), 1e-300))


@pytest.mark.parametrize(
    "wrap", [np.asarray, sparse.csr_array, aslinearoperator, pylops.MatrixMult]
)
@pytest.mark.parametrize("c", ["identity", "diff", "given"])
@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_a_solution_meets_the_optimality_conditions(system, wrap, c, unit):
    A, b, D = (
        system[0],
        system[1] * unit,
        np.eye(25) if c == "identity" else np.diff(np.eye(25), axis=0),
    )
    C = {"identity": None, "diff": "diff", "given": wrap(D)}[c]
    found = sr3.solve(wrap(A), b, C, lam=0.5, kappa=3, tol=1e-12)
    x, w = found.x, found.w
    assert found.converged and found.certificate.value <= 1e-12
    assert_allclose(A.T @ (b - A @ x), 3 * D.T @ (D @ x - w), atol=1e-7)
    assert_allclose(w, soft(D @ x, 0.5 / 3), atol=1e-6)
    parts = [0.5 * sum(abs(A @ x - b) ** 2), 0.5 * sum(abs(w)), 1.5 * sum(abs(D @ x - w) ** 2)]
    assert found.objective == pytest.approx(sum(parts))


@pytest.mark.parametrize("wrap", [np.asarray, sparse.csc_array, aslinearoperator])
@pytest.mark.parametrize("kappa, C", [(np.inf, None), (2.0, None), (2.0, "diff")])
@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_so_does_one_under_another_loss(rng, wrap, kappa, C, loss):
    A, mean = rng.normal(size=(80, 10)), {"logistic": expit, "poisson": np.exp}[loss]
    b = rng.binomial(1, expit(2 * A[:, 0])) if loss == "logistic" else rng.poisson(np.exp(A[:, 0]))
    found = sr3.solve(wrap(A), b, C, lam=1.5, kappa=kappa, loss=loss)
    x, w, D = found.x, found.w, np.diff(np.eye(10), axis=0) if C else np.eye(10)
    u, descent = A @ x, A.T @ (b - mean(A @ x))
    total = sum((np.logaddexp(0, u) if loss == "logistic" else np.exp(u)) - b * u) + 1.5 * sum(
        abs(w)
    )
    if kappa == np.inf:
        assert_allclose(w, soft(w + descent, 1.5), atol=1e-5)
    else:
        assert_allclose(descent, kappa * D.T @ (D @ x - w), atol=1e-5)
        assert_allclose(w, soft(D @ x, 1.5 / kappa), atol=1e-5)
        total += 0.5 * kappa * sum((D @ x - w) ** 2)
    assert found.objective == pytest.approx(total)


def test_paths_are_those_of_scikit_learn(system):
    A, b = system
    alphas, _, theirs = lars_path(A, b, method="lasso")
    exact = sr3.path(A, b, method="lars")
    assert_allclose(exact.knots, 40 * alphas, atol=1e-9)
    assert_allclose(exact.coefficients, theirs.T, atol=1e-9)
    grid = sr3.path(np.asfortranarray(A), b)
    _, theirs, _ = lasso_path(A, b, alphas=grid.knots / 40, tol=1e-13, max_iter=100_000)
    assert_allclose(grid.coefficients, theirs.T, atol=1e-6)
    assert sr3.path(A, b * 1j, lambdas=[5, 1]).coefficients.dtype == complex
    assert sr3.path(A, b, method="sgmc", rho=0.3).z.shape[1] == 25 and exact.z is None


def test_a_prox_keeps_the_shape(rng):
    z = (rng.normal(size=(4, 3)) + 1j * rng.normal(size=(4, 3))).T
    assert_allclose(sr3.prox(z, 0.5, "l1", lam=2), soft(z, 1))
    assert sr3.prox(3, 1, "l2") == 1.5


def test_an_image_is_restored_as_by_the_command(rng, command, tmp_path):
    truth = np.kron(rng.integers(0, 200, (4, 5)), np.ones((8, 8)))
    blurred = (
        (ndimage.gaussian_filter(truth, 1.0) + rng.normal(size=truth.shape))
        .clip(0)
        .astype(np.uint8)
    )
    np.save(tmp_path / "in.npy", blurred.astype(float))
    found, theirs = (
        sr3.restore(blurred, blur=1),
        command("restore in.npy --blur gaussian:1 -o out.npy"),
    )
    assert found.objective == pytest.approx(theirs["objective"])
    assert_allclose(found.image, np.load(tmp_path / "out.npy"), atol=1e-6)
    assert np.std(found.image - truth) < 0.5 * np.std(blurred - truth)
    holed = np.ma.masked_invalid(np.where(rng.random(truth.shape) < 0.1, np.nan, truth))
    assert np.median(abs(sr3.restore(holed, lam=0.1, kappa=np.inf).image - truth)) < 0.5


def test_steps_are_found_through_an_operator(rng):
    signal, A = np.repeat([0.0, 2.0, -1.0], 20), rng.normal(size=(40, 60))
    assert sr3.steps(signal + 0.1 * rng.normal(size=60)).breaks == [20, 40]
    assert sr3.steps(A @ signal, A=aslinearoperator(A)).breaks == [20, 40]
    assert_allclose(sr3.steps([0, 1, 2, 1, 0], order=2).derivative[:4], [1, 1, -1, -1], atol=1e-9)


def test_steps_take_gaps_channels_and_dates():
    days = np.datetime64("2024-01-01") + np.array([0, 1, 3, 6, 10, 11, 15, 20])
    ramp = np.array([0, 2, np.nan, 12, 20, 19, 15, 10])
    found = sr3.steps(np.c_[ramp, -ramp], order=2, time=days)
    assert found.breaks == [4] and found.noise.shape == (2,)
    assert_allclose(found.signal[2], [6, -6], atol=1e-6)
    assert_allclose(found.derivative[[0, -1]], [[2, -2], [-1, 1]], atol=1e-6)
    with pytest.warns(UserWarning, match="wanders"):
        sr3.steps(np.random.default_rng(0).normal(size=500).cumsum())


def test_restore_takes_the_kind_of_noise():
    image = np.add.outer(np.arange(20.0), np.arange(20.0)) + 50
    seen = image.copy()
    seen[5, 5], seen[12, 9] = 0, 255
    mended = sr3.restore(seen, noise="impulse")
    assert mended.impulses == 2
    assert_allclose(mended.image, image, atol=1e-3)
    assert sr3.restore(image, blur=1, boundary="unknown", strength=2).image.shape == image.shape


def test_tasks_keep_their_labels(rng):
    X, tasks = rng.normal(size=(120, 2)), [7, "7", 2.5] * 40
    found = sr3.group(X, X[:, 0] * np.tile([2, -1, 2], 40) + 0.01 * rng.normal(size=120), tasks)
    assert found.groups == [[7, 2.5], ["7"]]
    assert_allclose(found.coefficients["7"], [-1, 0], atol=0.01)


def test_dense_masked_and_sparse_matrices_are_completed_alike(rng):
    truth = (rng.normal(size=(40, 2)) + 1j * rng.normal(size=(40, 2))) @ rng.normal(size=(2, 30))
    is_missing = rng.random(truth.shape) < 0.4
    found = sr3.complete(np.where(is_missing, np.nan, truth))
    assert found.rank == 2
    assert_allclose(found.matrix, truth, atol=1e-2)
    assert_allclose(sr3.complete(np.ma.array(truth, mask=is_missing)).matrix, found.matrix)
    listed = sr3.complete(sparse.csr_array(truth * ~is_missing), at=np.nonzero(is_missing))
    assert listed.matrix is None
    assert_allclose(listed.predictions, found.matrix[is_missing], atol=1e-9)
    with pytest.warns(UserWarning, match=r"rows with no observation \(0\)"):
        sr3.complete(np.vstack([np.full(30, np.nan), truth.real]), rank=2)


def broken(x):
    raise ZeroDivisionError("mine")


EYE, ONES = np.eye(3), np.ones(3)


@pytest.mark.parametrize(
    "call, error, cause",
    [
        (lambda: sr3.solve(EYE, ONES[:2], lam=1), ValueError, "2 entries in b"),
        (
            lambda: sr3.solve(EYE * np.nan, ONES, lam=1),
            ValueError,
            r"A is not finite at index \[0, 0",
        ),
        (lambda: sr3.solve(ONES, ONES, lam=1), ValueError, "A must be 2-dimensional"),
        (lambda: sr3.solve(EYE[:0], [], lam=1), ValueError, "A is empty"),
        (lambda: sr3.solve([["1"]], [1], lam=1), TypeError, "A must be an array of numbers"),
        (lambda: sr3.solve(EYE, None, lam=1), TypeError, "b must be a dense array"),
        (lambda: sr3.solve(EYE, ONES, "tv", lam=1), ValueError, "'diff'"),
        (lambda: sr3.solve(EYE, ONES, lam=None), TypeError, "lam cannot be None"),
        (lambda: sr3.solve(EYE, ONES, lam=1, start=[1]), ValueError, "start"),
        (lambda: sr3.solve(EYE, 2 * ONES, lam=1, loss="logistic"), ValueError, "b is 2 at index 0"),
        (
            lambda: sr3.solve(LinearOperator((3, 3), broken, broken, dtype=float), ONES, lam=1),
            ZeroDivisionError,
            "mine",
        ),
        (lambda: sr3.solve(LinearOperator((3, 3), abs), ONES, lam=1), TypeError, "rmatvec"),
        (lambda: sr3.path(EYE, 1j * ONES, method="lars"), ValueError, "complex"),
        (lambda: sr3.path(EYE, ONES, method="lars", penalty="l0"), ValueError, "but l1"),
        (lambda: sr3.path(EYE, ONES, lambdas=[-1]), ValueError, "at least 0"),
        (lambda: sr3.prox([np.inf], 1, "l1"), ValueError, "not finite"),
        (lambda: sr3.prox(ONES, -1, "l1"), ValueError, "step"),
        (lambda: sr3.prox(ONES, 1, "group:2"), ValueError, "3"),
        (lambda: sr3.restore(ONES), ValueError, "2 or 3-dimensional"),
        (lambda: sr3.restore(EYE, kernel=np.ones((9, 9))), ValueError, "kernel"),
        (lambda: sr3.restore(EYE, boundary="wrap"), ValueError, "'reflect', 'periodic'"),
        (lambda: sr3.steps([]), ValueError, "empty"),
        (lambda: sr3.group(EYE, ONES, [1, 2]), ValueError, "2"),
        (lambda: sr3.complete(EYE * np.nan), ValueError, "observ"),
        (lambda: sr3.complete(EYE, at=([-1], [0])), ValueError, "from 0 on"),
        (lambda: sr3.complete(sparse.eye_array(100_000)), ValueError, "too large"),
    ],
)
def test_bad_input_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_not_converging_is_a_warning(system):
    with pytest.warns(ConvergenceWarning, match="iteration limit"):
        assert not sr3.solve(
            *system, lam=0.1, method="alternating", kappa=1e4, max_iter=2
        ).converged


def test_an_array_may_lie_at_any_address():
    def misplaced(array):
        return np.frombuffer(b"." + array.tobytes(), offset=1).reshape(array.shape)

    A = sparse.csr_array(EYE)
    A.data = misplaced(A.data)
    assert_allclose(sr3.solve(A, misplaced(ONES), misplaced(EYE), lam=0).w, ONES, 1e-6)
    assert sr3.prox(misplaced(ONES[:0]), 1, "l1").size == 0


def test_an_array_is_not_copied(rng):
    A, b = rng.normal(size=(20_000, 50)), rng.normal(size=20_000)
    for given in (A, np.asfortranarray(A)):
        tracemalloc.start()
        sr3.solve(given, b, lam=1)
        sr3.SR3Regressor().fit(given, b).predict(given)
        assert tracemalloc.get_traced_memory()[1] < A.nbytes / 4
        tracemalloc.stop()


def test_ctrl_c_ends_a_solve_that_would_never_end(system, request):
    # A shell starts its background jobs with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    # The timer can only fire while the solver is not holding the GIL.
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        sr3.solve(*system, lam=1, method="alternating", kappa=1e12, tol=0, max_iter=10**15)
    assert sr3.solve(*system, lam=1).converged


def objective(seed):
    A = np.random.default_rng(seed).normal(size=(600, 600))
    return sr3.solve(A, A[:, 0], lam=1).objective


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_and_forks_solve_side_by_side():
    expected = list(map(objective, range(4)))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective, range(4))) == expected
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(objective, range(4)).get(timeout=120) == expected
