"""Fractional transforms, beside SciPy's matrix powers."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from zoo import ZOO

import ugrm_pygsp as ug
from ugrm_pygsp.bases import _fractional, fractional

W = paper.random_weights(np.random.default_rng(0), 8)


def matrix_of(basis):
    return basis.transform(np.eye(basis.n_modes))


@pytest.mark.parametrize("graph", ZOO)
@pytest.mark.parametrize("make", [ug.compute_ugrm_svd, ug.bases.magnetic])
def test_orders_add_on_every_plain_graph(make, graph, rng):
    basis, x = make(ZOO[graph]), rng.normal(size=len(ZOO[graph]))
    V = basis.V if make is ug.compute_ugrm_svd else basis.vectors
    assert_allclose(fractional(basis, 0).transform(x), x, atol=1e-9)
    assert_allclose(fractional(basis, 1).transform(x), V.conj().T @ x, atol=1e-9)
    first, second = fractional(basis, 0.3), fractional(basis, -1.1)
    z = first.transform(x)
    assert_allclose(second.transform(z), fractional(basis, -0.8).transform(x), atol=1e-9)
    assert_allclose(found := first.inverse(z), x, atol=1e-9)
    assert np.isrealobj(found)


def test_it_is_the_principal_power():
    basis = ug.bases.magnetic(W, 0.1)
    expected = linalg.fractional_matrix_power(basis.vectors.conj().T, 0.37)
    power = fractional(basis, 0.37)
    assert_allclose(matrix_of(power), expected, atol=1e-10)
    assert_allclose(power.vectors, expected.conj().T, atol=1e-10)
    gains, x = np.exp(-basis.frequencies), np.arange(8.0)
    assert_allclose(power.filter(x, gains), (expected.conj().T * gains @ expected @ x).real)


def test_an_eigenvalue_of_minus_one_takes_the_upper_branch():
    """The DFT has it many times, and rounding puts them on both sides of the cut."""
    _, angles, _ = _fractional._diagonalise(linalg.dft(16, "sqrtn"))
    assert np.count_nonzero(angles == np.pi) == 4
    assert angles.min() > -2


def test_a_product_is_raised_factor_by_factor(rng):
    G, X = ug.cartesian_product(W, ug.directed_path(5)), rng.normal(size=(8, 5))
    basis = ug.compute_ugrm_svd(G, method="separable")
    factors = [matrix_of(fractional(ug.compute_ugrm_svd(f), 0.6)) for f in G.factors]
    assert_allclose(matrix_of(fractional(basis, 0.6)), np.kron(*factors), atol=1e-10)
    assert_allclose(fractional(basis, 0).transform(X), X.ravel(), atol=1e-10)
    whole = fractional(basis, 0.7 + 0.1 + 0.1 + 0.1)
    assert_allclose(whole.bandlimit(X, 9), basis.bandlimit(X, 9, side="right"))
    assert_allclose(whole.filter(X, np.cos), basis.filter(X, np.cos))
    table = ug.bases.compare(G, X, 9, [basis, whole, fractional(basis, 0.5)])
    assert table["ugrm^1"]["snr"] == pytest.approx(table["ugrm, V alone"]["snr"])
    assert table["ugrm^0.5"]["n_numbers"] <= 9


def test_a_new_order_reuses_the_decomposition(monkeypatch):
    basis = ug.compute_ugrm_svd(W)
    half = matrix_of(fractional(basis, 0.5))
    monkeypatch.setattr(linalg, "schur", None)
    assert_allclose(np.linalg.matrix_power(matrix_of(fractional(basis, 0.25)), 2), half, atol=1e-10)


def test_bad_input():
    long = ug.compute_ugrm_svd(ug.directed_path(10**6))
    for basis, order, error, message in (
        (ug.bases.causal(np.triu(W, 1)), 0.5, ValueError, "not orthonormal"),
        (ug.compute_ugrm_svd(W, n_modes=3), 0.5, ValueError, "without n_modes"),
        (ug.compute_ugrm_svd(W), np.nan, ValueError, "order must be finite"),
        (ug.DirectedGraph(W), 0.5, TypeError, "compute_ugrm_svd"),
        (long, 0.5, MemoryError, "Schur"),
    ):
        with pytest.raises(error, match=message):
            fractional(basis, order)
