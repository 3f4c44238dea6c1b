"""A loss of the user's own."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug

OPTIONS = {"method": "separable", "max_evals": 30, "progress": False}


def test_a_custom_loss_matches_the_built_in_objective(field):
    G, clean, noisy = field

    def loss(basis):
        return -ug.metrics.snr(basis.bandlimit(noisy, 40), clean)

    named, own = (ug.tune(G, noisy, 40, clean=clean, objective=o, **OPTIONS) for o in ("snr", loss))
    assert_allclose(own.history.angle, named.history.angle)
    assert_allclose(own.history.score, -named.history.score)
    assert pickle.loads(pickle.dumps(own)).objective == "custom"
    assert ug.plotting.plot_tuning(own)[1].get_ylabel() == "loss"
    more = ug.tune(
        G, noisy, 40, objective=loss, clean=clean, resume=own, **OPTIONS | {"max_evals": 34}
    )
    assert len(more.history) == 34
    with pytest.raises(ValueError, match="or loss"):
        ug.tune(G, noisy, 40, objective=lambda basis: 1, clean=clean, resume=own, **OPTIONS)


def test_it_gets_the_whole_basis_with_its_weights(field):
    G, clean, _ = field

    def loss(basis):
        return np.abs(basis.transform(clean) * basis.sigma / basis.sigma.max()).sum()

    best = ug.tune(G, clean, 5, objective=loss, vary="weights", **OPTIONS)
    weighted = ug.cartesian_product(*G.factors, weights=best.weights)
    assert best.score == pytest.approx(loss(weighted.compute_ugrm_svd(method="separable")))
    assert best.score < loss(G.compute_ugrm_svd(method="separable"))


def test_on_a_large_matrix_it_gets_the_band():
    G = ug.directed_path(1001)
    assert ug.tune(G, np.ones(1001), 3, objective=lambda b: b.n_modes, max_evals=4).score == 3


def test_a_bad_loss(field):
    G, _, noisy = field
    with pytest.raises(TypeError, match=r"one real number.*shape \(480,\)"):
        ug.tune(G, noisy, 40, objective=lambda basis: basis.sigma, **OPTIONS)
    with pytest.raises(ValueError, match='leave "side" out'):
        ug.tune(G, noisy, 40, objective=lambda basis: 0, vary="side")
    with pytest.raises(ValueError, match="infinite in every trial"):
        ug.tune(G, None, 40, objective=lambda basis: np.inf, **OPTIONS)
    with pytest.warns(ug.AccuracyWarning, match="loss was NaN"):
        best = ug.tune(G, noisy, 40, objective=lambda b: b.k if b.k else np.nan, **OPTIONS)
    assert best.score == 0.5
