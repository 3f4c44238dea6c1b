"""Stations that never read follow their features and positions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from records import hide, rms

import ugrm_pygsp as ug

pytestmark = pytest.mark.usefixtures("quick_fits")


def test_altitude_sets_a_silent_stations_level(rng):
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


def test_without_time_it_does_as_well_as_regress(rng):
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
