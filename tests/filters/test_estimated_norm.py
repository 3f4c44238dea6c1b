"""The polynomial on an estimated norm meets the tolerance, however wrong the estimate is."""

import numpy as np
import paper
import pytest

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import spectral_bounds
from ugrm_pygsp.filters import _planning as planning
from ugrm_pygsp.filters._chebyshev import PolynomialFilter

G = ug.knn_graph(np.random.default_rng(0).random((400, 2)))
KERNELS = [lambda s: np.exp(-(s**2)), lambda s: 1j / (1 + s**2)]


@pytest.fixture
def orders(monkeypatch):
    """The orders of the polynomials that are applied."""
    found, analyse = [], PolynomialFilter.analyse

    def watched(self, *given):
        found.append(self.coefficients.shape[1])
        return analyse(self, *given)

    monkeypatch.setattr(PolynomialFilter, "analyse", watched)
    monkeypatch.setattr(planning, "MIN_PARALLEL_SIZE", 0)
    monkeypatch.setattr(spectral_bounds, "_MIN_SIZE_RATIO", 1)
    return found


@pytest.mark.parametrize("is_directed", [True, False])
@pytest.mark.parametrize("above", [1.08, 0.999, 0.99, 0.97, 0.9, 0.3])
def test_any_estimate_meets_the_tolerance(above, is_directed, orders, rng, monkeypatch):
    monkeypatch.setattr(spectral_bounds, "_SAFETY_FACTOR", above)
    W = (G.W if is_directed else G.W + G.W.T).toarray()
    U, sigma, V = paper.basis([W], 0.5, 1)
    expected = [paper.apply_gains(U, V, kernel(sigma), np.eye(400)) for kernel in KERNELS]
    for x in (
        rng.normal(size=400),
        np.ones(400),
        *(V[:, 0] + 10.0**-n * V[:, -1] for n in range(7)),
    ):
        found = ug.filter_signal(W, 1e200 * x, KERNELS, solver="chebyshev", side="both") / 1e200
        assert np.linalg.norm(found.T - np.dot(expected, x), axis=1).max() < 1e-6 * np.linalg.norm(
            x
        )


def test_a_good_estimate_saves_terms_and_a_bad_one_is_caught(orders, rng, monkeypatch):
    x = rng.normal(size=400)
    ug.filter_signal(G, x, KERNELS[0], solver="chebyshev")
    monkeypatch.setattr(spectral_bounds, "_SAFETY_FACTOR", 0.6)
    ug.filter_signal(G, x, KERNELS[0], solver="chebyshev")
    good, bad, safe = orders
    assert bad < good < safe - 2


def test_a_kernel_that_changes_above_the_estimate_meets_the_tolerance(orders, monkeypatch):
    """The last term is small for this signal, so only the check of the kernel can see the error."""
    monkeypatch.setattr(spectral_bounds, "_SAFETY_FACTOR", 0.99)
    _, sigma, V = paper.basis([G.W.toarray()], 0.5, 1)
    x = V[:, 200] + 1e-4 * V[:, -1]

    def kernel(s):
        return np.exp(-(s**2)) + np.exp(-(((s / sigma[-1] - 1) / 0.002) ** 2))

    found = ug.filter_signal(G, x, kernel, solver="chebyshev", side="right", max_order=10_000)
    assert np.linalg.norm(found - paper.apply_gains(V, V, kernel(sigma), x)) < 1e-6
