"""Missing edges and embeddings, on graphs whose truth is known."""

import dataclasses
import functools
import pickle
import sys

import networks
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize, sparse, special
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, roc_auc_score

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import randomized_svd
from ugrm_pygsp.learning.links import _fitting as fitting
from ugrm_pygsp.learning.links import _logistic as logistic
from ugrm_pygsp.learning.links import _low_rank as low_rank
from ugrm_pygsp.learning.links import _sampling as sampling
from ugrm_pygsp.learning.links import _search as search
from ugrm_pygsp.learning.links import _walks as walks


def blocks(chances, size, rng):
    """Return a stochastic block model's weights, each pair's probability, and the groups."""
    groups = np.arange(size) % len(chances)
    P = np.asarray(chances)[groups][:, groups] * (1 - np.eye(size))
    return 1.0 * (rng.random(P.shape) < P), P, groups


def absent_pairs(W):
    return np.argwhere((W == 0) & ~np.eye(len(W), dtype=bool))


def hide(W, rng):
    is_hidden = (W != 0) & (rng.random(W.shape) < 0.15)
    return W * ~is_hidden, is_hidden


def auc_of(links, seen, is_hidden):
    pairs = absent_pairs(seen)
    return roc_auc_score(is_hidden[tuple(pairs.T)], links.score(pairs))


@functools.cache
def food_web():
    """Each of four levels eats from the next. No neighbourhood score sees that."""
    rng = np.random.default_rng(0)
    W, P, _ = blocks(0.01 + 0.5 * np.eye(4, k=1), 80, rng)
    seen, is_hidden = hide(W, rng)
    return ug.learning.predict_links(seen), seen, is_hidden, P


def test_it_comes_near_to_the_true_chances_and_says_how_near():
    links, seen, is_hidden, P = food_web()
    pairs = absent_pairs(seen)
    best = roc_auc_score(is_hidden[tuple(pairs.T)], P[tuple(pairs.T)])
    assert auc_of(links, seen, is_hidden) > best - 0.02
    assert links.auc == pytest.approx(best, abs=0.05)
    hidden = np.argwhere(is_hidden)
    is_right = links.score(hidden) > links.score(hidden[:, ::-1])
    assert is_right.mean() > 0.9
    assert links.direction == pytest.approx(is_right.mean(), abs=0.05)
    assert next(iter(links.contributions)) == "those who send alike"
    assert sum(links.contributions.values()) == pytest.approx(1)


@pytest.mark.parametrize("source", [None, 5])
def test_top_is_the_best_of_all_absent_pairs(source):
    links, seen, _, _ = food_web()
    pairs = absent_pairs(seen)
    pairs = pairs if source is None else pairs[pairs[:, 0] == source]
    scores, top = links.score(pairs), links.top(15, source)
    assert_array_equal(top[["source", "target"]], pairs[np.argsort(-scores)[:15]])
    assert_allclose(top.score, links.score(top), atol=1e-3)
    assert len(links.top(10**6, source)) == len(pairs)


def test_the_top_of_a_large_graph_is_found_among_few_candidates(monkeypatch):
    links = ug.learning.predict_links(networks.citations(300, hub_share=0.5)[0])
    exact = set(links.top(20)[["source", "target"]].itertuples(index=False))
    monkeypatch.setattr(search, "_N_CANDIDATES", 5000)
    assert len(exact & set(links.top(20)[["source", "target"]].itertuples(index=False))) >= 18


def test_the_top_has_the_pairs_of_high_probability(rng, monkeypatch):
    """Between hubs, most absent pairs are hidden edges, though none stands out among its peers."""
    pull, groups = rng.pareto(1.5, 300) + 1, np.arange(300) % 10
    chances = np.outer(pull, pull) * np.where(np.equal.outer(groups, groups), 0.03, 0.003)
    seen, is_hidden = hide(1.0 * (rng.random((300, 300)) < chances) * (1 - np.eye(300)), rng)
    links = ug.learning.predict_links(seen)
    boosted = links.top(50)
    monkeypatch.setattr(fitting, "_BOOST", 0)
    hits = [is_hidden[top.source, top.target].mean() for top in (boosted, links.top(50))]
    assert hits[0] > hits[1] + 0.2


def test_a_pair_that_the_ranking_model_rejects_gets_no_boost():
    links, seen, _, _ = food_web()

    def shifted_scores(ranking, probability):
        intercepts = np.add(links._fit.intercepts, [ranking, probability])
        fit = dataclasses.replace(links._fit, intercepts=intercepts)
        return dataclasses.replace(links, _fit=fit).score(absent_pairs(seen))

    assert_allclose(shifted_scores(-30, 30), shifted_scores(-30, -30))
    assert (shifted_scores(30, 30) > shifted_scores(30, -30) + 100).all()


