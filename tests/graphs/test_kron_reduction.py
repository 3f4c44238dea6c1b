"""Kron reduction, against the dense Schur complement."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import elimination


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize(("size", "density"), [(12, 0.2), (150, 0.01), (150, 0.4)])
def test_the_schur_complement(size, density, degree, rng):
    W = rng.random((size, size)) * (rng.random((size, size)) < density) + np.roll(
        np.eye(size), 1, 1
    )
    G = ug.DirectedGraph(W, rng.random((size, 2)), [f"v{i}" for i in range(size)], degree)
    kept, gone = np.split(rng.permutation(size), [size // 4])
    L = paper.ugrm(W, 0.5, 1, degree)
    true = L[np.ix_(kept, kept)] - L[np.ix_(kept, gone)] @ np.linalg.solve(
        L[np.ix_(gone, gone)], L[np.ix_(gone, kept)]
    )
    for keep in (kept, [G.labels[v] for v in kept]):
        small = ug.kron_reduction(G, keep)
        assert_allclose(small.ugrm.toarray(), true, atol=1e-12)
        assert small.labels == tuple(G.labels[v] for v in kept)
        assert_array_equal(small.coords, G.coords[kept])


def test_a_long_path_stays_sparse():
    small = ug.kron_reduction(ug.directed_path(30_000), np.arange(30_000) % 3 == 0)
    assert (small.W != ug.directed_path(10_000).W).nnz == 0


def test_unreachable_source_components_are_named_first():
    G = ug.DirectedGraph([[0, 1, 0, 0], [0, 0, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]], labels="abcd")
    with pytest.raises(ValueError, match="undefined.*'c', 'd', 'a'"):
        ug.kron_reduction(G, ["b"])
    with pytest.raises(ValueError, match="Unknown labels.*'z'"):
        ug.kron_reduction(G, ["z"])


def behind_weak_ties(rng):
    W = rng.random((300, 300)) * (1 - np.eye(300))
    W[:3] *= 1e-14
    W[:3, :3] = 0
    return W


def test_small_weights_keep_their_precision(rng):
    A = (W := behind_weak_ties(rng)).T.copy()
    for vertex in range(3, 300):
        A += np.outer(A[:, vertex], A[vertex] / A[vertex].sum())
        A[vertex] = A[:, vertex] = 0
        np.fill_diagonal(A, 0)
    assert_allclose(ug.kron_reduction(W, [0, 1, 2]).W.toarray(), A[:3, :3].T, 1e-12)


def test_the_sparse_lu_is_accurate_or_warns(rng, monkeypatch):
    W = rng.random((300, 300))
    exact = ug.kron_reduction(W, [0, 1, 2]).W.toarray()
    monkeypatch.setattr(elimination, "_DENSE_FLOPS_PER_SECOND", 1)
    assert_allclose(ug.kron_reduction(W, [0, 1, 2]).W.toarray(), exact, 1e-10)
    with pytest.warns(ug.AccuracyWarning, match="too many decades"):
        ug.kron_reduction(behind_weak_ties(rng), [0, 1, 2])
