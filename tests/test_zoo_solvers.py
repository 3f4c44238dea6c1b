"""The zoo through each solver path of the filters and of the basis, also with wide weights."""

import warnings

import numpy as np
import paper
import pytest
from examples import assert_singular_triplets
from scipy import linalg
from zoo import ZOO

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import selection, spectral_bounds
from ugrm_pygsp.filters import _chebyshev, _krylov, _planning

#: The settings of `_planning` that send a small graph down each path of `filter_signal`.
FILTER_PATHS = {
    "exact": {},
    "polynomial": {"_LARGEST_EXACT": 0, "MIN_PARALLEL_SIZE": 0},
    "sparse LU": {"_LARGEST_EXACT": 0, "_DEEP": -1, "_MAX_SECONDS": np.inf},
    "Lanczos": {"_LARGEST_EXACT": 0, "_MAX_SECONDS": 0},
}


def with_wide_weights(W, rng, decades):
    return W * 10 ** rng.uniform(0, decades, W.shape)


def filter_and_warnings(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ug.filter_signal(*args, **options)
    return result, {warning.category for warning in caught}


@pytest.mark.parametrize("graph", ZOO)
@pytest.mark.parametrize("path", FILTER_PATHS)
def test_each_path_of_the_filters_meets_its_tolerance(path, graph, rng, monkeypatch):
    """Except for the polynomial, the kernels are narrow beside the largest sigma."""
    for name, value in FILTER_PATHS[path].items():
        monkeypatch.setattr(_planning, name, value)
    monkeypatch.setattr(spectral_bounds, "_MIN_SIZE_RATIO", 1)
    calls = []
    owner, method = {
        "exact": (_planning.FilterProblem, "exact"),
        "polynomial": (_chebyshev.PolynomialFilter, "analyse"),
        "sparse LU": (_planning._RationalFilter, "_lu_filter"),
        "Lanczos": (_krylov.KrylovFilter, "analyse"),
    }[path]
    original = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *args: calls.append(1) or original(*args))

    W = with_wide_weights(ZOO[graph], rng, 4)
    (U, sigma, V), x = paper.basis([W], 0.5, 1), 3 + rng.normal(size=len(W))
    width = sigma[-1] / (5 if path == "polynomial" else 2000)
    bank = [
        lambda s: np.exp(-((s / width) ** 2)),
        lambda s: (s / width) ** 2 / (1 + (s / width) ** 4),
    ]
    found = ug.filter_signal(W, x, bank, side="both")
    assert calls
    for band, kernel in zip(found.T, bank, strict=True):
        expected = paper.apply_gains(U, V, kernel(sigma), x)
        assert linalg.norm(band - expected) < 1e-6 * linalg.norm(x)


@pytest.mark.parametrize("solver", ["auto", "chebyshev"])
def test_a_passband_between_the_first_nodes_is_not_lost(solver, rng, monkeypatch):
    monkeypatch.setattr(_planning, "_LARGEST_EXACT", 0)
    W, x = ZOO["ring"].copy(), rng.normal(size=60)
    W[0, 1] = 1e7
    _, sigma, V = paper.basis([W], 0.5, 1)

    def kernel(s):
        return s**2 * np.exp(-(s**2))

    found, warned = filter_and_warnings(W, x, kernel, side="right", solver=solver)
    if solver == "chebyshev":
        assert warned == {ug.AccuracyWarning}
    else:
        assert linalg.norm(found - paper.apply_gains(V, V, kernel(sigma), x)) < 1e-6 * linalg.norm(
            x
        )


def test_a_passband_that_no_sample_meets_gets_a_warning(rng):
    with pytest.warns(ug.AccuracyWarning, match="0 at every sigma"):
        ug.filter_signal(
            ZOO["ring"], np.ones(60), lambda s: abs(s - 0.6) < 1e-9, solver="chebyshev"
        )


@pytest.mark.parametrize("weight", [1e3, 1e13, 1e17])
def test_the_exact_filter_is_right_or_warns_beside_a_huge_weight(weight, rng):
    """The two components do not interact, so the ring alone gives the true result."""
    W, x = linalg.block_diag(ZOO["ring"], [[0, weight], [0, 0]]), rng.normal(size=62)
    found, warned = filter_and_warnings(W, x, lambda s: np.exp(-s), side="right")
    _, sigma, V = paper.basis([ZOO["ring"]], 0.5, 1)
    error = linalg.norm(found[:60] - paper.apply_gains(V, V, np.exp(-sigma), x[:60]))
    assert (error < 1e-6, warned) == (
        (True, set()) if weight < 1e9 else (False, {ug.AccuracyWarning})
    )


@pytest.mark.parametrize(
    "kernel", [np.sqrt, lambda s: s == 0, lambda s: s < 0.5, lambda s: (s > 0) / (s + (s == 0))]
)
def test_a_cusp_or_a_jump_is_no_loss_of_accuracy(kernel, rng):
    for W in ZOO["ring"], ZOO["tree"]:
        assert not filter_and_warnings(W, rng.normal(size=len(W)), kernel, side="right")[1]


def test_lanczos_does_not_stop_while_its_result_is_still_zero(rng, monkeypatch):
    """The Ritz values reach the passband only after hundreds of steps."""
    for name, value in FILTER_PATHS["Lanczos"].items():
        monkeypatch.setattr(_planning, name, value)
    monkeypatch.setattr(
        _krylov.KrylovFilter, "_steps_to_next_check", lambda self, count: 10 + count
    )
    W, x = with_wide_weights(1.0 * (rng.random((150, 150)) < 0.03), rng, 4), np.arange(150.0)
    _, sigma, V = paper.basis([W], 0.5, 1)
    expected = paper.apply_gains(V, V, np.exp(-4 * sigma**2), x)
    found = ug.filter_signal(W, x, lambda s: np.exp(-4 * s**2), side="right")
    assert linalg.norm(found - expected) < 1e-6 * linalg.norm(x)


@pytest.mark.parametrize("graph", ZOO)
@pytest.mark.parametrize("decades", [0, 6])
@pytest.mark.parametrize("path", ["dense", "gram", "full gram", "iterative", "split", "kronecker"])
@pytest.mark.filterwarnings("ignore:All .* modes asked for are null")
def test_each_path_of_the_basis_gives_singular_triplets(path, decades, graph, rng, monkeypatch):
    for name in (
        "_MAX_DENSE_SIZE",
        "_MIN_FULL_GRAM",
        *["_MIN_ITERATIVE_SIZE"] * (path == "iterative"),
    ):
        monkeypatch.setattr(selection, name, 0)
    W = with_wide_weights(ZOO[graph][:120, :120], rng, decades)
    if path in ("split", "kronecker"):
        time = np.roll(np.eye(3), 1, axis=1)
        G = ug.cartesian_product(*((W, time) if path == "split" else (W + W.T, time + time.T)))
    else:
        G = ug.DirectedGraph(W)
    n_modes = {"gram": len(W) // 4, "iterative": 3}.get(path)
    for alpha, k in (0.5, 1), (0.3, 0.2):
        solver = "dense" if path == "dense" else "auto"
        assert_singular_triplets(
            G, ug.compute_ugrm_svd(G, alpha, k, n_modes=n_modes, solver=solver)
        )
