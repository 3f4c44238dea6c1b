"""Valid observations stay unmarked, and clear faults are found however frequent they are."""

import numpy as np
import pandas as pd
import pytest
import records
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, nearby, persistent, rms, temperatures

import ugrm_pygsp as ug


def marked(values):
    return ug.find_outliers(nearby(values), values)


def dry_stream(rng):
    flows = np.exp(0.8 * persistent(rng, 1, 360, 0.98) + 0.15 * persistent(rng, 8, 360, 0.9))
    flows[3] = (flows[3] - np.quantile(flows[3], 0.3)).clip(min=0)
    return flows.round(3)


def shared_event(rng):
    values = 10 + rng.normal(size=(20, 100))
    values[:, 60:66] += 40
    return values.round()


def daytime_only(rng, n=8):
    """Nights are not recorded, so each morning's first value includes the night's total."""
    values = temperatures(rng, n, 240, day=10)
    values[:, ::10] += 25
    return values


def river(rng, n=8):
    """Skewed flows that grow downstream, and agree to 3%."""
    logs = persistent(rng, 1, 500, 0.9) + 0.03 * persistent(rng, n, 500, 0.5)
    return np.arange(1, n + 1)[:, np.newaxis] * np.exp(logs)


def dries_once(rng, own):
    levels = persistent(rng, 1, 500, 0.98) + own * persistent(rng, 8, 500, 0.95)
    levels[3] = levels[3].clip(min=np.quantile(levels[3], 0.1))
    return levels


def pumped_well(rng):
    """One of three wells is slowly drawn down to its bottom, and recovers."""
    levels = 0.3 * persistent(rng, 1, 500, 0.98) + 0.2 * persistent(rng, 3, 500, 0.98)
    levels[1] -= 2 * np.exp(-(((np.arange(500) - 250) / 30) ** 2))
    levels[1] = levels[1].clip(min=np.quantile(levels[1], 0.05))
    return levels


def traffic(rng):
    """Three days of counts. The quieter roads are empty at night."""
    demand = (np.sin(2 * np.pi * np.arange(600) / 200) + 0.5).clip(min=0.03)
    return 1.0 * rng.poisson(np.outer(np.geomspace(0.5, 300, 14), demand))


def solar(rng):
    sun = np.sin(2 * np.pi * np.arange(600) / 60).clip(min=0).round(9)
    return sun * (1 + 0.2 * persistent(rng, 1, 600, 0.9) + 0.02 * rng.normal(size=(8, 600)))


def closed(rng, stations, steps):
    values = temperatures(rng, 8, 480)
    values[stations, steps] = 0
    return values


