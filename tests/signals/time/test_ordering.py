"""Inferring which columns of a table are stations, and the order of its time steps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug

pytestmark = pytest.mark.usefixtures("quick_fits")

HALF_HOURS = pd.date_range("2024-01-01", periods=14, freq="30min")
NIGHT = HALF_HOURS - pd.Timedelta(hours=3)
WEEKS = pd.date_range("2020-11-30", periods=14, freq="7D")
MONTHS = pd.date_range("2020-06", periods=14, freq="MS")
DAYS = pd.date_range("2024-01-24", periods=14)
STAMPS = {
    "times of day": HALF_HOURS.time,
    "over midnight": NIGHT.time,
    "clock as text": NIGHT.strftime("%H:%M"),
    "weeks": WEEKS.strftime("%G-W%V"),
    "months": MONTHS.strftime("%Y-%m"),
    "compact months": MONTHS.strftime("%Y%m").astype(int),
    "compact days": DAYS.strftime("%Y%m%d").astype(int),
    "compact text": DAYS.strftime("%Y%m%d"),
    "quarters": pd.period_range("2020Q3", periods=14, freq="Q").astype(str),
    "numbers in text": [str(step) for step in range(14)],
}
WORDS = "the quick brown fox jumps over a lazy dog and then runs far away".split()


def tables(steps, names="abcdef"):
    rng = np.random.default_rng(0)
    values = rng.integers(40, 60, (len(steps), len(names)))
    stations = pd.DataFrame(rng.random((len(names), 2)), list(names), ["x", "y"])
    return pd.DataFrame(values, pd.Index(steps, name="time"), list(names)), stations


def as_long(wide):
    """The first station lacks its first step, and others."""
    holes = np.eye(*wide.shape, dtype=bool) | np.eye(*wide.shape, k=-6, dtype=bool)
    return wide.mask(holes).reset_index().melt("time", var_name="station").dropna(), holes


@pytest.mark.parametrize("names", [["Day Street", "T5", "Boise ID", "b"], ["T1", "T2", "T3"]])
@pytest.mark.parametrize("steps", [DAYS, range(14)])
def test_a_station_may_have_any_name(names, steps):
    wide, stations = tables(steps, names)
    for table in (wide, wide.reset_index(), wide.rename_axis(None)):
        G = ug.space_time_graph(table, stations)
        assert [list(factor.labels) for factor in G.factors] == [names, list(steps)]
        assert_allclose(ug.fill_gaps(G, table).signal[names], wide)


def test_a_step_may_have_any_name():
    wide, stations = tables([f"Day {n}" for n in range(1, 15)])
    assert ug.space_time_graph(wide.T.rename_axis(columns=None), stations).shape == (6, 14)


@pytest.mark.parametrize("kind", [*STAMPS, "words"])
def test_absent_rows_do_not_scramble_time(kind):
    steps = list(STAMPS.get(kind, WORDS))
    wide, stations = tables(steps)
    long, holes = as_long(wide)
    G = ug.space_time_graph(long, stations)
    assert list(G.factors[1].labels) == steps
    bare = ug.cartesian_product(ug.knn_graph(stations.to_numpy()), ug.directed_path(14))
    expected = ug.fill_gaps(bare, wide.mask(holes).to_numpy().T).signal.T
    for graph in (G, bare):
        filled = ug.fill_gaps(graph, long.set_index(["time", "station"]).value).signal.unstack()
        assert_allclose(filled.loc[steps], expected)


def test_an_order_that_the_rows_leave_open_is_refused():
    wide, stations = tables(WORDS)
    long = as_long(wide)[0]
    apart = long[(long.time != "fox") == (long.station == "b")]
    for rows in (long.sample(frac=1, random_state=0), apart):
        with pytest.raises(ValueError, match="do not tell whether.*Categorical"):
            ug.space_time_graph(rows, stations)
    ordered = long.sample(frac=1, random_state=0).astype({"time": pd.CategoricalDtype(WORDS, True)})
    assert list(ug.space_time_graph(ordered, stations).factors[1].labels) == WORDS


OFFICE = pd.date_range("2024-03-01", periods=400, freq="h")
CALENDARS = STAMPS | {
    "business days": pd.date_range("2024-03-01", periods=40, freq="B"),
    "Sunday to Thursday": pd.bdate_range("2024", periods=30, freq="C", weekmask="1111001"),
    "office hours": OFFICE[(OFFICE.day_of_week < 5) & (OFFICE.hour >= 8) & (OFFICE.hour < 18)],
}


@pytest.mark.parametrize("kind", CALENDARS)
def test_absent_steps_follow_the_calendar(kind):
    steps = list(CALENDARS[kind])
    wide, stations = tables(steps)
    for logged in (wide, wide.drop([steps[7], steps[8]])):
        G = ug.space_time_graph(logged, stations, insert_absent=True)
        assert list(G.factors[1].labels) == steps
    assert list(ug.fill_gaps(G, logged).signal.index) == steps


@pytest.mark.parametrize("late", ["1s", "1min", "30min"])
def test_a_stray_stamp_is_refused(late):
    hours = pd.date_range("2024", periods=40, freq="h")
    stray = hours.insert(20, hours[19] + pd.Timedelta(late))
    with pytest.raises(ValueError, match="closest two are 2024-01-01 19:00.*stray"):
        ug.space_time_graph(*tables(stray), insert_absent=True)


@pytest.mark.parametrize("n", range(1, 6))
def test_small_networks(n):
    wide, stations = tables(DAYS, "abcde"[:n])
    long = wide.reset_index().melt("time", var_name="station").drop(3)
    for table in (wide.mask(np.eye(14, n, -3, dtype=bool)), long):
        G = ug.space_time_graph(table, stations, insert_absent=True)
        assert (G.shape, G.factors[0].n_edges) == ((n, 14), n * (n - 1))
        assert ug.fill_gaps(G, table).signal.notna().all(axis=None)
    with pytest.raises(ValueError, match=f"at most {n - 1}"):
        ug.knn_graph(stations, 5)
