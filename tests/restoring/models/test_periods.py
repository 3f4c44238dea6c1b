"""The search for periods."""

import numpy as np
import pytest
import records

from ugrm_pygsp.restoring._models.periods import _running_median, find_periods


@pytest.mark.parametrize(
    ("day", "weekly", "expected"), [(24, 1, (24, 168)), (37, 0, (37,)), (None, 0, ())]
)
@pytest.mark.parametrize("seed", range(3))
def test_periods_are_found(day, weekly, expected, seed):
    rng, steps = np.random.default_rng(seed), np.arange(1500)
    series = records.simulate(0.9 * np.eye(8), 1500, rng)
    series += records.simulate(0.95 * np.eye(1), 1500, rng)
    if day:
        series += (
            12
            * np.exp(2 * np.cos(2 * np.pi * steps / day) - 2)
            * (1 - 0.7 * weekly * (steps // day % 7 > 4))
        )
    assert find_periods(series, np.ones(series.shape, bool)) == expected


@pytest.mark.parametrize("length", [28, 43, 200])
def test_running_median_reflects_at_the_ends(length):
    values = np.random.default_rng(length).random(length)
    around = (np.arange(length)[:, np.newaxis] + np.arange(-45, 46)) % (2 * length - 2)
    mirrored = np.minimum(around, 2 * length - 2 - around)
    assert np.array_equal(_running_median(values, 91), np.median(values[mirrored], axis=1))


def test_annual_period_is_found_despite_long_gaps(rng):
    days = np.arange(2191)
    values = 10 * np.sin(2 * np.pi * days / 365) + 2 * records.persistent(rng, 1, 2191, 0.7)
    values[:, np.r_[380:530, 930:1080, 1500:1650]] = np.nan
    (period,) = find_periods(records.linear(values), ~np.isnan(values))
    assert abs(period - 365) <= 2
    walks = rng.normal(size=(20, 1, 2191)).cumsum(axis=2)
    assert sum(bool(find_periods(walk, np.isfinite(walk))) for walk in walks) <= 1
