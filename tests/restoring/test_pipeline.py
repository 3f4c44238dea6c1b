"""Outliers are detected, and do not degrade the estimate of the other entries."""

import numpy as np
import pytest
import records
from numpy.testing import assert_array_equal
from records import hide, rms

import ugrm_pygsp as ug

G, CLEAN, NOISY = records.weather(24, 90, np.random.default_rng(0))
GAPS = np.random.default_rng(1).random(G.shape) < 0.08
OTHERS = np.arange(24) != 5


@pytest.fixture(scope="module")
def undamaged():
    return ug.denoise(G, hide(NOISY, GAPS))


@pytest.mark.parametrize("kind", ["one sentinel", "many sentinels", "spikes", "stuck", "constant"])
def test_outliers_are_marked_and_do_not_affect_the_rest(kind, undamaged, rng):
    readings, faulty = hide(NOISY, GAPS), np.zeros(G.shape, bool)
    if kind in ("many sentinels", "spikes"):
        faulty[:, 1:-1] = rng.random((24, 88)) < 0.025
    faulty[5, {"stuck": slice(30, 70), "constant": slice(None)}.get(kind, 40)] = True
    faulty &= ~GAPS
    spikes = NOISY + rng.choice([-1, 1], G.shape) * rng.uniform(5, 9, G.shape)
    readings[faulty] = spikes[faulty] if kind == "spikes" else -9999 if "sentinel" in kind else 11.5
    with pytest.warns(ug.DataWarning, match=r"look faulty.* at \(\d+, \d+\)"):
        result = ug.denoise(G, readings)
    assert not (result.outliers & ~faulty).any()
    assert result.outliers.sum() >= (0.9 if kind == "spikes" else 1) * faulty.sum()
    assert_array_equal(result.signal[result.outliers], readings[result.outliers])
    inliers = ~faulty & OTHERS[:, np.newaxis]
    assert rms((result.signal - CLEAN)[inliers]) < 1.1 * rms((undamaged.signal - CLEAN)[inliers])


def test_outliers_can_be_replaced():
    readings = NOISY.copy()
    readings[3, 10:13] = 1e30
    with pytest.warns(ug.DataWarning, match="3 reading"):
        result = ug.fill_gaps(G, readings, outliers="replace")
    assert abs(result.signal - NOISY)[3, 10:13].max() < 0.8
    assert_array_equal(result.signal != readings, result.outliers)


@pytest.mark.parametrize("seed", range(3))
def test_real_peaks_are_no_outliers(seed):
    rng = np.random.default_rng(seed)
    _, rain = records.showers(24, 90, np.random.default_rng(0))
    storm, outbreak = NOISY.copy(), rng.poisson(3, G.shape).astype(float)
    storm[:, 40] += rng.uniform(60, 100, 24)
    outbreak[7, 50:62] += rng.poisson(300 * np.hanning(14)[1:-1])
    for readings in (rain * rng.gamma(4, 0.25, G.shape), storm, outbreak):
        assert not ug.fill_gaps(G, readings).outliers.any()
