"""The magnetic Laplacian, against its definition and PyGSP."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug


def test_the_definition(rng):
    W = paper.random_weights(rng, 8)
    both, G = (W + W.T) / 2, ug.DirectedGraph(W)
    true = np.diag(both.sum(axis=1)) - both * np.exp(0.4j * np.pi * np.sign(W - W.T))
    assert_allclose(ug.magnetic_laplacian(G, 0.2).toarray(), true, atol=1e-14)
    assert_allclose(ug.magnetic_laplacian(G, 0).toarray(), G.L.toarray(), atol=1e-14)


@pytest.mark.parametrize("rounding", [1e-16, 1e-7])
def test_asymmetry_from_rounding_gives_no_phase(rounding, rng):
    W = rng.random((20, 20))
    W = (W + W.T) * (1 + rounding * rng.uniform(-2, 2, W.shape))
    assert not ug.magnetic_laplacian(W, 0.25).toarray().imag.any()
