"""Conditional means, ranges and stopping early."""

import numpy as np
import pytest
import sr3


def table(rows=600):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, 6)).cumsum(axis=1)
    return np.where(rng.random(x.shape) < 0.2, np.nan, x)


def test_conditional_means_agree_with_em_written_out():
    x = table()
    n, p = x.shape
    mean, cov = np.nanmean(x, axis=0), np.diag(np.nanvar(x, axis=0))
    for _ in range(100):
        filled, spread = x.copy(), np.zeros((p, p))
        for row in filled:
            m, o = np.isnan(row), ~np.isnan(row)
            slopes = np.linalg.solve(cov[np.ix_(o, o)], cov[np.ix_(o, m)]).T
            row[m] = mean[m] + slopes @ (row[o] - mean[o])
            spread[np.ix_(m, m)] += cov[np.ix_(m, m)] - slopes @ cov[np.ix_(o, m)]
        mean = filled.mean(axis=0)
        prior = 5 * p * np.diag(1 / np.diag(np.linalg.inv(cov)))
        cov = ((filled - mean).T @ (filled - mean) + spread + prior) / (n + 5 * p)
    found = sr3.complete(x, keep_observed=True, tol=1e-11)
    assert found.conditional_mean and found.converged
    np.testing.assert_allclose(found.matrix, filled, atol=1e-5)


def test_the_imputer_saves_its_range_and_fills_new_rows_as_old_ones(tmp_path):
    x = table().clip(-2, None)
    imputer = sr3.LowRankImputer(range=(-2, None))
    filled = imputer.fit_transform(x)
    assert imputer.conditional_mean_ and filled.min() == -2
    imputer.save(tmp_path / "m.json")
    np.testing.assert_allclose(sr3.load(tmp_path / "m.json").transform(x), filled, atol=1e-9)
    with pytest.raises(ValueError, match="outside the range"):
        sr3.complete(x, range=(0, 100))
    with pytest.raises(TypeError, match=r"range must be \(low, high\)"):
        sr3.complete(x, range=5)


def test_stopping_early_is_reported_with_no_warning():
    rng = np.random.default_rng(0)
    x = (rng.normal(size=(150, 40)) / np.arange(1, 41)) @ rng.normal(size=(40, 150))
    found = sr3.complete(np.where(rng.random(x.shape) < 0.15, x, np.nan), rank=30)
    assert found.stopped_early and not found.converged and found.rank == 30
