"""A fitted filler adapts to shifts in new data, and forecasts trend and season."""

import numpy as np
import pandas as pd
import pytest
from records import rms

import ugrm_pygsp as ug

pytestmark = pytest.mark.usefixtures("quick_fits")


def daily_cycles(rng, n_steps):
    return 5 * np.sin(2 * np.pi * np.arange(n_steps) / 24)[:, np.newaxis] + 0.3 * rng.normal(
        size=(n_steps, 4)
    )


CHANGES = {
    "below the floor": (lambda x: np.maximum(0, 2 + x), lambda x: x - 8),
    "a frost": (lambda x: x + 18, lambda x: x - 8),
    "a replaced sensor": (lambda x: x, lambda x: x + np.array([5, 0, 0, 0])),
    "a dry station": (lambda x: (10 + x) * [0, 1, 1, 1], lambda x: 10 + x),
    "a dry history": (lambda x: 0 * x, lambda x: 10 + x),
    "no longer cumulative": (
        lambda x: 0.1 * np.arange(200)[:, np.newaxis] + x / 900,
        lambda x: 30 + x,
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_fills_follow_a_distribution_shift(name, rng):
    before, after = CHANGES[name]
    filler, truth = (
        ug.GapFiller(outliers="trust").fit(before(daily_cycles(rng, 200))),
        after(daily_cycles(rng, 96)),
    )
    new = truth.copy()
    new[26:36, 0] = np.nan
    result = filler.fill(new)
    error = rms((result.signal - truth)[26:36, 0])
    assert error < 1
    assert error < 3 * result.fill_error


def test_a_forecast_is_robust_to_a_final_outlier(rng):
    truth = daily_cycles(rng, 296)
    filler, recent = ug.GapFiller().fit(truth[:200]), truth[200:].copy()
    clean = filler.forecast(recent, 6).signal
    recent[-1, 1] += 25
    assert abs(filler.forecast(recent, 6).signal - clean).max() < 1


def test_a_trend_is_extrapolated(rng):
    steps = np.arange(216)[:, np.newaxis]
    sales = (
        steps * [0.6, 1, 1.2] + 8 * np.sin(2 * np.pi * steps / 12) + 2 * rng.normal(size=(216, 3))
    )
    ahead = ug.GapFiller().fit(sales[:168]).forecast(sales[:168], 48).signal
    assert rms(ahead - sales[168:]) < 3


def test_rush_hours_follow_the_local_clock(rng):
    def counts(start, n_steps):
        times = pd.date_range(start, periods=n_steps, freq="h", tz="Europe/Paris")
        return pd.DataFrame(
            np.outer(20 + 200 * (times.hour == 8), [1, 2]) + rng.normal(size=(n_steps, 2)), times
        )

    filler = ug.GapFiller().fit(counts("2024-10-20", 240))  # the clocks go back within it
    assert filler.forecast(counts("2025-06-01 09:00", 12), 20).signal[0].idxmax().hour == 8
