"""Signals back from their bands."""

import networks
import numpy as np
import pandas as pd
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp.filters import _planning as filtering

ODD_KERNELS = [lambda s: np.exp(-s), lambda s: 1 / (1 + 2j * s)]
CITATIONS = networks.citations(300, hub_share=0.8)[0]


@pytest.fixture(params=["lanczos", "factors"])
def no_basis(request, monkeypatch):
    """Make small graphs take the ways of large ones."""
    monkeypatch.setattr(filtering, "_LARGEST_EXACT", 0)
    monkeypatch.setattr(filtering, "_DEEP", 0)
    if request.param == "lanczos":
        monkeypatch.setattr(filtering, "_MAX_LU_ENTRIES", 0)


@pytest.mark.filterwarnings("ignore:A polynomial of order")
@pytest.mark.parametrize("side", ["both", "right"])
@pytest.mark.parametrize("solver", ["exact", "chebyshev"])
@pytest.mark.parametrize("design", [pygsp.filters.MexicanHat, pygsp.filters.Itersine])
def test_wavelets_go_there_and_back(design, solver, side, rng):
    G, x = ug.DirectedGraph(CITATIONS), rng.normal(size=(300, 2))
    G.estimate_lmax()
    options = {"kernel": design(G), "solver": solver, "side": side, "max_order": 150}
    assert_allclose(ug.invert_filter(G, ug.filter_signal(G, x, **options), **options), x, atol=1e-6)


def test_the_inverse_is_the_least_squares_fit(no_basis, rng):
    W, bands = paper.random_weights(rng, 30), rng.normal(size=(30, 2))
    U, sigma, V = paper.basis([W], 0.5, 1)
    H = np.vstack([paper.apply_gains(U, V, h(sigma / 9), np.eye(30)) for h in ODD_KERNELS])
    kernels = [lambda s, h=h: h(s / 9) for h in ODD_KERNELS]
    expected = np.linalg.lstsq(H, bands.T.ravel(), rcond=None)[0]
    found = ug.invert_filter(ug.DirectedGraph(W), bands, kernels, tol=1e-4, max_order=100)
    assert_allclose(found, expected, atol=1e-3)


def test_inverting_tables_and_bad_banks(rng):
    G, bank = ug.directed_cycle(4, labels=list("abcd")), [np.cos, np.sin]
    table = pd.DataFrame(rng.normal(size=(4, 3)), list("dcab"), list("xyz"))
    pd.testing.assert_frame_equal(
        ug.invert_filter(G, ug.filter_signal(G, table, bank), bank), table
    )
    assert_allclose(ug.invert_filter(G, ug.filter_signal(G, table.x, bank), bank), table.x)
    with pytest.raises(ValueError, match="pass nothing at sigma = 0"):
        ug.invert_filter(G, table, np.sin)
    with pytest.raises(ValueError, match="2 filters.*got 3"):
        ug.invert_filter(G, table.to_numpy(), bank)
