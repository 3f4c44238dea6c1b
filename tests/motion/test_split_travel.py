"""Which way a record travels, against closed forms and simulated nulls."""

import numpy as np
import pandas as pd
import pytest
import records
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

import ugrm_pygsp as ug


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("time", [ug.directed_path, ug.directed_cycle])
def test_crossing_waves_are_separated(time, degree):
    G = ug.cartesian_product(ug.directed_cycle(12), time(48), degree=degree)
    place, step = np.indices(G.shape)
    down, up = (
        np.sin(2 * np.pi * (place / 6 - step / 8)),
        2 * np.cos(2 * np.pi * (place / 4 + step / 12)),
    )
    still = place + np.cos(2 * np.pi * step / 6)
    parts = ug.split_travel(G, down + up + still)
    assert_allclose([parts.along, parts.against, parts.standing], [down, up, still], atol=1e-9)
    assert parts.share == pytest.approx(0.2)
    assert (ug.split_travel(G, still).share, ug.split_travel(G, still).p_value) == (0.5, 1)


def test_transport_is_found_and_reverses(rng):
    W, F = records.ring_road(10)
    X = records.simulate(F, 150, rng)
    forward = ug.split_travel(records.over_time(W, 150), X)
    assert forward.share > 0.7
    assert forward.p_value < 0.001
    time_first = ug.cartesian_product(
        ug.directed_path(150), ug.DirectedGraph(W.T + 1e-9 * np.eye(10, k=3))
    )
    for other in (
        ug.split_travel(records.over_time(W, 150), X[:, ::-1]),
        ug.split_travel(time_first, X.T),
    ):
        assert other.share == pytest.approx(1 - forward.share)


@pytest.mark.filterwarnings("ignore:The delay is")
def test_a_season_and_a_drift_give_few_false_alarms(rng):
    G, steps, alarms = records.over_time(np.eye(6, k=1), 80), np.arange(80), []
    for _ in range(600):
        slow = 9 * rng.random((6, 1)) * np.sin(steps / 3.7) + rng.normal(size=(6, 1)) * steps / 5
        alarms.append(
            ug.split_travel(G, slow + rng.normal(size=G.shape).cumsum(axis=1)).p_value < 0.05
        )
    assert 0.025 < np.mean(alarms) < 0.08


def test_it_needs_time():
    with pytest.raises(ValueError, match="stations and time"):
        ug.split_travel(ug.directed_cycle(5), np.ones(5))


def test_a_share_that_contradicts_the_delay_warns(rng):
    G = ug.cartesian_product(ug.directed_cycle(12), ug.directed_cycle(400))
    place, step = np.indices(G.shape)
    upstream = rng.normal(size=400)[(step + place) % 400]
    assert ug.split_travel(G, upstream).p_value < 0.01
    with pytest.warns(ug.DataWarning, match="delay is -1 steps.*says the opposite"):
        parts = ug.split_travel(G, upstream + 2 * np.cos(2 * np.pi * (place / 12 - step / 50)))
    assert parts.share > 0.5


RIVER = ug.cartesian_product(ug.directed_path(6), ug.directed_path(300))


def red(rng, size):
    return signal.lfilter([1], [1, -0.95], rng.normal(size=size))


def delayed(flow, delay):
    steps = 100 + np.arange(300) - delay * np.arange(6)[:, np.newaxis]
    return np.interp(steps, np.arange(500), flow)


