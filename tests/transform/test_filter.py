"""Filters in every basis, one-sided transforms, and lists of sizes."""

import dask.array as da
import numpy as np
import pandas as pd
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import ugrm_pygsp as ug

_rng = np.random.default_rng(0)
W, X = paper.random_weights(_rng, 9), _rng.normal(size=(9, 2))
BASES = {
    "ugrm": ug.compute_ugrm_svd(W, 0.4, 0.9),
    "partial": ug.compute_ugrm_svd(W, n_modes=4),
    "causal": ug.bases.causal(np.triu(W, 1) / 9),
    **{
        name: getattr(ug.bases, name)(W)
        for name in ("symmetrised", "magnetic", "random_walk", "eigen")
    },
}


def dense(basis, gains):
    V = basis.V if isinstance(basis, ug.Basis) else basis.vectors
    return V * gains @ linalg.pinv(V)


@pytest.mark.parametrize("basis", BASES.values(), ids=BASES)
def test_a_function_an_array_and_a_bank(basis):
    gains = np.cos(basis.frequencies)
    expected = (dense(basis, gains) @ X).real
    for kernel in np.cos, gains, gains.tolist(), pd.Series(gains):
        assert_allclose(found := basis.filter(X, kernel), expected, atol=1e-9)
        assert (found.shape, found.dtype) == (X.shape, X.dtype)
    assert_allclose(basis.filter(da.from_array(X, chunks=1), gains).compute(), expected, atol=1e-9)
    assert_allclose(basis.filter(X, 1j * gains), 1j * dense(basis, gains) @ X, atol=1e-9)
    both = np.stack([expected, 2 * expected], axis=-1)
    for bank in [np.cos, 2 * gains], np.outer([1, 2], gains), iter([gains, 2 * gains]):
        assert_allclose(basis.filter(X, bank), both, atol=1e-9)
    assert basis.filter(X, [np.cos]).shape == (9, 2, 1)


@pytest.mark.parametrize("basis", BASES.values(), ids=BASES)
def test_bad_gains_get_a_clear_error(basis):
    n = basis.n_modes
    for kernel, message in (
        (np.ones(n + 1), f"each of the basis's {n} modes"),
        (np.ones((n, 2)), "one row for each filter"),
        ([np.cos, np.ones(2)], f"each of the basis's {n} modes"),
        (2.0, "got shape \\(\\)"),
        (np.where(np.arange(n) == 2, np.nan, 1), "mode 2 is not finite"),
        (lambda f: f + np.inf, "not finite"),
        (lambda f: f[1:], "one gain for each"),
    ):
        with pytest.raises(ValueError, match=message):
            basis.filter(X, kernel)


@pytest.mark.parametrize("method", ["joint", "separable"])
@pytest.mark.parametrize("side", ["right", "left", "both"])
def test_the_papers_basis_filters_as_filter_signal_does(method, side, rng):
    G, signal = ug.cartesian_product(W, ug.directed_path(3)), rng.normal(size=(9, 3))
    G.estimate_lmax()
    basis = ug.compute_ugrm_svd(G, 0.4, 0.9, method)
    U, sigma, V = basis.U, basis.sigma, basis.V
    sides = {"right": (V, V), "left": (U, U), "both": (U, V)}[side]
    expected = paper.apply_gains(*sides, np.cos(sigma), signal.ravel())
    assert_allclose(basis.filter(signal, np.cos, side=side).ravel(), expected)
    bank = pygsp.filters.MexicanHat(G, 3)
    expected = ug.filter_signal(G, signal, bank, 0.4, 0.9, method=method, side=side)
    assert_allclose(basis.filter(signal, bank, side=side), expected)


@pytest.mark.parametrize("lap_type", ["combinatorial", "normalized"])
def test_a_design_in_the_symmetrised_basis_gives_pygsps_result(lap_type):
    G = pygsp.graphs.Graph(W - np.diag(W.diagonal()), lap_type)
    G.estimate_lmax("bounds")
    found = ug.bases.symmetrised(G).filter(X, heat := pygsp.filters.Heat(G))
    gains = np.exp(-10 * linalg.eigvalsh(G.L.toarray()) / G.lmax)
    assert_allclose(found, dense(ug.bases.symmetrised(G), gains) @ X)
    assert heat.G is G


@pytest.mark.parametrize("side", ["right", "left"])
def test_one_side_is_an_orthonormal_transform(side):
    basis = BASES["ugrm"]
    z = basis.transform(X, side=side)
    assert_allclose(z, (basis.V if side == "right" else basis.U).T @ X)
    assert_allclose(basis.inverse(z, side=side), X)
    ratios = np.sqrt(np.cumsum(z**2, axis=0) / (X**2).sum(axis=0))
    assert_allclose(basis.energy_ratio(X, range(1, 10), side=side), ratios)
    with pytest.raises(ValueError, match=r"shape \(9, \*batch\)"):
        basis.inverse(basis.transform(X), side=side)


@pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")
@pytest.mark.parametrize("basis", BASES.values(), ids=BASES)
def test_a_list_of_bandwidths(basis):
    for signal in X, X[:, 0]:
        expected = [basis.energy_ratio(signal, count) for count in (4, 1, 2)]
        assert_allclose(basis.energy_ratio(signal, [4, 1, 2]), expected)
    with pytest.raises(ValueError, match="bandwidth is empty"):
        basis.energy_ratio(X, [])


def test_compare_takes_a_list_of_sizes():
    table = ug.bases.compare(W, X, np.array([2, 6]))
    for size in 2, 6:
        rows = table.to_pandas().query(f"budget == {size}").drop(columns="budget")
        pd.testing.assert_frame_equal(rows, ug.bases.compare(W, X, size).to_pandas())
    assert [row["n_numbers"] for row in table["magnetic"]] == [2, 6]
    assert str(table).count("causal: ") == 1


def test_a_comparison_is_a_sequence_whatever_its_names():
    table = ug.bases.compare(W, X, 2, {1: "magnetic", 0: "causal"})
    rows = list(table)
    assert all(row in table and table.index(row) == n for n, row in enumerate(rows))
    assert list(reversed(table)) == rows[::-1]
    assert 1 in table
    assert table[1] is rows[0]


@pytest.mark.parametrize("labels", [list("abcdefghi"), [3, 1, 0, 2, 8, 4, 7, 6, 5]])
def test_causal_coefficients_and_gains_are_matched_by_label(labels):
    basis = ug.bases.causal(ug.DirectedGraph(np.triu(W, 1) / 9, labels=labels))
    series = pd.Series(X[:, 0], labels)
    expected = BASES["causal"].inverse(X[:, 0])
    for given in series.sort_index(), series[::-1], series[::-1].to_dict():
        assert_allclose(basis.inverse(given, like=series), expected)
    assert_allclose(basis.filter(series, series[::-1]), BASES["causal"].filter(X[:, 0], X[:, 0]))
    if labels[0] == "a":
        assert_allclose(basis.inverse(pd.Series(X[:, 0])), expected)
