"""`embed` on components, uneven densities and large diameters. More is tested with the links."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.spatial import distance
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import ugrm_pygsp as ug
from ugrm_pygsp.learning._subspace_iteration import leading_gram_eigenpairs


def communities(sizes, inside, outside, rng):
    groups = np.repeat(range(len(sizes)), sizes)
    chances = np.where(np.equal.outer(groups, groups), np.take(inside, groups), outside)
    upper = np.triu(rng.random(chances.shape) < chances, 1)
    return 1.0 * (upper | upper.T), groups


def agreement(groups, points):
    clusters = KMeans(groups.max() + 1, n_init=5, random_state=0).fit_predict(points)
    return adjusted_rand_score(groups, clusters)


def test_k_means_separates_a_dense_core_from_its_periphery(rng):
    """The edge probabilities have rank one, so the unit rows of U and V cannot separate them."""
    is_core = np.arange(200) < 50
    propensity = np.where(is_core, 0.95, 0.3)
    W = 1.0 * (rng.random((200, 200)) < np.outer(propensity, propensity))
    clusters = KMeans(2, n_init=5, random_state=0).fit_predict(ug.learning.embed(W))
    assert adjusted_rand_score(is_core, clusters) > 0.9


def test_small_components_leave_the_main_one_as_it_is_alone(rng):
    W, _ = communities([70] * 3, [0.15] * 3, 0.01, rng)
    points = ug.learning.embed(linalg.block_diag(W, *[np.ones((7, 7))] * 40, [[0]]))
    alone = ug.learning.embed(W)
    assert_allclose(distance.pdist(points[:210]), distance.pdist(alone), atol=1e-6)
    assert not points[-1].any()


def test_two_large_components_both_keep_their_communities(rng):
    (A, a), (B, b) = (communities([n] * 3, [15 / n] * 3, 0.5 / n, rng) for n in (90, 40))
    assert agreement(np.append(a, 3 + b), ug.learning.embed(linalg.block_diag(A, B))) > 0.95


@pytest.mark.parametrize("count", [3, 12, 40])
@pytest.mark.parametrize("part", [np.ones((5, 5)), np.roll(np.eye(4), 1, axis=1)])
def test_equal_components_lie_apart(part, count):
    points = ug.learning.embed(np.kron(np.eye(count), part))
    assert agreement(np.repeat(range(count), len(part)), points) == 1


def test_sparse_communities_are_found_beside_a_dense_one(rng):
    W, groups = communities([300, 70, 70, 70, 70], [0.25] + [0.09] * 4, 0.001, rng)
    assert agreement(groups, ug.learning.embed(W)) > 0.95


def test_a_few_sparse_vertices_do_not_hide_dense_communities(rng):
    """Each of 20 small cliques hangs by one edge. With little regularisation they lead."""
    W, groups = communities([200] * 3, [0.1] * 3, 0.022, rng)
    W = linalg.block_diag(W, *[np.ones((5, 5))] * 20)
    W[range(20), range(600, 700, 5)] = W[range(600, 700, 5), range(20)] = 1
    assert agreement(groups, ug.learning.embed(W)[:600]) > 0.9


def test_a_long_path_is_embedded_as_a_smooth_curve():
    """Vertices two steps apart share a neighbour. Away from the ends, the modes are sines."""
    points = np.asarray(ug.learning.embed(ug.directed_path(20_000)))[::2]
    assert_allclose(linalg.norm(points, axis=1), 1, atol=1e-3)
    assert linalg.norm(np.diff(points[50:-50], axis=0), axis=1).max() < 0.01
    assert distance.pdist(points[1000::2000]).min() > 1


@pytest.mark.parametrize(
    "G",
    [
        nx.path_graph(900),
        nx.grid_2d_graph(22, 22, periodic=True),
        nx.star_graph(450),
        nx.gnp_random_graph(450, 0.02, 0, directed=True),
    ],
    ids=["shift-invert", "ties", "rank two", "polynomial"],
)
def test_the_iteration_agrees_with_a_dense_eigensolver(G):
    M = sparse.csr_array(nx.to_scipy_sparse_array(G, dtype=float))
    values, V = leading_gram_eigenpairs(M, 17, M.sum(axis=0).max() * M.sum(axis=1).max())
    exact, Q = linalg.eigh((M.T @ M).toarray())
    found, expected = (V * (values - values[-1])) @ V.T, (Q * (exact - exact[-17]).clip(0)) @ Q.T
    assert linalg.norm(found - expected) < 2e-3 * linalg.norm(expected)