@pytest.mark.filterwarnings("ignore:The delay is")
@pytest.mark.parametrize("delay", [-12, -1, 1, 2.5, 5, 12])
@pytest.mark.parametrize("kind", ["plain", "changes", "smooth", "shared weather", "gaps"])
def test_the_delay(kind, delay, rng):
    record = delayed(red(rng, 500), delay)
    record = {
        "plain": record * 10 ** rng.uniform(-3, 3, (6, 1)),
        "changes": np.diff(record, prepend=0),
        "smooth": ndimage.gaussian_filter1d(record, 4) + 0.3 * rng.normal(size=(6, 300)),
        "shared weather": record + 2 * red(rng, 300),
        "gaps": records.hide(record, rng.random((6, 300)) < [[0], [0.3], [0.3], [1], [0], [0.5]]),
    }[kind]
    parts = ug.split_travel(RIVER, record)
    assert parts.p_value < 0.01
    assert parts.delay == pytest.approx(delay, abs=0.5)
    assert_allclose(parts.along + parts.against + parts.standing, record, atol=1e-9)
    assert_array_equal(np.isnan(parts.along), np.isnan(record))


@pytest.mark.filterwarnings("ignore:The delay is")
@pytest.mark.parametrize("kind", ["a burst", "floods of unequal size", "more gaps downstream"])
def test_few_false_alarms(kind, rng):
    alarms = []
    for _ in range(100):
        record = rng.normal(size=(6, 300))
        if kind == "a burst":
            record[:, 100:110] *= 10
        elif kind == "floods of unequal size":
            floods = signal.lfilter([1], [1, -0.8], 99.0 * (rng.random(300) < 0.05))
            record += np.outer(np.geomspace(0.03, 1, 6), floods)
        else:
            is_gap = rng.random((6, 300)) < np.arange(6)[:, np.newaxis] / 10
            record = records.hide(0.1 * record + red(rng, 300), is_gap)
        alarms.append(ug.split_travel(RIVER, record).p_value < 0.05)
    assert np.mean(alarms) < 0.11


@pytest.mark.filterwarnings("ignore:The delay is")
@pytest.mark.parametrize(("n_steps", "missing"), [(48, 0), (100, 0), (300, 0.5)])
def test_the_delay_from_few_readings(n_steps, missing, rng):
    G = ug.cartesian_product(ug.directed_path(4), ug.directed_path(n_steps))
    for _ in range(10):
        record = delayed(red(rng, 500), 3)[:4, :n_steps] + 0.3 * rng.normal(size=G.shape)
        parts = ug.split_travel(G, records.hide(record, rng.random(G.shape) < missing))
        assert parts.delay == pytest.approx(3, abs=0.5)


def test_a_delay_beyond_the_longest_lag_warns(rng):
    flow = ndimage.gaussian_filter1d(rng.normal(size=500), 6)
    with pytest.warns(ug.DataWarning, match="at least 24 steps"):
        ug.split_travel(RIVER, delayed(flow, -25) + 0.05 * rng.normal(size=(6, 300)))


def test_dates_may_come_newest_first(rng):
    table = pd.DataFrame(delayed(red(rng, 500), 2).T, pd.date_range("2024", periods=300, freq="h"))
    expected = ug.split_travel(RIVER, table)
    for dates in (table.index[::-1], table.index[::-1].astype(str)):
        G = ug.cartesian_product(ug.directed_path(6), ug.directed_path(300, labels=dates))
        parts = ug.split_travel(G, table[::-1].set_axis(dates))
        assert (parts.share, parts.delay) == pytest.approx((expected.share, expected.delay))
        assert_allclose(parts.along, expected.along[::-1])


def test_absent_dates_are_gaps(rng):
    table = pd.DataFrame(delayed(red(rng, 500), 4).T, pd.date_range("2024", periods=300, freq="h"))
    table = table[rng.random(300) < 0.7]
    G = ug.cartesian_product(ug.directed_path(6), ug.directed_path(len(table), labels=table.index))
    assert ug.split_travel(G, table).delay == pytest.approx(4, abs=0.2)


def split(record, dates=None):
    n, n_steps = np.shape(record)
    G = ug.cartesian_product(ug.directed_path(n), ug.directed_path(n_steps, labels=dates))
    return ug.split_travel(G, record)


def showers(rng, size):
    return rng.exponential(size=size) * (rng.random(size) < 0.3)


