"""A model counts only as far as its tests reached."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from ugrm_pygsp._restoring.filling.covariates import Covariates
from ugrm_pygsp._restoring.filling.stacking import BasePredictions, Stack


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
