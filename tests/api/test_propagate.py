"""Propagation, against the dense exponential and Poisson's distribution."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import linalg, stats

import ugrm_pygsp as ug


def exact(G, x, t, keep):
    A = G.W.toarray().T
    return linalg.expm(-t * (np.diag(A.sum(axis=int(keep == "constant"))) - A)) @ x


@pytest.mark.parametrize("keep", ["constant", "mass"])
@pytest.mark.parametrize(("size", "decades"), [(7, 0), (40, 6), (260, 0), (260, 4)])
def test_the_dense_exponential(size, decades, keep, rng):
    W = 10 ** rng.uniform(0, decades, (size, size)) * (rng.random((size, size)) < 2.5 / size)
    G, x, times = (
        ug.DirectedGraph(W, degree="out"),
        rng.random((size, 2)) ** 9 - [0, 0.1],
        [3, 0, 0.01],
    )
    found = ug.propagate(G, x, times, keep)
    for t, y in zip(times, np.moveaxis(found, -1, 0), strict=True):
        true = exact(G, x, t, keep)
        assert (np.linalg.norm(y - true, axis=0) < 1e-6 * np.linalg.norm(true, axis=0)).all()
    assert found[:, 0].min() >= 0


def test_a_bump_moves_t_edges():
    y = ug.propagate(ug.directed_path(200), np.eye(200)[10], 30)
    assert_allclose(y, stats.poisson.pmf(np.arange(200) - 10, 30), atol=1e-7)


@pytest.mark.parametrize("G", [ug.directed_path(400), ug.directed_cycle(9)])
def test_a_very_long_time_ends_in_the_steady_state(G, rng):
    x = rng.random(G.N)
    assert_allclose(ug.propagate(G, x, 1e7), x[0] if G.N == 400 else x.mean(), rtol=1e-6)


def test_products_tables_and_dask(rng):
    G = ug.cartesian_product(ug.directed_cycle(3, labels="abc"), ug.directed_path(4))
    X = rng.normal(size=(3, 4, 2)) * (1 + 1j)
    true = exact(G, X.reshape(12, 2), 0.7, "mass").reshape(X.shape)
    lazy = ug.propagate(G, da.from_array(X, (3, 4, 1)), [0.7], "mass")
    assert isinstance(lazy, da.Array)
    assert_allclose(lazy.compute(scheduler="synchronous")[..., 0], true, atol=1e-6)
    table = pd.DataFrame(X[::-1, :, 0], list("cba"))
    assert_allclose(ug.propagate(G, table, [0.1, 0.7], "mass")[0.7], true[::-1, :, 0], atol=1e-6)
    array = ug.propagate(G, xr.DataArray(table), [0.1, 0.7], "mass")
    assert_allclose(array.sel(elapsed=0.7), true[::-1, :, 0], atol=1e-6)


def test_bad_input():
    for t in (-1, np.inf, np.nan, [1, -2], [], [[1]]):
        with pytest.raises(ValueError, match="t must be"):
            ug.propagate(ug.directed_path(2), [1, 2], t)
    with pytest.raises(ValueError, match="negative"):
        ug.propagate(ug.DirectedGraph([[0, -1], [0, 0]]), [1, 2], 1)
