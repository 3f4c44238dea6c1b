"""Sampling sets and interpolation, against dense least squares and random sets."""

import tracemalloc

import numpy as np
import pandas as pd
import paper
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from zoo import ZOO

import ugrm_pygsp as ug
from ugrm_pygsp.transform import _sampling as sampling

pytestmark = pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")
BASES = {
    "ugrm": lambda G: ug.compute_ugrm_svd(G, 0.4, 0.9, "separable"),
    **{name: getattr(ug.bases, name) for name in ug.bases.__all__ if name.islower()},
    "fractional": lambda G: ug.bases.fractional(ug.bases.symmetrised(G), 0.7),
}
del BASES["compare"]


def band_of(basis, M):
    if isinstance(basis, ug.Basis):
        return basis.V[:, :M]
    return basis.vectors[:, np.argsort(basis.frequencies, kind="stable")[:M]]


def sample_at(x, vertices):
    readings = np.full(x.shape, np.nan, x.dtype)
    readings[vertices] = x[vertices]
    return readings


def expected_error(Q, vertices):
    """Of least squares in orthonormal columns, under white noise of deviation 1."""
    return np.sum(linalg.svdvals(Q[vertices]).clip(min=1e-30) ** -2.0)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("shape", [(40,), (8, 5), (2, 4, 5)])
@pytest.mark.parametrize("name", BASES)
def test_exact_without_noise_and_least_squares_with_it(name, shape, is_complex, rng, monkeypatch):
    monkeypatch.setattr(sampling, "_CHUNK_ENTRIES", 1)
    Ws = [paper.random_weights(rng, n) for n in shape]
    Ws = [np.triu(W, 1) / len(W) for W in Ws] if name == "causal" else Ws
    basis = BASES[name](ug.cartesian_product(*Ws) if Ws[1:] else Ws[0])
    V = band_of(basis, 6)
    V = V if is_complex else np.hstack([V.real, V.imag])
    x = V @ rng.normal(size=(V.shape[1], 3)) * (1 + 2j if is_complex else 1)
    chosen = basis.sampling_set(6, 30)
    assert len(set(chosen)) == 30
    fewest = chosen[: np.linalg.matrix_rank(np.hstack([V.real, V.imag]), 1e-9)]
    assert_allclose(basis.interpolate(sample_at(x, fewest), 6), x, atol=1e-9)
    noisy = sample_at(x + 0.01 * rng.normal(size=x.shape), chosen)
    noisy[chosen[-1], 1] = np.nan
    for found, column in zip(basis.interpolate(noisy, 6).T, noisy.T, strict=True):
        is_read = ~np.isnan(column)
        assert_allclose(found, V @ linalg.lstsq(V[is_read], column[is_read], 1e-9)[0], atol=1e-9)


@pytest.mark.parametrize("name", ["ugrm", "magnetic", "eigen"])
def test_each_further_vertex_is_the_best_to_add(name, rng):
    basis = BASES[name](paper.random_weights(rng, 30))
    V = band_of(basis, 5)
    Q = linalg.orth(np.hstack([V.real, V.imag]))
    chosen = list(basis.sampling_set(5, 20))
    assert_array_equal(chosen[: Q.shape[1]], linalg.qr(Q.T, pivoting=True)[2][: Q.shape[1]])
    for count in range(Q.shape[1], 20):
        others = set(range(30)) - set(chosen[:count])
        assert chosen[count] == min(others, key=lambda v: expected_error(Q, [*chosen[:count], v]))


@pytest.mark.parametrize("graph", ZOO)
def test_the_greedy_set_beats_nine_random_sets_in_ten(graph, rng):
    basis = ug.compute_ugrm_svd(ZOO[graph])
    Q = basis.V[:, :8]
    for count in (8, 12, 24):
        random = [expected_error(Q, rng.permutation(len(Q))[:count]) for _ in range(50)]
        assert expected_error(Q, basis.sampling_set(8, count)) <= np.quantile(random, 0.1) + 1e-9


def test_labels(rng):
    stations = ug.DirectedGraph(paper.random_weights(rng, 5), labels=list("vwxyz"))
    basis = BASES["ugrm"](ug.cartesian_product(stations, ug.directed_path(4)))
    table = pd.DataFrame(rng.normal(size=(5, 4)), list("vwxyz"))
    signal = basis.bandlimit(table, 3, side="right").stack(future_stack=True)
    readings = signal[basis.sampling_set(3, 3)]
    for given in (readings, readings.to_dict()):
        assert_allclose(basis.interpolate(given, 3).sort_index(), signal)


def test_too_few_samples_are_refused(rng):
    W = paper.random_weights(rng, 12)
    with pytest.raises(ValueError, match="3 samples cannot determine 4 modes"):
        ug.compute_ugrm_svd(W).sampling_set(4, 3)
    with pytest.raises(ValueError, match="3 readings, but this band needs at least 4"):
        ug.compute_ugrm_svd(W).interpolate(sample_at(np.ones(12), [0, 1, 2]), 4)
    basis = ug.bases.magnetic(W)
    with pytest.warns(ug.DataWarning, match="a real signal needs 8"):
        chosen = basis.sampling_set(4, 5)
    x = basis.vectors[:, :4] @ rng.normal(size=4)
    assert_allclose(basis.interpolate(sample_at(x, chosen), 4), x)
    with pytest.raises(ValueError, match="at least 8, since its modes are complex"):
        basis.interpolate(sample_at(x.real, chosen), 4)


def test_a_set_that_cannot_determine_the_band_is_refused():
    G = ug.DirectedGraph(linalg.block_diag(np.eye(4, k=1), np.eye(2, k=1)), labels=list("abcdef"))
    with pytest.raises(ValueError, match=r"largest at '[ef]', '[ef]'\."):
        ug.bases.symmetrised(G).interpolate(dict.fromkeys("abcd", 1), 2)


def test_an_ill_conditioned_set_warns_unless_the_residual_is_zero(rng):
    basis = ug.compute_ugrm_svd(ug.directed_path(40))
    x = basis.V[:, :4].sum(axis=1)
    assert_allclose(basis.interpolate(sample_at(x, slice(8)), 4), x, atol=1e-6)
    for readings in (
        sample_at(x + 0.01 * rng.normal(size=40), slice(8)),
        sample_at(x, [0, 4, 8, 12]),
    ):
        with pytest.warns(ug.AccuracyWarning, match="barely determine"):
            basis.interpolate(readings, 4)


def test_a_separable_band_is_never_formed(rng):
    G = ug.cartesian_product(ug.knn_graph(rng.random((300, 2))), ug.directed_path(1000))
    basis = G.compute_ugrm_svd(method="separable", n_modes=100)
    x = basis.bandlimit(rng.normal(size=G.N), 100, side="right")
    tracemalloc.start()
    found = basis.interpolate(sample_at(x, basis.sampling_set(100, 110)), 100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(found, x, atol=1e-10)
    assert peak < 8 * G.N * 100 / 4