VALID = {
    "river": river,
    "dries with the others": lambda rng: dries_once(rng, 0.1),
    "dries by itself": lambda rng: dries_once(rng, 2),
    "pumped well": pumped_well,
    "empty roads": traffic,
    "nights": solar,
    "one closes at night": lambda rng: closed(rng, 2, np.arange(480) % 48 < 16),
    "all close once": lambda rng: closed(rng, np.s_[:], np.s_[200:230]),
    "showers": records.tipping_buckets,
    "dry stream": dry_stream,
    "shared event": shared_event,
    "daytime only": daytime_only,
    "daytime only, alone": lambda rng: daytime_only(rng, 1),
    "whole degrees": lambda rng: temperatures(rng).round(),
    "held for six steps": lambda rng: np.repeat(temperatures(rng, n_steps=60), 6, axis=1),
    "idle meters": lambda rng: (rng.random((6, 300)) * (np.arange(300) % 100 < 70)).cumsum(axis=1),
    "on and off": lambda rng: 1.0 * (persistent(rng, 8, 300, 0.95) > 0),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", VALID)
def test_real_readings_stay_unmarked(name, seed):
    assert not marked(VALID[name](np.random.default_rng(seed))).any()


@pytest.mark.parametrize("name", ug.datasets.NAMES[1:-1])
def test_little_of_a_real_record_is_marked(name, real_data):
    data = ug.datasets.load(name)
    W = data.adjacency if data.coords is None else ug.knn_graph(data.coords).W
    G = records.over_time(data.mobility[0] if W is None else W, data.values.shape[1])
    outliers = ug.find_outliers(G, data.values)
    assert abs(data.values[outliers]).sum() < 0.002 * np.nansum(abs(data.values))


@pytest.mark.parametrize("noise", [0.1, 0.3])
@pytest.mark.parametrize("digits", [0, 9])
def test_a_spatial_cluster_is_not_an_outlier(digits, noise, rng):
    places = rng.random((400, 2))
    values = 10.0 * (np.hypot(*(places - 0.5).T) < 0.2) + rng.normal(scale=noise, size=400)
    G, values = ug.knn_graph(places, 6), values.round(digits)
    assert not ug.find_outliers(G, values).any()
    values[[5, 77]] = -9999
    assert np.flatnonzero(ug.find_outliers(G, values)).tolist() == [5, 77]


@pytest.mark.parametrize("code", [-9999, -99, 999.9, 1e30])
@pytest.mark.parametrize("where", [np.s_[1:7, :200], np.s_[:, 20:220], np.s_[:3], np.s_[2, ::2]])
def test_a_sentinel_may_fill_most_of_a_record(where, code, rng):
    values = temperatures(rng).round(1)
    values[where] = code
    assert_array_equal(marked(values), values == code)


def test_sentinels_in_rain(rng):
    rain = records.tipping_buckets(rng)
    rain[2, 100], rain[4, 300:900] = -9999, -8888
    assert_array_equal(marked(rain), rain < 0)


@pytest.mark.parametrize("starts", [(40, 120, 200), (100,) * 6, (100,) * 8], ids=len)
def test_any_number_of_sensors_may_be_stuck(starts, rng):
    values, stuck = temperatures(rng, n_steps=360).round(2), np.zeros((8, 360), bool)
    for station, start in enumerate(starts):
        values[station, start : start + 48] = values[station, start]
        stuck[station, start : start + 48] = True
    assert_array_equal(marked(values), stuck)


FAULTS = {
    "dead": (river, 0, [np.s_[3, 100:140]]),
    "dead for good": (river, 0, [np.s_[3, 280:]]),
    "dead three times": (river, 0, [np.s_[3, 30:50], np.s_[3, 200:240], np.s_[3, 450:480]]),
    "three dead at once": (river, 0, [np.s_[2:5, 100:140]]),
    "dead in a pair": (lambda rng: river(rng, 2), 0, [np.s_[1, 100:140]]),
    "dead just now": (river, 0, [np.s_[3, -1]]),
    "dead within its range": (
        lambda rng: temperatures(rng) - 15,
        0,
        [np.s_[1, 20:50], np.s_[4, 90:120], np.s_[6, 170:200]],
    ),
    "dead beside empty roads": (traffic, 0, [np.s_[12, 220:280]]),
    "dead for an afternoon": (solar, 0, [np.s_[2, 130:150]]),
    "triple": (river, 3, [np.s_[3, 100:160]]),
    "a third": (river, 1 / 3, [np.s_[3, 100:160]]),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FAULTS)
def test_dead_and_miscalibrated_sensors(name, seed):
    make, gain, places = FAULTS[name]
    values = make(np.random.default_rng(seed))
    faulty = np.zeros(values.shape, bool)
    for place in places:
        faulty[place] = True
    readings = np.where(faulty, gain * values, values)
    found = marked(readings)
    assert found[faulty].mean() > 0.9
    assert not found[~faulty & (values != 0)].any()
    assert_array_equal(marked(readings + 273.15), found)


@pytest.mark.usefixtures("quick_fits")
def test_a_new_zero_does_not_spoil_a_neighbours_fill(rng):
    flows = river(rng, 6).T
    filler, latest = ug.GapFiller().fit(flows[:300]), flows[300:330].copy()
    latest[-1, 2:4] = np.nan, 0
    with pytest.warns(ug.DataWarning, match="faulty"):
        result = filler.fill(latest)
    assert np.argwhere(result.outliers).tolist() == [[29, 3]]
    assert result.signal[-1, 2] == pytest.approx(flows[329, 2], rel=0.1)


def test_a_gap_within_a_stuck_run(rng):
    truth = temperatures(rng)
    frozen = truth.copy()
    frozen[:, 100:130] = frozen[:, 100:101]
    readings, gap = frozen.copy(), np.s_[2, 110:115]
    readings[gap] = np.nan
    with pytest.warns(ug.DataWarning, match="look faulty"):
        kept, replaced = [
            ug.fill_gaps(nearby(truth), readings, outliers=o) for o in ("keep", "replace")
        ]
    assert_array_equal(kept.signal, frozen)
    assert kept.fill_error < replaced.fill_error  # a gap in a stuck run is easy to predict
    assert rms(replaced.signal - truth) < 0.7 * rms(frozen - truth)


def test_spikes_in_molene(real_data, rng):
    data = ug.datasets.load("molene")
    G, week = records.over_time(ug.knn_graph(data.coords).W, 168), data.values[:, :168]
    outliers = rng.random(G.shape) < 0.03
    for size, share in ((3, 0.85), (6, 0.95)):
        spikes = outliers * rng.choice([-size, size], G.shape) * rng.uniform(1, 2, G.shape)
        found = ug.find_outliers(G, week + spikes)
        assert found[outliers].mean() > share
        assert found[~outliers].sum() < 15


def test_the_mask_has_the_form_of_the_readings(rng):
    table = pd.DataFrame(temperatures(rng).T, pd.date_range("2024", periods=240, freq="h"))
    table.iloc[7, 3], table.iloc[50:60, 1] = -9999, np.nan
    G = nearby(table.T)
    pd.testing.assert_frame_equal(ug.find_outliers(G, table), table == -9999)
    both = np.stack([table.T, 1j * table.T[::-1]], axis=-1)
    assert np.argwhere(ug.find_outliers(G, both)).tolist() == [[3, 7, 0], [4, 7, 1]]
    assert not ug.fill_gaps(G, table, outliers="trust").outliers.any(axis=None)


@pytest.mark.parametrize("knows_noise", [True, False])
def test_high_count_stations_are_not_rescaled(knows_noise):
    rng, day = np.random.default_rng(2), np.sin(2 * np.pi * (np.arange(96) - 5) / 24) + 0.4
    rates = np.where(rng.random(200) < 0.05, rng.uniform(5, 25, 200), rng.exponential(0.3, 200))
    counts = rng.poisson(np.outer(rates, day.clip(min=0)))
    sigma, G = 0.3 * counts.std(), records.over_time(ug.knn_graph(np.arange(200)).W, 96)
    noisy = counts + rng.normal(scale=sigma, size=G.shape)
    assert ug.metrics.snr(ug.denoise(G, noisy, sigma if knows_noise else None).signal, counts) > 15


def test_a_station_in_other_units_does_not_affect_the_rest_with_known_noise(rng):
    G, clean, noisy = records.weather(24, 90, rng)
    odd = noisy * np.where(np.arange(24) == 5, 1000, 1)[:, np.newaxis]
    plain, spoiled = (np.delete(ug.denoise(G, y, 0.2).signal - clean, 5, 0) for y in (noisy, odd))
    assert rms(spoiled) < 1.1 * rms(plain)


def test_a_given_bound_overrides_an_inferred_one(rng):
    G, _, noisy = records.weather(12, 60, rng)
    readings, low = np.minimum(noisy, np.quantile(noisy, 0.9)), np.full(12, -9.0)
    low[0], readings[0] = readings.max() + 0.1, np.nan
    assert ug.fill_gaps(G, readings, bounds=(low, None)).signal[0].min() == low[0]


@pytest.mark.parametrize("limit", [6, "6h", pd.Timedelta(hours=6.5)])
@pytest.mark.parametrize("call", [ug.fill_gaps, ug.denoise])
@pytest.mark.usefixtures("quick_fits")
def test_gaps_above_max_gap_stay_missing(call, limit, rng):
    truth = temperatures(rng, 6, 96)
    too_long = np.zeros(truth.shape, bool)
    too_long[2, 30:37] = too_long[3, -7:] = too_long[5] = True
    readings = hide(truth, too_long)
    readings[1, 20:26] = readings[0, :6] = np.nan
    table = pd.DataFrame(readings.T, pd.date_range("2024", periods=96, freq="h"))
    result = call(nearby(truth), table, max_gap=limit)
    for part in (result.signal, result.std, *result.interval()):
        assert_array_equal(part.isna().T, too_long)
    assert_allclose(result.fill_error, rms(result.std.T.to_numpy()[np.isnan(readings) & ~too_long]))


def test_a_gap_that_wraps_around_a_cycle_is_one_gap(rng):
    G = ug.cartesian_product(nearby(np.ones((6, 1))).factors[0], ug.directed_cycle(48))
    readings = temperatures(rng, 6, 48)
    readings[0, np.arange(-3, 3)] = np.nan
    assert np.isnan(ug.fill_gaps(G, readings, max_gap=5).signal).sum() == 6
    for limit, message in (("6h", "no dates"), (-1, "at least 0"), (2.5, "integer")):
        with pytest.raises((ValueError, TypeError), match=message):
            ug.fill_gaps(G, readings, max_gap=limit)


@pytest.mark.parametrize("where", [np.s_[1, 0], np.s_[2, -1], np.s_[:, 100]])
@pytest.mark.parametrize("code", [-99.9, 999])
def test_a_single_conventional_sentinel(code, where, rng):
    values = temperatures(rng, 3).round(1)
    values[where] = code
    assert_array_equal(marked(values), values == code)


def test_a_temporarily_biased_sensor(rng):
    values, biased = temperatures(rng, 8, 480).round(1), np.zeros((8, 480), bool)
    biased[3, 150:198] = True
    found = marked(values + 6 * biased)
    assert found[biased].mean() > 0.9
    assert found[~biased].sum() < 3


def test_a_blocked_gauge(rng):
    wet = np.maximum(persistent(rng, 1, 730, 0.4) + 0.2 * rng.normal(size=(8, 730)) - 0.3, 0)
    rain, blocked = (9 * wet**1.3).round(1), np.zeros((8, 730), bool)
    assert not marked(rain).any()
    blocked[2, 300:360] = True
    found = marked(rain * ~blocked)
    assert rain[found].sum() > 0.9 * rain[blocked].sum()
    assert found[~blocked].sum() < 5
