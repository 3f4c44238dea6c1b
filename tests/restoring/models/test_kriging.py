"""Stations without observations are predicted from their features and positions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from records import hide, rms

import ugrm_pygsp as ug
from ugrm_pygsp.restoring._filling.stacking import Stack

pytestmark = pytest.mark.usefixtures("quick_fits")


def test_altitude_predicts_the_mean_of_an_unobserved_station(rng):
    data, names = ug.datasets.drifting_field(20, 30), [f"S{i}" for i in range(20)]
    sites = pd.DataFrame({"altitude": rng.uniform(0, 2000, 20)}, names)
    truth = pd.DataFrame(data.values.T - 0.0065 * sites.altitude.to_numpy(), columns=names)
    readings, stations = truth.assign(S3=np.nan, S8=np.nan), ug.knn_graph(data.coords, labels=names)
    G, sites = ug.cartesian_product(stations, ug.directed_path(30)), sites[::-1]
    filler = pickle.loads(pickle.dumps(ug.GapFiller(stations, features=sites).fit(readings)))
    without = rms(ug.fill_gaps(G, readings).signal - truth)
    for filled in (
        ug.fill_gaps(G, readings, features=sites).signal,
        ug.denoise(G, readings, features=sites).signal,
        filler.transform(readings),
    ):
        assert rms(filled - truth) < 0.1 * without
    assert b"ugrm_pygsp." not in pickle.dumps(filler)


def test_kriging_without_time_matches_regress(rng):
    kinds, hidden = np.arange(150) % 3, rng.random(150) < 0.4
    G = ug.DirectedGraph(
        rng.random((150, 150)) < np.where((kinds[:, np.newaxis] + 1) % 3 == kinds, 0.15, 0.02)
    )
    values = kinds + 0.2 * rng.normal(size=150)
    filled, learned = (
        call(G, hide(values, hidden)).signal for call in (ug.fill_gaps, ug.learning.regress)
    )
    assert rms(filled - values) < 1.05 * rms(learned - values)
    assert rms((filled - values)[hidden]) < 0.6 * values.std()


def test_validation_error_is_not_optimistic_with_few_stations(rng, monkeypatch):
    """The levels are noise, so nothing predicts them better than the mean of the others."""
    ratios, fit = [], Stack.fit

    def scored(tests, *given):
        if "kriging" in tests.predictions:
            of_the_mean = 5 / 4 * tests.truth.std()
            ratios.append(rms(tests.predictions["kriging"] - tests.truth) / of_the_mean)
        return fit(tests, *given)

    monkeypatch.setattr(Stack, "fit", scored)
    for _ in range(20):
        G = ug.DirectedGraph(rng.random((7, 7)) ** 3)
        ug.fill_gaps(G, hide(rng.normal(size=7), np.arange(7) < 2))
    assert np.mean(ratios) > 1


def test_one_constant_station_is_not_taken_for_a_lower_bound(rng):
    levels = np.array([1700, 1690, 300, 500, 970, 430])[:, np.newaxis]
    truth, hidden = levels + rng.normal(size=(6, 40)) * (levels > 300), np.isin(levels, (1690, 500))
    G = ug.cartesian_product(1 - np.eye(6), ug.directed_path(40))
    filled = ug.fill_gaps(G, hide(truth, hidden | np.zeros(40, bool)), outliers="trust").signal
    assert filled[hidden[:, 0]].min() > 400
