"""The search, against sweeps and against its documented guarantees."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp.tuning._objectives import Objective

pytestmark = pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")

QUICK = {"method": "separable", "max_evals": 40, "progress": False}


@pytest.mark.parametrize("search", ["angle", "square"])
@pytest.mark.parametrize("method", ["joint", "separable"])
@pytest.mark.parametrize("objective", ["snr", "bae", "energy", "sure"])
def test_score_repeats_and_beats_the_classical_operators(objective, method, search, rng):
    G, clean = ug.experiments.paper_case("synthetic", 10, 10)
    noisy = clean + rng.normal(scale=0.1, size=G.shape)

    def score(parameters):
        basis = G.compute_ugrm_svd(*parameters, method)
        estimate = basis.bandlimit(noisy, 12)
        return {
            "snr": ug.metrics.snr(estimate, clean),
            "bae": ug.metrics.bae(estimate, clean),
            "energy": basis.energy_ratio(clean, 12),
            "sure": ((noisy - estimate) ** 2).sum() + 0.1**2 * (2 * 12 - 100),
        }[objective]

    options = QUICK | {"method": method, "objective": objective, "search": search, "sigma": 0.1}
    best = ug.tune(G, noisy, 12, clean=None if objective == "sure" else clean, **options)
    assert best.score == pytest.approx(score((best.alpha, best.k)), abs=1e-10)
    sign = 1 if objective in ("snr", "energy") else -1
    assert all(sign * (best.score - score(p)) > -1e-10 for p in ug.CLASSICAL.values())
    assert len(best.history) == 40
    assert best.history.stage[:4].tolist() == list(ug.CLASSICAL)
    assert "tpe" in best.history.stage


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", ["sst", "pm25", "covid"])
def test_the_score_is_within_a_twentieth_of_a_decibel_of_a_sweep(real_data, name, seed):
    data, rng = ug.datasets.load(name), np.random.default_rng(seed)
    rows = rng.choice(len(data.values), 20, replace=False)
    clean = data.values[rows, 50:70] / data.values[rows, 50:70].max()
    noisy = clean + rng.normal(scale=0.1, size=clean.shape)
    G = ug.cartesian_product(ug.knn_graph(data.coords[rows]), ug.directed_path(20))

    def snr_at(angle):
        alpha = np.cos(angle) / (np.cos(angle) + abs(np.sin(angle)))
        parts = [np.linalg.svd(paper.ugrm(W, alpha, float(angle < 0))) for W in weights]
        (U1, first, V1), (U2, second, V2) = parts
        ranks = np.add.outer(first, second) * (1 if angle < 0 else -1)
        band = ranks <= np.sort(ranks, None)[39]
        sides = [A @ (band * (A.T @ noisy @ B)) @ B.T for A, B in ((U1, U2), (V1.T, V2.T))]
        return ug.metrics.snr(sum(sides) / 2, clean) if band.sum() == 40 else -np.inf

    weights = [factor.W.toarray() for factor in G.factors]
    sweep = max(map(snr_at, np.radians(np.linspace(-90, 90, 1000))))
    best = ug.tune(G, noisy, 40, clean=clean, method="separable", progress=False)
    assert sweep - 0.05 < best.score < sweep + 0.5


def test_sure_is_unbiased(field, rng):
    G, clean, _ = field
    noisy = clean[..., None] + rng.normal(scale=0.1, size=(*G.shape, 400))
    best = ug.tune(G, noisy, 48, sigma=0.1, **QUICK | {"max_evals": 4})
    U, _, V = paper.basis([f.W.toarray() for f in G.factors], best.alpha, best.k, "separable")
    errors = paper.bandlimit(U, V, noisy.reshape(G.N, -1), 48) - clean.reshape(-1, 1)
    assert best.score == pytest.approx((errors**2).sum(), rel=0.03)


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_seeds_repeat_and_leave_the_global_generator_alone(seed, field):
    G, _, noisy = field
    before = np.random.get_state()  # noqa: NPY002
    first, again, other = (ug.tune(G, noisy, 40, rng=seed(n), **QUICK) for n in (1, 1, 2))
    assert_array_equal(first.history, again.history)
    assert (first.history.angle != other.history.angle).any()
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@pytest.mark.parametrize("finished", [2, 10, 27, 35])
def test_ctrl_c_keeps_the_trials(finished, field, monkeypatch):
    G, _, noisy = field
    whole, score, calls = ug.tune(G, noisy, 40, **QUICK), Objective.__call__, iter(range(99))

    def interrupting(*arguments, **options):
        if next(calls) == finished:
            raise KeyboardInterrupt
        return score(*arguments, **options)

    monkeypatch.setattr(Objective, "__call__", interrupting)
    with pytest.warns(UserWarning, match="interrupted"):
        best = ug.tune(G, noisy, 40, **QUICK)
    assert best.interrupted
    assert_array_equal(best.history.angle, whole.history.angle[:finished])
    assert best.score == best.history.score.min()


@pytest.mark.filterwarnings("error")
def test_quiet_and_leaves_the_graph_alone(capsys, rng):
    G, x = ug.directed_cycle(12), rng.normal(size=12)
    basis = G.compute_ugrm_svd(0.3, 0.2)
    ug.tune(G, x, 2, **QUICK)  # every trial cuts a tie
    assert capsys.readouterr() == ("", "")
    assert_array_equal(G.gft_svd(x), basis.transform(x))


def test_bad_input(field):
    G, clean, noisy = field
    with pytest.raises(ValueError, match="needs clean"):
        ug.tune(G, noisy, 40, objective="snr")
    with pytest.raises(ValueError, match="max_evals must be at least 4"):
        ug.tune(G, noisy, 40, max_evals=3)
    with pytest.raises(ValueError, match="clean has shape"):
        ug.tune(G, noisy, 40, clean=clean[..., None])
    with pytest.raises(ValueError, match="no edges"):
        ug.tune(ug.DirectedGraph(np.zeros((3, 3))), [1, 2, 3], 1, **QUICK)
