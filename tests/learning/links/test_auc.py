"""`Links.auc` against the AUC on edges that the model never saw."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import linalg, sparse

import ugrm_pygsp as ug
from ugrm_pygsp.learning.links._bipartite import find_sides
from ugrm_pygsp.learning.links._sampling import holdout_rounds


def purchases(chances, rng):
    """Return the edges from 150 buyers to 30 products, which are the last vertices."""
    W = np.zeros((180, 180))
    W[:150, 150:] = rng.random((150, 30)) < chances
    return W


def friendships(rng):
    W = np.triu(nx.to_numpy_array(nx.powerlaw_cluster_graph(200, 5, 0.6, seed=0)))
    W *= rng.uniform(0.5, 1.5, W.shape)
    return W + W.T


def stated_and_measured(W, is_hidden, targets):
    links, wins = ug.learning.predict_links(W * ~is_hidden), []
    scores = links.score(np.argwhere(np.ones(W.shape))).reshape(W.shape)
    for i, j in np.argwhere(W * is_hidden):
        absent = targets[(W[i, targets] == 0) & (targets != i)]
        wins.append(np.mean(scores[i, j] > scores[i, absent]))
    return links.auc, np.mean(wins)


@pytest.mark.parametrize("is_directed", [True, False])
def test_random_purchases_are_at_chance(is_directed, rng):
    """One graph's AUC has a standard deviation of 0.025, so three are averaged."""
    aucs = []
    for W in (purchases(0.15, rng) for _ in range(3)):
        with pytest.warns(ug.DataWarning, match="knows nothing"):
            aucs.append(ug.learning.predict_links(W if is_directed else W + W.T).auc)
    assert np.mean(aucs) == pytest.approx(0.5, abs=0.05)


def test_purchases_by_taste_are_compared_with_other_products(rng):
    W = purchases(0.03 + 0.5 * np.equal.outer(np.arange(150) % 3, np.arange(30) % 3), rng)
    stated, measured = stated_and_measured(W, rng.random(W.shape) < 0.15, np.arange(150, 180))
    assert stated == pytest.approx(measured, abs=0.05)


def test_a_missing_two_way_edge_has_no_reverse_to_reveal_it(rng):
    W = friendships(rng) * rng.uniform(0.5, 2, (200, 200))
    is_hidden = np.triu(rng.random(W.shape) < 0.15)
    stated, measured = stated_and_measured(W, is_hidden | is_hidden.T, np.arange(200))
    assert stated == pytest.approx(measured, abs=0.06)


@pytest.mark.parametrize(("n_one_way", "expected"), [(0, 0), (3, 30), (300, 1340)])
def test_one_way_edges_limit_the_held_out_edges_whose_reverse_stays(n_one_way, expected, rng):
    W = np.zeros((100, 100))
    i, j = rng.permutation(np.triu_indices(100, 1), axis=1)[:, :970]
    W[i, j], W[j[n_one_way:], i[n_one_way:]] = 1, 2
    rounds = holdout_rounds(sparse.csr_array(W), rng, lambda _: None)
    held_out = [W * (observed.toarray() == 0) > 0 for observed, _ in rounds]
    assert_array_equal(sum(held_out), W > 0)
    n_revealed = sum(np.sum(mask & ~mask.T & (W.T > 0)) for mask in held_out)
    assert 0.7 * expected <= n_revealed <= expected


def test_weights_that_differ_by_rounding_are_undirected(rng):
    W = friendships(rng)[:80, :80]
    links = ug.learning.predict_links(W * (1 + 4e-7 * rng.random(W.shape)))
    pairs = np.argwhere(W == 0)
    assert_array_equal(links.score(pairs), links.score(pairs[:, ::-1]))


def test_chance_patterns_of_small_random_graphs_earn_little():
    graphs = [nx.gnp_random_graph(20, 0.15, seed, directed=True) for seed in range(20)]
    with pytest.warns(ug.DataWarning, match="knows nothing"):
        aucs = [ug.learning.predict_links(G).auc for G in graphs]
    assert np.mean(aucs) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("is_directed", [True, False])
def test_sides_are_found_despite_stray_edges_and_across_components(is_directed, rng):
    first, second = purchases(0.3, rng), purchases(0.3, rng)[::-1, ::-1]
    first[0, 1:9] = 1  # at the root of the search
    W = linalg.block_diag(first, second, [[0]])
    sides = find_sides(sparse.csr_array(W if is_directed else W + W.T))
    assert_array_equal(sides, np.repeat([1, -1, -1, 1, 0], [150, 30, 30, 150, 1]))


def test_a_tree_has_sides_only_if_its_directions_show_them():
    star = nx.DiGraph((leaf, 0) for leaf in range(1, 30))
    for G in (star, star.to_undirected(), nx.gn_graph(50, seed=0), nx.karate_club_graph()):
        assert find_sides(nx.to_scipy_sparse_array(G, dtype=float)).any() == (G is star)
