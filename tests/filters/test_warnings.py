"""The warnings of a distorted level and of a slow method."""

import warnings

import dask.array as da
import numpy as np
import pygsp
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp.filters import _planning

STATIONS = ug.knn_graph(np.random.default_rng(0).random((40, 2)))
RECORD = ug.cartesian_product(STATIONS, ug.directed_path(60))
KERNELS = [lambda s: np.exp(-4 * s**2), lambda s: s**2, lambda s: np.exp(-(((s - 1) / 0.2) ** 2))]


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("level", [0, 0.3, 1, 3, 10, 280, -280])
def test_the_default_side_warns_if_it_distorts_the_level(kernel, level, rng):
    noise, peak = rng.normal(size=40), abs(kernel(ug.compute_ugrm_svd(STATIONS).sigma)).max()
    both, right = (
        ug.filter_signal(STATIONS, np.full(40, level), kernel, side=s) for s in ("both", "right")
    )
    distortion = np.sqrt(np.mean((both - right) ** 2)) / peak
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ug.filter_signal(STATIONS, level + noise, kernel)
    assert_allclose(found, ug.filter_signal(STATIONS, level + noise, kernel, side="both"))
    assert all('side="right"' in str(w.message) and w.filename == __file__ for w in caught)
    assert len(caught) >= (distortion > 0.2)
    assert len(caught) <= (distortion > 0.02)


def test_a_joint_filter_a_batch_and_a_dask_array_warn_too(rng):
    X = rng.normal(size=(40, 60))
    X[:, 7] += 280
    with pytest.warns(ug.DataWarning, match="mean of 280"):
        ug.filter_signal(STATIONS, X, np.cos)
    lazy = ug.filter_signal(STATIONS, da.from_array(X, chunks=(40, 30)), np.cos)
    with pytest.warns(ug.DataWarning, match="mean of 280"):
        lazy.compute(scheduler="synchronous")
    with pytest.warns(ug.DataWarning, match='side="right"'):
        ug.filter_joint(RECORD, X + 280, lambda s, f: np.exp(-s - f))


def test_a_level_that_is_kept_gets_no_warning(rng):
    for G in ug.directed_cycle(40), pygsp.graphs.Sensor(40, seed=0):
        assert_allclose(ug.filter_signal(G, np.full(40, 280), KERNELS[0]), 280)
    X = 280 + rng.normal(size=(40, 60))
    assert_allclose(ug.filter_signal(STATIONS, X, lambda s: 2), 2 * X)
    smooth = ug.filter_joint(RECORD, X, lambda s, f: f == 0)
    assert_allclose(smooth[:, 0], X.mean(axis=1))


def test_a_slow_method_is_announced_before_it_starts(rng, monkeypatch):
    monkeypatch.setattr(_planning._RationalFilter, "analyse", None)
    with pytest.raises(ug.PerformanceWarning, match='method="separable".*spectral_graph'):
        ug.filter_signal(RECORD, rng.normal(size=(40, 60)), lambda s: np.exp(-s))
    large = ug.knn_graph(rng.random((20_000, 2)))
    with pytest.raises(ug.PerformanceWarning, match=r"may need \d+ .*spectral_graph"):
        ug.filter_signal(large, rng.normal(size=(20_000, 20)), lambda s: np.exp(-s))
    monkeypatch.setattr(_planning, "fits_in_memory", lambda n_bytes: True)
    with pytest.raises(ug.PerformanceWarning, match='minutes. With solver="auto"'):
        ug.filter_signal(large, rng.normal(size=20_000), np.cos, solver="exact")


def test_a_generator_of_kernels_is_a_bank(rng):
    x = rng.normal(size=40)
    assert_allclose(
        ug.filter_signal(STATIONS, x, iter(KERNELS)), ug.filter_signal(STATIONS, x, KERNELS)
    )
