"""A model counts only as far as its tests reached."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from ugrm_pygsp.restoring._filling.covariates import Covariates
from ugrm_pygsp.restoring._filling.stacking import BasePredictions, Stack


def test_a_model_that_runs_away_is_drawn_back(rng):
    ones, zeros = np.ones(400), np.zeros(400)
    covariates = Covariates(ones, zeros[:, np.newaxis], zeros.astype(int), ones, ones, zeros, ones)
    good = rng.uniform(-1, 1, 400)
    truth = good + 0.01 * rng.normal(size=400)
    truth[:2] = 1e4  # showers that no model foresaw
    tested = BasePredictions(
        {"lagged": good, "linear": zeros, "neighbours": zeros}, covariates, truth
    )
    stack = Stack.fit(tested, 1, "median")
    unbounded = replace(stack, reaches=None)
    assert_allclose(stack.predict(tested).values, unbounded.predict(tested).values)
    wild = tested._replace(predictions=tested.predictions | {"lagged": 500 * ones})
    assert stack.predict(wild).values.max() < 1 < 100 < unbounded.predict(wild).values.min()


def held_out(truth, n_tests, **predictions):
    """Entries that are all alike, and together worth `n_tests`. The safe models say 0."""
    ones, zeros = np.ones(len(truth)), np.zeros(len(truth))
    weights = ones * n_tests / len(truth)
    covariates = Covariates(
        ones, zeros[:, np.newaxis], zeros.astype(int), ones, weights, zeros, ones
    )
    return BasePredictions({"linear": zeros, "neighbours": zeros} | predictions, covariates, truth)


def filled(tested, name, value):
    asked = tested.predictions | {name: np.full(len(tested.truth), value)}
    return Stack.fit(tested, 1, "median").predict(tested._replace(predictions=asked)).values


def test_a_small_gain_earns_trust_only_in_many_tests(rng):
    signal = rng.normal(size=400)
    truth = signal + 2 * rng.normal(size=400)
    few, many = (filled(held_out(truth, n, kriging=signal), "kriging", 3.0) for n in (4, 400))
    assert few.max() < 0.6
    assert many.min() > 2


def test_a_model_earns_no_reach_by_being_wrong(rng):
    truth = rng.uniform(-1, 1, 4000)
    lagged = np.append(50, truth[1:])
    truth[1:20] = 100  # showers that no model foresaw
    assert filled(held_out(truth, 400, lagged=lagged), "lagged", 50.0).max() < 0.5


def test_showers_that_all_miss_do_not_sway_the_weights(rng):
    good = rng.uniform(-1, 1, 400)
    truth = np.append([1e4, 1e4], good[2:])
    assert_allclose(filled(held_out(truth, 400, lagged=good), "lagged", 1.0), 1, atol=0.05)
