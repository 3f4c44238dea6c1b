"""Filled gaps, against known truths."""

import pickle

import numpy as np
import pytest
import records
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, linear, over_time, rms

import ugrm_pygsp as ug


@pytest.mark.parametrize("degree", ["in", "out"])
def test_gaps_are_filled_nearly_as_by_the_true_model(degree, rng):
    W, F = records.ring_road(30)
    clean, hidden = records.simulate(F, 150, rng), np.zeros((30, 150), bool)
    hidden[[4, 17]] = hidden[9, 30:70] = hidden[22:25, 90:110] = True
    readings = hide(clean + rng.normal(scale=0.2, size=clean.shape), hidden)
    G = ug.cartesian_product(ug.DirectedGraph(W), ug.directed_path(150), degree=degree)
    result, best = ug.fill_gaps(G, readings), records.kalman_smoother(F, readings, 0.2)
    assert rms((result.signal - clean)[hidden]) < 1.06 * rms((best - clean)[hidden])
    assert result.travel == pytest.approx(
        {"stay": 0.25, "along": 0.7, "against": 0, "angle": 70}, rel=0.06, abs=0.06
    )
    assert_array_equal(result.signal[~hidden], readings[~hidden])
    assert_array_equal(result.std > 0, hidden)


@pytest.mark.parametrize("sigma", [1.3, None])
def test_edge_directions_improve_denoising(sigma, rng):
    W, F = records.ring_road(40)
    clean = records.simulate(F, 200, rng)
    noisy = clean + rng.normal(scale=1.3, size=clean.shape)
    error = rms(ug.denoise(over_time(W, 200), noisy, sigma).signal - clean)
    assert error < 1.035 * rms(records.kalman_smoother(F, noisy, 1.3) - clean)
    assert error < 0.95 * rms(ug.denoise(over_time(W + W.T, 200), noisy, sigma).signal - clean)


