"""Weights on the factors, one side of the band, and the search for both."""

import pickle

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import factor_modes

EVERYTHING, QUIET = ("angle", "weights", "side"), {"progress": False}


def limited(G, signal, best):
    weighted = ug.cartesian_product(*G.factors, weights=best.weights)
    basis = weighted.compute_ugrm_svd(best.alpha, best.k, best.method)
    return basis, basis.bandlimit(signal, best.bandwidth, side=best.side)


@pytest.mark.parametrize("side", ["both", "right", "left"])
@pytest.mark.parametrize("method", ["joint", "separable"])
@pytest.mark.parametrize(("alpha", "k"), [(0.43, 0.86), (0.7, 0.1)])
def test_weights_and_sides_follow_the_equations(alpha, k, method, side, rng):
    A, B, x = paper.random_weights(rng, 4), paper.random_weights(rng, 5), rng.normal(size=20)
    G = ug.cartesian_product(ug.DirectedGraph(A), ug.DirectedGraph(B), weights=(0.5, 30))
    U, _, V = paper.basis([0.5 * A, 30 * B], alpha, k, method)
    U, V = {"both": (U, V), "right": (V, V), "left": (U, U)}[side]
    basis, expected = G.compute_ugrm_svd(alpha, k, method), paper.bandlimit(U, V, x, 7)
    assert_allclose(basis.bandlimit(x, 7, side=side), expected, atol=1e-10)
    kept = np.linalg.norm(paper.transform(U, V, x)[:, :7]) / np.linalg.norm(x)
    assert basis.energy_ratio(x, 7, side=side) == pytest.approx(kept)
    assert np.linalg.norm(x - expected) <= basis.error_bound(x, 7, side=side) < np.inf


def test_weighted_products_keep_their_labels_and_are_stored(tmp_path):
    time = ug.directed_path(3, labels="xyz")
    G = ug.cartesian_product(ug.directed_cycle(3), time, weights=np.array([1, 30]))
    assert (time.W.max(), G.factors[1].W.max(), G.factors[1].labels) == (1, 30, time.labels)
    G.save(tmp_path / "g.gml")
    for copy in (ug.DirectedGraph.load(tmp_path / "g.gml"), pickle.loads(pickle.dumps(G))):
        assert_array_equal(copy.W.toarray(), G.W.toarray())
    for weights in (30, (1, 2, 3), (1, 0), (1, np.nan)):
        with pytest.raises(ValueError, match="weights"):
            ug.cartesian_product(time, time, weights=weights)


@pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")
@pytest.mark.parametrize("search", ["angle", "square"])
@pytest.mark.parametrize(
    ("method", "objective"),
    [("separable", "snr"), ("separable", "bae"), ("separable", "energy"), ("joint", "sure")],
)
def test_the_best_is_what_the_user_gets(method, objective, search, rng):
    G, clean = ug.experiments.paper_case("synthetic", 8, 9, n_neighbors=3)
    noisy = clean + rng.normal(scale=0.1, size=G.shape)
    options = {"clean": clean, "objective": objective, "method": method, "search": search, **QUIET}
    first = ug.tune(G, noisy, 9, vary=EVERYTHING, max_evals=6, **options)
    best = ug.tune(G, noisy, 9, vary=EVERYTHING, max_evals=9, resume=first, **options)
    assert_array_equal(best.history[:6].weight_2, first.history.weight_2)
    basis, estimate = limited(G, noisy, best)
    scores = {
        "snr": ug.metrics.snr(estimate, clean),
        "bae": ug.metrics.bae(estimate, clean),
        "energy": basis.energy_ratio(clean, 9, side=best.side),
        "sure": np.sum((noisy - estimate) ** 2),
    }
    assert best.score == pytest.approx(scores[objective])
    plain = ug.tune(G, noisy, 9, max_evals=4, **options)
    assert (plain.weights, plain.side) == ((1, 1), "both")
    assert (best.score > plain.score) == (objective in ("snr", "energy"))
    with pytest.raises(ValueError, match="vary="):
        ug.tune(G, noisy, 9, resume=first, **options)


def test_a_separable_search_decomposes_each_factor_once_an_angle(field, monkeypatch):
    calls, decompose = [], factor_modes.decompose
    monkeypatch.setattr(factor_modes, "decompose", lambda *job: calls.append(1) or decompose(*job))
    best = ug.tune(field[0], field[2], 40, method="separable", vary="weights", **QUIET)
    assert (best.alpha, best.k, best.side) == (0.5, 1, "both")
    assert len(calls) == 8  # the trial, twice more to confirm it, and its curve for the plot


@pytest.mark.parametrize(("name", "least"), [("sst", 23), ("pm25", 8), ("covid", 5.3)])
def test_weights_beat_the_papers_band_limit(name, least, real_data, rng):
    G, clean = ug.experiments.paper_case(name)
    noisy = clean + rng.normal(scale=0.1, size=G.shape)
    best = ug.tune(G, noisy, 40, method="separable", vary=EVERYTHING, **QUIET)
    assert ug.metrics.snr(limited(G, noisy, best)[1], clean) > least


def test_bad_variables(field):
    for G, vary in ((field[0], "colour"), (field[0], ()), (field[0].factors[0], "weights")):
        with pytest.raises(ValueError, match="vary"):
            ug.tune(G, np.ones(G.shape), 3, vary=vary)
