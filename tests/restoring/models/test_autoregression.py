"""The vector autoregressions, against dense algebra and known coefficients."""

import numpy as np
import pytest
import records
from numpy.testing import assert_allclose
from scipy import sparse

from ugrm_pygsp.restoring._models.banded_smoother import BandedSmoother
from ugrm_pygsp.restoring._models.travel import SparseVAR


@pytest.mark.parametrize("missing_rate", [0.02, 0.4, 0.95])
@pytest.mark.parametrize("n_steps", [2, 4, 60])
@pytest.mark.parametrize("n_lags", [0, 1, 3])
def test_banded_smoother_matches_dense_conditioning(n_lags, n_steps, missing_rate, rng):
    n = 6
    filters = rng.normal(scale=0.15, size=(n_lags + 1, n, n))
    filters[0] += np.eye(n)
    root, data = rng.normal(size=(n * n_lags, n * n_lags)), rng.normal(size=(n, n_steps))
    initial_precision, missing = (
        root @ root.T + np.eye(len(root)),
        rng.random(data.shape) < missing_rate,
    )
    missing[0, 1] = True
    H = sum(np.kron(np.eye(n_steps, k=-lag), F) for lag, F in enumerate(filters))[n * n_lags :]
    volatility = rng.uniform(0.5, 2, n_steps)
    H = H / np.repeat(volatility, n)[n * n_lags :, np.newaxis]
    gaps, precision, first = missing.T.ravel(), H.T @ H, slice(n * min(n_lags, n_steps))
    precision[first, first] += initial_precision[first, first]
    covariance = np.linalg.inv(precision[np.ix_(gaps, gaps)])
    mean = -covariance @ precision[np.ix_(gaps, ~gaps)] @ data.T[~missing.T]

    smoother = BandedSmoother(filters, initial_precision, missing, volatility)
    assert_allclose(smoother.mean(data).T[missing.T], mean, atol=1e-8)
    units = np.eye(data.size)[gaps].reshape(-1, n_steps, n)
    draws = np.array([smoother.deviation(unit.T).T[missing.T] for unit in units])
    assert_allclose(draws.T @ draws, covariance, atol=1e-7)


def test_sparse_var_recovers_its_coefficients_from_noisy_data(rng):
    W, F = records.ring_road(40, along=0.5, against=0.2)
    noisy, ones = records.simulate(F, 1500, rng) + rng.normal(size=(40, 1500)), np.ones(40)
    model = SparseVAR.fit(sparse.csr_array(W.T), noisy, ones)
    assert model.noise_level(noisy, ones) == pytest.approx(1, abs=0.06)
    assert model.refit(noisy, ones).summary() == pytest.approx(
        {"stay": 0.25, "along": 0.5, "against": 0.2, "angle": 63.4}, rel=0.05, abs=0.04
    )