def test_the_search_recombines_the_ends_of_the_best_candidates(monkeypatch):
    links, _, _, _ = food_web()
    exact = links.top(1)[["source", "target"]].to_numpy()[0]
    source, target = np.argsort(links._order)[exact]
    # The candidates have the best source and the best target, but never together.
    others = np.setdiff1d(np.arange(80), [source, target])
    keys = [source * 80 + others, others * 80 + target]
    monkeypatch.setattr(search, "_candidates", lambda *_: keys)
    monkeypatch.setattr(search, "_N_CANDIDATES", 5000)
    assert_array_equal(links.top(1)[["source", "target"]].to_numpy()[0], exact)


def test_the_seed_decides_the_held_out_edges():
    links, seen, _, _ = food_web()
    same, other = (ug.learning.predict_links(seen, rng=np.random.default_rng(n)) for n in (0, 1))
    assert same.auc == links.auc != other.auc
    assert other.auc == pytest.approx(links.auc, abs=0.03)


def test_coefficients_are_matched_to_scores_by_name():
    links, seen, _, _ = food_web()
    coefficients, pairs = dict(reversed(links._fit.coefficients.items())), absent_pairs(seen)[:50]

    def scores(coefficients):
        fit = dataclasses.replace(links._fit, coefficients=coefficients)
        return dataclasses.replace(links, _fit=fit).score(pairs)

    assert_allclose(scores(coefficients), links.score(pairs))
    with pytest.raises(ValueError, match="'walk ><><', which this release"):
        scores(coefficients | {"walk ><><": np.ones(2)})


@pytest.mark.filterwarnings("ignore:The model knows nothing")
def test_weights_are_used_in_any_unit(rng):
    """Only the weights show the groups: light edges go anywhere."""
    heavy = blocks(0.12 * np.eye(6), 180, rng)[0]
    W = np.where(heavy, 300, blocks([[0.1]], 180, rng)[0])
    seen, is_hidden = hide(W, rng)
    links, is_hidden = ug.learning.predict_links(seen), is_hidden & (heavy > 0)
    blind = ug.learning.predict_links(np.sign(seen))
    assert auc_of(links, seen, is_hidden) > auc_of(blind, seen, is_hidden) + 0.15
    with pytest.warns(ug.DataWarning, match="only their sizes"):
        pd.testing.assert_frame_equal(ug.learning.predict_links(-1e-9 * seen).top(), links.top())


@pytest.mark.parametrize("kind", ["category", "numbers", "words"])
def test_features_tell_what_few_edges_cannot(kind, rng):
    W, _, groups = blocks(0.08 * np.eye(12), 300, rng)
    words = sparse.csr_array(
        (rng.random((300, 120)) < 0.4) * (np.arange(120) % 12 == groups[:, None]) * 1.0
    )
    features = {
        "category": pd.DataFrame({"group": groups.astype(str)}).map("g{}".format),
        "numbers": np.column_stack([groups + 0.1 * rng.normal(size=300), rng.normal(size=300)]),
        "words": words,
    }[kind]
    seen, is_hidden = hide(W, rng)
    links = ug.learning.predict_links(seen, features)
    misses = [
        1 - auc_of(model, seen, is_hidden) for model in (links, ug.learning.predict_links(seen))
    ]
    assert misses[0] < 0.7 * misses[1]
    assert next(iter(links.contributions)) == "features"


@pytest.mark.parametrize("is_directed", [True, False])
@pytest.mark.parametrize(("size", "chance"), [(40, 0.2), (300, 0.02)])
def test_on_a_random_graph_it_says_that_it_knows_nothing(size, chance, is_directed):
    with pytest.warns(ug.DataWarning, match="knows nothing"):
        links = ug.learning.predict_links(nx.gnp_random_graph(size, chance, 0, is_directed))
    assert links.contributions == {}
    assert (
        0.45 < links.auc < (0.55 if size > 100 else 0.65)
    )  # luck counts for more on a small graph


