"""Fitted time grids extrapolate as pandas' date ranges do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ugrm_pygsp._signals import Grid, regular_grid

ZONE, OFFSETS = "Europe/Paris", pd.offsets
HOURS = pd.date_range("2024-03-10", "2024-03-31 11:00", freq="h", tz=ZONE)
FIRSTS = pd.date_range("2001", periods=46, freq="MS")
CALENDARS = {
    **{
        f: pd.date_range("2020-01-31", periods=45, freq=f)
        for f in ("28D", "31D", "36h", "25h", "100ms", "BMS", "B")
    },
    "business month ends": pd.date_range("2020-01-31", periods=45, freq=OFFSETS.BMonthEnd()),
    "15th": pd.date_range("2020-01-15", periods=45, freq=pd.DateOffset(months=1)),
    "mid-month": FIRSTS[:-1] + (FIRSTS[1:] - FIRSTS[:-1]) / 2,
    "every other period": pd.period_range("2020-01-01", periods=90, freq="D")[::2],
    "UTC nights, in a zone": pd.date_range(
        "2023-10-20 01:30", "2024-04-03 01:30", tz="UTC"
    ).tz_convert(ZONE),
    "local days, in UTC": pd.date_range("2024-03-01", periods=45, tz=ZONE).tz_convert("UTC"),
    "shop hours": HOURS[(HOURS.hour >= 9) & (HOURS.hour <= 17)],
}


@pytest.mark.parametrize("name", CALENDARS)
def test_calendars(name):
    index = CALENDARS[name]
    logged = index[:-5].delete(7)
    grid = Grid.of(logged)
    assert list(grid.following(logged, 5)) == list(index[-5:])
    assert list(regular_grid(logged)) == list(index[:-5])
    assert_array_equal(grid.steps(index)[0], np.arange(len(index)))


def test_local_steps_follow_daylight_saving():
    year = pd.date_range("2024", "2025", freq="h", tz=ZONE)
    local = Grid.of(year[:100]).steps(year.tz_convert("UTC"))[1]
    assert_array_equal((local - local[0]) % 24, year.hour)
