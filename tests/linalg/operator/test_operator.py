"""The operator P, as a sparse matrix and as a product with vectors, beside its dense equation."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.operator import Operator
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