@pytest.mark.parametrize("delay", [0, 5])
@pytest.mark.parametrize(("n_steps", "noise"), [(500, 0.3), (1500, 0.05), (6000, 1)])
def test_a_slower_recession_adds_no_delay(n_steps, noise, delay, rng):
    for _ in range(4):
        rain = showers(rng, n_steps + delay)
        quick, slow = (signal.lfilter([1], [1, -memory], rain) for memory in (0.85, 0.98))
        record = [quick[delay:], (quick + 0.5 * slow)[:n_steps]]
        parts = split(record + noise * rng.normal(size=(2, n_steps)))
        assert parts.delay == pytest.approx(delay, abs=0.5)


def test_a_repeat_of_the_seasonal_peak_is_no_delay(rng):
    """Both rivers get each year's snow, and one melts it a third of a month later."""
    months = np.arange(600)
    melts = np.exp(3 * np.cos(2 * np.pi * (months - [[0], [0.3]]) / 12))
    for _ in range(8):
        snow = np.exp(0.1 * red(rng, 600) + 0.1 * rng.normal(size=(2, 600)))
        assert 0 <= split(snow * melts).delay < 1


@pytest.mark.parametrize(("n_reaches", "low", "high"), [(1, 0.3, 0.6), (4, 0.6, 0.9)])
def test_the_delay_is_the_peak_and_not_the_mean_travel_time(n_reaches, low, high, rng):
    n_gauges, hours = (6 if n_reaches == 1 else 2), 8
    size = (n_gauges - 1) * n_reaches + 2
    river = ug.DirectedGraph(np.eye(size, k=1) * n_reaches / hours)
    pulses = ug.propagate(river, np.eye(size)[0], np.arange(200), keep="mass")[:-1:n_reaches]
    rain = showers(rng, 3000)
    parts = split([np.convolve(rain, pulse, "valid") for pulse in pulses])
    assert low < parts.delay / hours < high


STEPS, GAUGES = np.arange(300), np.arange(6)[:, np.newaxis]
UNREAD = {
    "every third": (STEPS - GAUGES) % 3 > 0,
    "every fifth": (STEPS + 2 * GAUGES) % 5 > 0,
    "two of three": (STEPS - GAUGES) % 3 == 0,
}


@pytest.mark.parametrize("pattern", UNREAD)
def test_staggered_readings_are_no_travel(pattern, rng):
    record = red(rng, 300) + 0.2 * rng.normal(size=(6, 300))
    with pytest.warns(ug.DataWarning, match="read at different steps"):
        parts = split(records.hide(record, UNREAD[pattern]))
    assert parts.p_value == 1


@pytest.mark.filterwarnings("ignore:The delay is")
@pytest.mark.parametrize("delay", [-6, 5])
@pytest.mark.parametrize("unread", [UNREAD["every third"], STEPS % 3 > 0], ids=["apart", "at once"])
def test_a_delay_between_the_lags_that_were_read(unread, delay, rng):
    parts = split(records.hide(delayed(red(rng, 500), delay), unread))
    assert parts.p_value < 0.01
    assert parts.delay == pytest.approx(delay, abs=0.5)


@pytest.mark.filterwarnings("ignore:The delay is")
@pytest.mark.parametrize("holidays", [[], [17, 90, 91, 200]])
def test_business_days_are_even_steps(holidays, rng):
    record, days = delayed(red(rng, 500), 4), pd.bdate_range("2023-03-01", periods=300)
    parts = split(np.delete(record, holidays, axis=1), days.delete(holidays))
    by_position = split(records.hide(record, np.isin(STEPS, holidays)))
    assert parts.delay == by_position.delay == pytest.approx(4, abs=0.1)


def test_without_any_direction_there_is_no_delay(rng):
    both_ways = ug.cartesian_product(np.ones((6, 6)), ug.directed_path(300))
    for G, record in ((both_ways, delayed(red(rng, 500), 2)), (RIVER, np.ones((6, 300)))):
        parts = ug.split_travel(G, record)
        assert (parts.share, parts.p_value) == (0.5, 1)
        assert np.isnan(parts.delay)
