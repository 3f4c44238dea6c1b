"""The operator P against its dense definition, and the test of symmetry."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.operator import Operator, is_symmetric, magnetic_matrix
from ugrm_pygsp.graphs._internal import to_topology


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("sizes", [(7,), (4, 5), (2, 3, 4)])
def test_the_matrix_its_products_and_its_norm_bound(sizes, degree, rng):
    factors = [ug.DirectedGraph(rng.normal(size=(n, n)), degree=degree) for n in sizes]
    G = ug.cartesian_product(*factors) if factors[1:] else factors[0]
    (alpha, k), x = rng.uniform(size=2), rng.normal(size=(G.N, 3))
    operator = Operator.of(to_topology(G)[0], alpha, k)
    P = paper.ugrm(G.W.toarray(), alpha, k, degree)
    assert_allclose(operator.matrix.toarray(), P, atol=1e-12)
    assert_allclose(operator.action @ x, P @ x, atol=1e-12)
    assert_allclose(operator.action.T @ x, P.T @ x, atol=1e-12)
    assert np.linalg.norm(P, 2) <= operator.norm_bound


@pytest.mark.parametrize("scale", [1e-30, 1, -1e30])
@pytest.mark.parametrize(
    ("reverse", "expected"),
    [(1, True), (1 + 1e-7, True), (1 + 1e-5, False), (0, False), (-1, False)],
)
def test_symmetry_has_the_tolerance_of_the_magnetic_laplacian(reverse, expected, scale):
    W = sparse.csr_array(scale * np.array([[0, 1, 1e9], [reverse, 0, 0], [1e9, 0, 0]]))
    assert is_symmetric(W) is expected
    assert is_symmetric(W, rtol=0) is (reverse == 1)
    if reverse != -1:
        assert magnetic_matrix(W, 0.1).toarray().imag.any() != expected