def test_an_undirected_bipartite_graph(rng):
    B = 1.0 * (
        rng.random((40, 50)) < 0.03 + 0.5 * np.equal.outer(np.arange(40) % 3, np.arange(50) % 3)
    )
    W = np.block([[np.zeros((40, 40)), B], [B.T, np.zeros((50, 50))]])
    links, pairs = ug.learning.predict_links(W), absent_pairs(W)
    assert_array_equal(links.score(pairs), links.score(pairs[:, ::-1]))
    top = links.top(100)
    assert (top.source < 40).all()
    assert (top.target >= 40).all()
    assert not top.duplicated(["source", "target"]).any()
    assert (links.top(5, source=60).source == 60).all()
    assert np.isnan(links.direction)


def test_labels_orders_and_pickles(rng, monkeypatch):
    links, seen, _, _ = food_web()
    order, names = rng.permutation(80), np.array([f"v{n}" for n in range(80)])
    G = ug.DirectedGraph(seen[order][:, order] + np.eye(80), labels=names[order].tolist())
    named = pickle.loads(pickle.dumps(ug.learning.predict_links(G)))
    top, pairs = links.top(), absent_pairs(seen)[::50]
    assert_array_equal(named.top()[["source", "target"]], names[top[["source", "target"]]])
    table = pd.DataFrame(names[pairs], index=np.arange(len(pairs))[::-1])
    assert named.score(table).index.equals(table.index)
    for given in (table, names[pairs], iter(map(tuple, names[pairs]))):
        assert_array_equal(named.score(given), links.score(pairs))
    assert named.score([]).shape == (0,)
    for call, message in (
        (lambda: named.score([("v1", "whale")]), "'whale'"),
        (lambda: named.top(source="whale"), "'whale'"),
        (lambda: named.score(("v1", "v2")), "a single pair"),
        (lambda: links.score([(0, 80)]), "80"),
        (lambda: ug.learning.predict_links(ug.directed_path(20)), "19 edges"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert links.top(3).target.tolist() == top.target[:3].tolist()


def test_the_plot_draws_the_top():
    links, seen, _, _ = food_web()
    G = ug.DirectedGraph(seen, coords=np.random.default_rng(0).random((80, 2)))
    ax = ug.plotting.plot_links(G, links, 4)[1]
    (lines,) = (drawn for drawn in ax.collections if "missing" in drawn.get_label())
    assert_allclose(lines.get_segments(), G.coords[links.top(4)[["source", "target"]]])


def test_a_complete_graph_lacks_nothing():
    with pytest.warns(ug.DataWarning, match="knows nothing"):
        links = ug.learning.predict_links(G := nx.complete_graph(9))
    assert links.top().empty
    assert ug.plotting.plot_links(G, links)[1].get_title().endswith("(0)")


def test_the_hole_in_a_directed_grid():
    grid = nx.DiGraph(nx.grid_2d_graph(10, 10).edges)
    grid.remove_edge((4, 4), (4, 5))
    top = ug.learning.predict_links(grid).top(10)
    assert ((4, 4), (4, 5)) in zip(top.source, top.target, strict=True)


def test_walks_are_products_of_transition_matrices_until_they_are_pruned(rng, monkeypatch):
    W, (i, j) = blocks([[0.1]], 50, rng)[0], np.nonzero(np.ones((50, 50)))
    steps = {">": W, "<": W.T, "-": W + W.T}

    def scores():
        found = walks.WalkScores(sparse.csr_array(W), is_directed=True).at(i, j)
        return np.array([values for _, values in found])

    monkeypatch.setattr(walks, "_CHUNK_ENTRIES", 400)
    exact = scores()
    for walk, found in zip(walks.WALKS, exact, strict=True):
        chances = functools.reduce(
            np.matmul, (steps[s] / steps[s].sum(1, keepdims=True).clip(1) for s in walk)
        )
        arrivals = steps[walk[-1]].sum(axis=0) + 1
        assert_allclose(found, np.log1p(chances / arrivals * arrivals.sum()).ravel(), atol=1e-5)
    monkeypatch.setattr(walks, "_PUSH_BUDGET", 0)
    monkeypatch.setattr(walks, "_MIN_PUSHES", 100)
    pruned = scores()
    assert (pruned <= exact + 1e-6).all()
    assert 0 < pruned.sum() < 0.99 * exact.sum()


def test_the_low_rank_scores_follow_their_dense_formulas(rng):
    W, identity = blocks(0.1 + 0.6 * np.eye(3, k=1), 30, rng)[0], np.eye(30)
    U, sigma, Vt = linalg.svd(W)
    hats = [M @ linalg.inv(M + sigma[10] ** 2 * identity) for M in (W @ W.T, W.T @ W)]
    found = low_rank.LowRankScores("binary", sparse.csr_array(W), 0)
    assert_allclose(found.block(np.arange(30), np.arange(30)), hats[0] @ W, atol=1e-5)
    odds = np.outer(W.sum(axis=1) + 1, W.sum(axis=0) + 1) / W.sum()
    scale, scores = np.sqrt(odds / (1 + odds) * W.sum()) / 30, dict(found.at(*np.nonzero(odds)))
    for name, expected in {
        "rank 4": (U[:, :4] * sigma[:4]) @ Vt[:4],
        "ridge 16": hats[0] @ W / np.outer(*(1 - hat.diagonal() for hat in hats)),
    }.items():
        actual = scores[f"low rank: binary, {name}"].reshape(30, 30)
        assert_allclose(actual, np.arcsinh(expected / scale), atol=1e-4)
    tall = sparse.csr_array(rng.normal(size=(200, 4)) @ rng.normal(size=(4, 90)))
    U, sigma, V = randomized_svd(tall, 10)
    assert_allclose((U * sigma) @ V.T, tall.toarray(), atol=1e-4)


def test_the_rates_are_those_of_the_draws(rng):
    W = sparse.csr_array(blocks([[0.15]], 20, rng)[0])
    hidden, counts, rates = np.tile([[0, 1]], (20_000, 1)), np.zeros((20, 20)), np.zeros((20, 20))
    trial = sampling._add_negatives(W, W, hidden, np.zeros(20), rng)
    drawn = trial.samplers >= sampling.NegativeSampler.UNIFORM
    np.add.at(counts, tuple(trial.pairs[drawn].T), 1)
    rates[tuple(trial.pairs[drawn].T)] = trial.rates[drawn]
    assert (np.abs(counts - rates) <= 4.5 * np.sqrt(rates)).all()


def test_the_logistic_fit_and_its_held_out_steps(rng):
    X, weights = rng.normal(size=(2000, 4)), rng.uniform(0.5, 2, 2000)
    y, folds = rng.random(2000) < special.expit(X @ [2, -1, 0, 0.5]), np.arange(2000) % 5

    def reference(rows):
        def loss(b):
            misfits = np.logaddexp(0, X @ b) - y * (X @ b)
            return weights[rows] @ misfits[rows] + logistic._RIDGE / 2 * b @ b

        return optimize.minimize(loss, np.zeros(4)).x

    model = logistic.LogisticProblem(np.where(y[:, None], X, -X), weights, np.zeros(2000))
    assert_allclose(fitted := model.fit(), reference(slice(None)), atol=3e-3)
    by_fold = model.approximate_cv_coefficients(folds, np.eye(5, dtype=bool), fitted)
    assert_allclose(by_fold[2], reference(folds != 2), atol=1e-2)
    halves = np.arange(2000) % 10
    together = np.equal.outer(np.arange(10) % 5, np.arange(10) % 5)
    assert_allclose(model.approximate_cv_coefficients(halves, together, fitted)[5:], by_fold)


@pytest.mark.parametrize("pattern", [np.eye(4), np.roll(np.eye(4), 1, axis=1), np.eye(4, k=1)])
def test_k_means_finds_the_groups_of_the_embedding_whatever_their_degrees(pattern, rng):
    groups, pull = np.arange(400) % 4, rng.pareto(3, (2, 400)) + 0.5
    W = 1.0 * (
        rng.random((400, 400)) < (0.004 + 0.15 * pattern)[groups][:, groups] * np.outer(*pull)
    )
    found = KMeans(4, n_init=5, random_state=0).fit_predict(ug.learning.embed(W))
    assert adjusted_rand_score(groups, found) > 0.9


def test_the_embedding_tells_sending_from_receiving_and_reads_weights(rng):
    """Vertices send by one grouping, and receive by another. All pairs have an edge."""
    sends, receives = np.arange(60) % 2, np.arange(60) // 30
    W = np.where(np.equal.outer(sends, receives), 20, 1) * rng.uniform(0.5, 1.5, (60, 60))
    points = ug.learning.embed(ug.DirectedGraph(W, labels=[f"v{n}" for n in range(60)]), 3)
    assert points.shape == (60, 6)
    for way, groups in (("sends", sends), ("receives", receives)):
        found = KMeans(2, n_init=5, random_state=0).fit_predict(points.filter(like=way))
        assert adjusted_rand_score(groups, found) == 1
    triangles = ug.learning.embed(np.kron(np.eye(2), np.ones((3, 3))))
    assert linalg.norm(triangles[0] - triangles[3]) > 1
    with pytest.raises(ValueError, match="no edges"):
        ug.learning.embed(np.eye(4))
