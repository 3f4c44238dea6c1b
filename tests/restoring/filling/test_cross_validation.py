"""Every type of gap is filled no worse than by simple baselines, with calibrated intervals."""

import numpy as np
import pytest
import records
from numpy.testing import assert_allclose, assert_array_equal
from records import coverage, hide, linear, nearby, outages, persistent, rms, temperatures
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import linear_systems
from ugrm_pygsp.restoring._filling import cross_validation, filler
from ugrm_pygsp.restoring._filling.holdout import hold_out
from ugrm_pygsp.restoring._models import base


def fill(truth, hidden, **options):
    return ug.fill_gaps(nearby(truth), hide(truth, hidden), **options)


def ratio_to_linear(result, truth, hidden):
    """The absolute error, divided by that of linear interpolation."""
    return abs(result.signal - truth).sum() / abs(linear(hide(truth, hidden)) - truth).sum()


@pytest.mark.parametrize("stride", [2, 3, 6])
def test_a_finer_grid(stride, rng):
    truth = temperatures(rng, 6, 480, day=48)
    hidden = np.broadcast_to(np.arange(480) % stride != 1, truth.shape).copy()
    hidden[2, 100:200] = True
    result = fill(truth, hidden)
    assert ratio_to_linear(result, truth, hidden) < 1
    assert 0.78 < coverage(result, truth, hidden) < 0.99


def test_stations_with_a_lower_sampling_rate(rng):
    truth, hidden = temperatures(rng, n_steps=360), np.zeros((8, 360), bool)
    hidden[:3, np.arange(360) % 6 > 0] = True
    result = fill(truth, hidden)
    assert ratio_to_linear(result, truth, hidden) < 0.7
    assert 0.82 < coverage(result, truth, hidden) < 0.97


def test_stations_with_staggered_sampling(rng):
    truth = temperatures(rng, 9, 300)
    hidden = (np.arange(300) + np.arange(9)[:, np.newaxis]) % 3 > 0
    result = fill(truth, hidden)
    assert ratio_to_linear(result, truth, hidden) < 1.01
    assert coverage(result, truth, hidden) > 0.85


def test_retired_stations_follow_the_others(rng):
    own = 0.1 * persistent(rng, 10, 500, 0.7)
    truth = (
        rng.uniform(0.2, 1, (10, 2)) @ persistent(rng, 2, 500, 0.98)
        + own
        + 100 * rng.random((10, 1))
    )
    hidden = np.zeros(truth.shape, bool)
    hidden[:2, :250] = hidden[2, -200:] = True
    result = fill(truth, hidden)
    assert rms((result.signal - truth)[hidden]) < 1.5 * rms(own)
    assert coverage(result, truth, hidden) > 0.8


def test_a_station_that_varies_only_where_held_out_does_not_diverge(rng):
    counts = rng.poisson(20 * np.exp(persistent(rng, 12, 200, 0.97))).astype(float)
    counts[:4] = rng.random((4, 200)) < 0.005
    hidden = outages(rng, counts.shape, 4, 12)
    result = fill(counts, hidden)
    assert ratio_to_linear(result, counts, hidden) < 1.05
    assert result.signal.min() == 0


def test_a_gap_in_an_event_that_all_share(rng):
    truth, hidden = 10 + rng.normal(size=(20, 100)), np.zeros((20, 100), bool)
    truth[:, 60:66] += 40
    hidden[3, 58:68] = True
    result = fill(truth.round(), hidden)
    assert result.signal[3, 60:66].mean() == pytest.approx(50, abs=4)
    assert (result.interval(0.9)[1] > truth)[3, 60:66].all()


def test_solar_nights_stay_zero(rng):
    sun = np.sin(np.pi * (np.arange(480) % 24 - 6) / 12).clip(0).round(9)
    clear = 1 / (
        1 + np.exp(-1 - 1.5 * persistent(rng, 1, 480, 0.9) - 0.4 * persistent(rng, 8, 480, 0.6))
    )
    truth, hidden = sun * clear * rng.uniform(3, 10, (8, 1)), outages(rng, (8, 480), 2, 30)
    result = fill(truth, hidden)
    assert not result.signal[truth == 0].any()
    assert ratio_to_linear(result, truth, hidden) < 0.2


def test_daytime_is_not_set_to_the_floor_on_a_finer_grid(rng):
    hours = np.arange(960)
    sun = (-np.cos(2 * np.pi * hours / 24) - 0.1).clip(0) * np.repeat(rng.uniform(0.3, 1, 40), 24)
    truth, hidden = sun * rng.uniform(0.85, 1, (3, 960)), np.tile(hours % 3 > 0, (3, 1))
    result = fill(truth, hidden)
    assert result.signal[:, abs(hours % 24 - 12) <= 3].all()
    assert not result.signal[:, abs(hours % 24 - 12) >= 6].any()
    assert ratio_to_linear(result, truth, hidden) < 1