@pytest.mark.parametrize("delay", [0, 1])
def test_an_unobserved_gauge_where_flows_add_up(delay, rng):
    W = np.zeros((31, 31))
    W[np.arange(1, 31), np.arange(30) // 2] = 1
    runoff = 3 + records.simulate(0.8 * np.eye(31), 400, rng) / 3
    flows = (
        records.simulate(W.T, 200, rng, runoff)
        if delay
        else np.linalg.solve(np.eye(31) - W.T, runoff[:, :200])
    )
    readings = flows.copy()
    readings[[2, 9]] = np.nan
    errors = (ug.fill_gaps(over_time(W, 200), readings).signal - flows)[[2, 9]]
    # Only its own runoff, of standard deviation 0.56, is not determined by its tributaries.
    assert rms(errors) < 0.65


def test_a_flow_is_shared_where_a_river_splits(rng):
    W = np.zeros((60, 60))
    for station in range(59):
        W[station, rng.integers(station + 1, min(60, station + 6), size=3)] = 1
    shares = W / W.sum(axis=1, keepdims=True).clip(min=1)
    flows = np.linalg.solve(np.eye(60) - shares.T, np.tile(rng.random(5), (60, 1)))
    readings = flows.copy()
    readings[5::9] = np.nan
    assert_allclose(ug.fill_gaps(over_time(W, 5), readings).signal, flows, rtol=0.02)


def test_counts_with_missing_days_and_no_edges(rng):
    profile = 2 + 40 * np.sin(np.pi * np.arange(20) / 20) ** 4
    rate = rng.uniform(0.5, 4, (12, 1)) * np.outer(rng.choice([0.5, 1], 15), profile).ravel()
    counts, hidden = rng.poisson(rate), np.repeat(rng.random((12, 15)) < 0.2, 20, axis=1)
    G, readings = over_time(np.zeros((12, 12)), 300), hide(counts, hidden)
    result = ug.fill_gaps(G, readings)
    assert result.periods == (20,)
    assert result.transform in ("square root", "power 0.25")
    assert rms((result.signal - counts)[hidden]) < 1.2 * rms((rate - counts)[hidden])
    assert np.corrcoef(result.std[hidden], np.sqrt(rate[hidden]))[0, 1] > 0.85
    assert ug.fill_gaps(G, readings, period=(10, 20)).periods == (10, 20)


@pytest.mark.parametrize(
    "gap",
    [np.s_[::2, ::5], np.s_[::3, 150:190], np.s_[:, 200:215], np.s_[::5]],
    ids=["scattered", "outage", "blackout", "unobserved"],
)
def test_intervals_cover(gap, rng):
    W, F = records.ring_road(60, along=0.4, against=0.3)
    truth = records.simulate(F, 1100, rng, rng.standard_t(5, (60, 1300)))
    readings = truth.copy()
    readings[gap] = np.nan
    result = ug.fill_gaps(over_time(W, 1100), readings)
    for level, margin in ((0.9, 0.05), (0.5, 0.08)):
        low, high = result.interval(level)
        assert ((low <= truth) & (truth <= high))[gap].mean() == pytest.approx(level, abs=margin)
    assert 0.8 < result.fill_error / rms((result.signal - truth)[gap]) < 1.25


def test_a_forecast_follows_the_flow_and_its_std_grows(rng):
    W, F = records.ring_road(20)
    truth = records.simulate(F, 300, rng)
    readings = hide(truth, np.arange(300) >= 292)
    result = ug.fill_gaps(over_time(W, 300), readings)
    assert rms(result.signal[:, 292] - F @ truth[:, 291]) < 0.35
    assert result.std[:, -1].mean() > 1.3 * result.std[:, 292].mean()


def test_never_much_worse_than_linear_interpolation(rng):
    sizes = np.exp(rng.normal(scale=2, size=(25, 1)))
    totals = sizes * (rng.pareto(1.5, (25, 100)) * rng.random((25, 100))).cumsum(axis=1)
    hidden = rng.random(totals.shape) < 0.3
    G, readings = over_time(records.ring_road(25)[0], 100), hide(totals, hidden)
    assert rms(ug.fill_gaps(G, readings).signal - totals) < 1.023 * rms(linear(readings) - totals)


@pytest.mark.parametrize("call", [ug.fill_gaps, ug.denoise])
def test_bounds_and_floors(call, rng):
    G, rain = records.showers(15, 60, rng)
    readings = hide(rain + 7, rng.random(rain.shape) < 0.15)
    result = call(G, readings)
    assert result.signal.min() == result.interval(0.99)[0].min() == 7
    ceilings = np.linspace(7.5, 9, 15)
    bounded = call(G, readings, bounds=(-np.inf, ceilings))
    capped = bounded.signal
    assert ((capped <= ceilings[:, np.newaxis]) | (capped == readings)).all()
    assert bounded.interval(0.99)[0].min() < 7


def test_results_repeat_follow_units_and_pickle(rng):
    G, _, noisy = records.weather(14, 70, rng)
    readings = hide(np.exp(noisy / 2), rng.random(noisy.shape) < 0.15)
    readings[3] = np.nan
    first, again, other = (ug.fill_gaps(G, y) for y in (readings, readings, 1.8 * readings - 40))
    assert first.transform != "none"
    assert_array_equal(pickle.loads(pickle.dumps(first)).interval(0.8), again.interval(0.8))
    assert_allclose((other.signal + 40) / 1.8, first.signal, atol=1e-5)
    assert_allclose(other.std / 1.8, first.std, atol=1e-5)


def test_a_large_network_gets_the_sparse_model(rng):
    W, F = records.ring_road(500)
    truth, hidden = records.simulate(F, 130, rng), rng.random((500, 130)) < 0.2
    result = ug.fill_gaps(over_time(W, 130), hide(truth, hidden))
    assert result.fill_weights["travel"] > 0.9
    assert rms((result.signal - truth)[hidden]) < 0.95


@pytest.mark.parametrize("seed", range(16))
def test_small_degenerate_records_give_finite_answers(seed):
    rng = np.random.default_rng(seed)
    n, n_steps = int(rng.integers(1, 7)), int(rng.integers(12, 40))
    G = over_time(rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.4), n_steps)
    values = [rng.integers(2, size=G.shape), np.ones(G.shape).cumsum(axis=1)][seed % 2]
    readings = hide(
        values, (rng.random(G.shape) < [0.1, 0.5, 0.9, 0.3][seed // 4]) & (np.arange(n_steps) > 0)
    )
    result = (ug.fill_gaps if seed % 4 < 2 else ug.denoise)(
        G, readings, 0.1 if seed % 4 == 2 else None
    )
    assert np.isfinite([result.signal, result.std, *result.interval()]).all()
    assert abs(result.signal - values).max() <= 1.5 * np.ptp(values)


def test_bad_options(field):
    G, _, noisy = field
    for options, message in (
        ({"bounds": (1, 0)}, "low <= high"),
        ({"bounds": 0}, r"\(low, high\)"),
        ({"period": "daily"}, "number of steps"),
        ({"period": 13}, "fit twice"),
        ({"period": (4, 6)}, "multiple"),
        ({"outliers": "drop"}, "'keep', 'replace'"),
        ({"sigma": [1, 2]}, "sigma must have shape"),
        ({"sigma": -np.ones(20)}, "zero or positive"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            ug.fill_gaps(G, noisy, **options)
    with pytest.raises(ValueError, match="between 0 and 1"):
        ug.fill_gaps(G, noisy).interval(90)
