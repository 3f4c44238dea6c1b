"""Which way a record travels, against closed forms and simulated nulls."""

import numpy as np
import pytest
import records
from numpy.testing import assert_allclose

import ugrm_pygsp as ug


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("time", [ug.directed_path, ug.directed_cycle])
def test_crossing_waves_are_parted(time, degree):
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


def test_the_p_value_never_backs_a_share_that_most_frequencies_contradict(rng):
    G = ug.cartesian_product(ug.directed_cycle(12), ug.directed_cycle(400))
    place, step = np.indices(G.shape)
    upstream = rng.normal(size=400)[(step + place) % 400]
    assert ug.split_travel(G, upstream).p_value < 0.01
    parts = ug.split_travel(G, upstream + 2 * np.cos(2 * np.pi * (place / 12 - step / 50)))
    assert parts.share > 0.5
    assert parts.p_value > 0.5
