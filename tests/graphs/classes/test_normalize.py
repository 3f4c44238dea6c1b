"""Degree normalisation with backflow."""

import networks
import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import ugrm_pygsp as ug

CITATIONS = networks.citations(300, hub_share=0.8)[0]


def test_null_modes_are_explained_and_normalize_removes_them():
    G, n_sources = ug.DirectedGraph(CITATIONS), (CITATIONS.sum(axis=0) == 0).sum()
    with pytest.warns(ug.DataWarning, match=f"{n_sources} sources.*normalize"):
        G.compute_ugrm_svd(n_modes=20)
    with pytest.warns(ug.TieWarning, match=f"{n_sources} sources"):
        G.compute_ugrm_svd().bandlimit(np.ones(300), 20)
    assert (ug.normalize(G).compute_ugrm_svd(n_modes=20).sigma == 0).sum() == 1
    assert ug.normalize(G).compute_ugrm_svd(n_modes=1).sigma == [0]  # the constant is no fault


@pytest.mark.parametrize("degree", ["in", "out"])
def test_normalize(degree, rng):
    W = linalg.block_diag(paper.random_weights(rng, 5) - 0.3, [[0]])
    space = ug.DirectedGraph(W, rng.uniform(size=(6, 2)), list("abcdef"), degree)
    G = ug.cartesian_product(space, ug.directed_path(3, labels="xyz", degree=degree))
    normalized = ug.normalize(G, backflow=0.25)
    mixed = W + W.T / 4
    sums = abs(mixed).sum(axis=int(degree == "out"), keepdims=True)
    assert_allclose(normalized.factors[0].W.toarray(), mixed / sums.clip(min=1e-9))
    assert (normalized.labels, normalized.degree) == (G.labels, degree)
    assert_array_equal(normalized.factors[0].coords, space.coords)
    assert_array_equal(space.W.toarray(), W)
    with pytest.raises(ValueError, match="backflow"):
        ug.normalize(G, -1)
