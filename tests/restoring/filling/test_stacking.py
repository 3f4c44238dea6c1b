"""Stacking limits each model to the range in which held-out errors support it."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from ugrm_pygsp.restoring._filling.covariates import Covariates
from ugrm_pygsp.restoring._filling.stacking import BasePredictions, Stack


def test_a_prediction_beyond_the_trust_radius_is_shrunk(rng):
    ones, zeros = np.ones(400), np.zeros(400)
    covariates = Covariates(ones, zeros[:, np.newaxis], zeros.astype(int), ones, ones, zeros, ones)
    good = rng.uniform(-1, 1, 400)
    truth = good + 0.01 * rng.normal(size=400)
    truth[:2] = 1e4  # extreme values that no model predicts
    base = BasePredictions(
        {"lagged": good, "linear": zeros, "neighbours": zeros}, covariates, truth
    )
    stack = Stack.fit(base, 1, "median")
    unbounded = replace(stack, trust_radii=None)
    assert_allclose(stack.predict(base).values, unbounded.predict(base).values)
    diverged = base._replace(predictions=base.predictions | {"lagged": 500 * ones})
    assert stack.predict(diverged).values.max() < 1 < 100 < unbounded.predict(diverged).values.min()


def held_out(truth, sample_size, **predictions):
    """Entries with equal covariates and this effective size. The bounding models predict 0."""
    ones, zeros = np.ones(len(truth)), np.zeros(len(truth))
    weights = ones * sample_size / len(truth)
    covariates = Covariates(
        ones, zeros[:, np.newaxis], zeros.astype(int), ones, weights, zeros, ones
    )
    return BasePredictions({"linear": zeros, "neighbours": zeros} | predictions, covariates, truth)


def filled(base, name, value):
    """Fit a stack to `base`, and return its result when the model `name` predicts `value`."""
    changed = base.predictions | {name: np.full(len(base.truth), value)}
    return Stack.fit(base, 1, "median").predict(base._replace(predictions=changed)).values


def test_a_small_gain_widens_the_margin_only_in_a_large_sample(rng):
    signal = rng.normal(size=400)
    truth = signal + 2 * rng.normal(size=400)
    few, many = (filled(held_out(truth, n, kriging=signal), "kriging", 3.0) for n in (4, 400))
    assert few.max() < 0.6
    assert many.min() > 2


def test_wrong_predictions_do_not_widen_the_trust_radius(rng):
    truth = rng.uniform(-1, 1, 4000)
    lagged = np.append(50, truth[1:])
    truth[1:20] = 100  # extreme values that no model predicts
    assert filled(held_out(truth, 400, lagged=lagged), "lagged", 50.0).max() < 0.5


def test_errors_that_all_models_share_do_not_affect_the_weights(rng):
    good = rng.uniform(-1, 1, 400)
    truth = np.append([1e4, 1e4], good[2:])
    assert_allclose(filled(held_out(truth, 400, lagged=good), "lagged", 1.0), 1, atol=0.05)
