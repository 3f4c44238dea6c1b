"""Joint filters, against the dense formula."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose
from scipy import fft

import ugrm_pygsp as ug


def kernel(sigma, f):
    return 1 / (1 + sigma + 9 * sigma * f + f**2)


@pytest.mark.parametrize("side", ["both", "right", "left"])
@pytest.mark.parametrize("time", [ug.directed_path, ug.directed_cycle])
def test_the_dense_formula(time, side, rng):
    W, X = (
        paper.random_weights(rng, 5),
        rng.normal(size=(5, 9, 2)) + 1j * rng.normal(size=(5, 9, 2)),
    )
    U, sigma, Vt = np.linalg.svd(paper.ugrm(W, 0.4, 0.9, "in"))
    T, f = fft.fft(np.eye(9), norm="ortho"), np.abs(fft.fftfreq(9))
    if time is ug.directed_path:
        T, f = fft.dct(np.eye(9), axis=0, norm="ortho"), np.arange(9) / 18
    gains = kernel(sigma[:, np.newaxis], f).reshape(-1, 1)
    bases = [np.kron(B.T, T) for B in {"both": [U, Vt.T], "left": [U], "right": [Vt.T]}[side]]
    true = np.mean([B.conj().T @ (gains * (B @ X.reshape(45, 2))) for B in bases], axis=0)
    G = ug.cartesian_product(ug.DirectedGraph(W), time(9))
    assert_allclose(
        ug.filter_joint(G, X, kernel, 0.4, 0.9, side=side).reshape(45, 2), true, atol=1e-10
    )


def test_a_complex_gain_delays_a_long_record(rng):
    G = ug.cartesian_product(ug.directed_cycle(20_001), ug.knn_graph(rng.random((3, 2))))
    X = rng.normal(size=G.shape)
    delayed = ug.filter_joint(G, X, lambda sigma, f: np.exp(-6j * np.pi * f))
    assert_allclose(delayed, np.roll(X, 3, axis=0), atol=1e-9)


def test_bad_kernels(field):
    G, X, _ = field
    for bad, message in (
        (lambda s, f: s[0], "each pair"),
        (lambda s, f: np.where(f, 1, np.inf), "f = 0"),
        (3, "function"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            ug.filter_joint(G, X, bad)


def test_a_complex_gain_delays_a_record_on_a_path_and_reflects_its_start(rng):
    G, X = ug.cartesian_product(ug.directed_cycle(3), ug.directed_path(9)), rng.normal(size=(3, 9))
    delayed = ug.filter_joint(G, X, lambda sigma, f: np.exp(-2j * np.pi * f * 2))
    assert_allclose(delayed, X[:, [1, 0, 0, 1, 2, 3, 4, 5, 6]])