def test_values_at_the_floor_do_not_count_towards_the_sample_size(rng, monkeypatch):
    def counted(*arguments):
        folds.append(hold_out(*arguments))
        return folds[-1]

    folds = []
    monkeypatch.setattr(filler, "hold_out", counted)
    monkeypatch.setattr(cross_validation, "_TARGET_SAMPLE_SIZE", 20)
    rain = rng.exponential(size=(3, 300)) * (rng.random(300) < 0.1)
    fill(rain, rng.random(rain.shape) < 0.2, outliers="trust")
    assert np.sum(np.array(folds) & (rain > 0)) >= 20


def test_running_totals_never_fall(rng):
    daily = 1 + 0.8 * np.sin(2 * np.pi * np.arange(480) / 24)
    totals = (rng.gamma(2, 0.5, (8, 480)) * daily).cumsum(axis=1) + rng.uniform(1e3, 5e4, (8, 1))
    totals[2, 300:] -= totals[2, 300]
    hidden = outages(rng, totals.shape, 3, 12) & (abs(np.arange(480) - 300) > 5)
    result = fill(totals, hidden)
    assert ratio_to_linear(result, totals, hidden) < 1
    assert_array_equal(np.diff(result.signal) < 0, np.diff(totals) < 0)


def test_sums_of_mean_fills_are_unbiased(rng, quick_fits):
    truth, sums = np.exp(0.5 * persistent(rng, 1, 300, 0.9) + persistent(rng, 4, 300, 0.3)), []
    for _ in range(8):
        hidden = rng.random(truth.shape) < 0.3
        fills = [fill(truth, hidden, point=p, outliers="trust").signal for p in ("median", "mean")]
        sums.append([x[hidden].sum() for x in (*fills, truth)])
    median, mean, true = np.sum(sums, axis=0)
    assert median < 0.8 * true
    assert mean == pytest.approx(true, rel=0.08)


def test_a_cluster_of_unobserved_vertices_without_time(rng):
    places = rng.random((600, 2))
    truth = np.sin(9 * places[:, 0]) * np.cos(7 * places[:, 1])
    hole = np.hypot(*(places - 0.5).T) < 0.25
    result = ug.fill_gaps(ug.knn_graph(places, 6), hide(truth + 0.01 * rng.normal(size=600), hole))
    assert 0.5 < result.fill_error / rms((result.signal - truth)[hole]) < 2
    assert coverage(result, truth, hole) > 0.75


def test_a_ramp_on_a_long_chain_is_exact():
    W = sparse.diags_array([1.0] * 4, offsets=[-2, -1, 1, 2], shape=(3000, 3000))
    ramp = np.linspace(0, 1, 3000)
    filled = ug.fill_gaps(ug.DirectedGraph(W.tocsr()), hide(ramp, abs(ramp - 0.5) < 0.25)).signal
    assert_allclose(filled, ramp, atol=1e-5)


def test_a_cycle_may_be_cut_anywhere(rng):
    truth = np.sin(2 * np.pi * np.arange(48) / 48) * rng.uniform(1, 2, (8, 1))
    readings = hide(truth + rng.normal(scale=0.01, size=truth.shape), (np.arange(48) + 4) % 48 < 8)
    G = ug.cartesian_product(nearby(truth).factors[0], ug.directed_cycle(48))
    at_seam, inside = (ug.fill_gaps(G, np.roll(readings, shift, 1)) for shift in (0, 19))
    assert_allclose(np.roll([at_seam.signal, at_seam.std], 19, 2), [inside.signal, inside.std])
    assert rms(at_seam.signal - truth) < 0.02


def test_one_more_station_changes_little(rng):
    W, F = records.ring_road(81, along=0.4, against=0.3)
    truth = records.simulate(F, 100, rng) + 3 * persistent(rng, 1, 100, 0.5)
    hidden, errors = rng.random(truth.shape) < 0.2, []
    for n in (80, 81):  # the second no longer fits in one group
        filled = ug.fill_gaps(records.over_time(W[:n, :n], 100), hide(truth, hidden)[:n]).signal
        errors.append(rms(filled[:80] - truth[:80]))
    assert errors[1] == pytest.approx(errors[0], rel=0.05)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (base, "_MAX_ITER", "model had not converged"),
        (linear_systems, "_MAX_ITER", "solve had not"),
    ],
)
def test_an_iteration_that_is_cut_short_warns(module, limit, message, monkeypatch, rng):
    monkeypatch.setattr(module, limit, 1)
    with pytest.warns(ug.AccuracyWarning, match=message):
        fill(temperatures(rng, 5, 60), rng.random((5, 60)) < 0.4)


def test_seasonal_models_do_not_overfit_a_short_history(real_data):
    weather = ug.datasets.load("molene")
    truth, hidden = weather.values[:, 345:513], np.zeros((37, 168), bool)
    hidden[:, -8:] = True
    G = ug.cartesian_product(ug.knn_graph(weather.coords), ug.directed_path(168))
    result = ug.fill_gaps(G, hide(truth, hidden))
    assert coverage(result, truth, hidden) > 0.8
