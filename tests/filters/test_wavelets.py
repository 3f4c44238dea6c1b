"""The tight frame on stations x time, and banks of joint filters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp.filters import JointWavelets

_rng = np.random.default_rng(0)
STATIONS = ug.knn_graph(_rng.random((12, 2)), labels=list("abcdefghijkl"))
GRAPHS = {
    "path": ug.cartesian_product(STATIONS, ug.directed_path(21)),
    "cycle": ug.cartesian_product(STATIONS, ug.directed_cycle(20)),
    "time first": ug.cartesian_product(ug.directed_path(21), STATIONS),
    "three factors": ug.cartesian_product(
        STATIONS, ug.DirectedGraph([[0, 1], [2, 0]]), ug.directed_path(9)
    ),
    "no edges": ug.cartesian_product(np.zeros((3, 3)), ug.directed_path(21)),
}


@pytest.mark.parametrize("n_scales", [(4, 6), (1, 2)])
@pytest.mark.parametrize("G", GRAPHS.values(), ids=GRAPHS)
def test_it_is_a_tight_frame_of_its_atoms(G, n_scales, rng):
    frame, X = JointWavelets(G, n_scales), rng.normal(size=(*G.shape, 2)) * [1, 1j]
    C = frame.analyze(X)
    assert C.shape == (*X.shape, *n_scales)
    assert_allclose(frame.synthesize(C), X, atol=1e-12)
    assert np.linalg.norm(C) == pytest.approx(np.linalg.norm(X), rel=1e-12)
    other = rng.normal(size=C.shape)
    assert np.sum(C * other) == pytest.approx(np.sum(X * frame.synthesize(other)))
    atom = frame.atom(17, (0, 1))
    assert np.sum(atom * X[..., 0]) == pytest.approx(C[..., 0, 0, 1].flat[17])
    constant = frame.analyze(np.full(G.shape, 280)).reshape(G.N, -1)
    assert_allclose(
        constant, np.broadcast_to(280 * np.eye(constant.shape[1])[0], constant.shape), atol=1e-9
    )


def test_its_bands_are_a_bank_of_joint_filters(rng):
    G, X = GRAPHS["path"], rng.normal(size=(12, 21))
    frame = JointWavelets(G, (2, 2))

    def window(scale, frequency, centres):
        place = np.log(frequency.clip(*centres) / centres[0]) / np.log(centres[1] / centres[0])
        return (np.sin if scale else np.cos)(np.pi / 2 * place)

    bank = [
        lambda s, f, j=j, k=k: (
            window(j, s, frame.frequencies) * window(k, f, frame.time_frequencies)
        )
        for j, k in np.ndindex(2, 2)
    ]
    bands = ug.filter_joint(G, X, iter(bank), side="right")
    assert_allclose(bands.reshape(12, 21, 2, 2), frame.analyze(X), atol=1e-12)
    assert_allclose(bands[..., 3], ug.filter_joint(G, X, bank[3], side="right"))


def test_an_event_peaks_at_its_place_and_time_and_a_larger_one_at_a_coarser_scale():
    coords = np.random.default_rng(0).random((300, 2))
    distances = np.linalg.norm(
        coords - coords[np.linalg.norm(coords - 0.5, axis=1).argmin()], axis=1
    )
    frame = JointWavelets(ug.cartesian_product(ug.knn_graph(coords), ug.directed_path(400)))
    found = []
    for radius, duration in (0.001, 0.3), (0.07, 2), (0.3, 20), (0.001, 20), (0.3, 0.3):
        in_time = np.exp(-(((np.arange(400) - 150) / duration) ** 2))
        C = frame.analyze(np.outer(np.exp(-((distances / radius) ** 2)), in_time))
        station, step, *scales = np.unravel_index(abs(C).argmax(), C.shape)
        assert distances[station] <= radius
        assert step == 150
        found.append(tuple(scales))
    assert [found[0], *found[2:]] == [(3, 5), (0, 0), (3, 0), (0, 5)]
    assert 0 < found[1][0] < 3
    assert 0 < found[1][1] < 5


def test_tables_gain_two_levels(rng):
    frame, X = JointWavelets(GRAPHS["path"], (2, 3)), rng.normal(size=(12, 21))
    table, expected = pd.DataFrame(X.T, columns=STATIONS.labels).iloc[:, ::-1], frame.analyze(X)
    C = frame.analyze(table)
    assert C.columns.names[:2] == ["space_scale", "time_scale"]
    assert_allclose(C[1, 2, "c"], expected[2, :, 1, 2])
    pd.testing.assert_frame_equal(frame.synthesize(C.iloc[:, ::-1])[table.columns], table)
    array = table.rename_axis(index="step", columns="id").stack(future_stack=True).to_xarray()
    C = frame.analyze(array)
    assert C.dims == ("step", "id", "space_scale", "time_scale")
    assert_allclose(C.sel(id="c"), expected[2])
    assert_allclose(frame.synthesize(C.transpose("time_scale", ...)[::-1]), array)
    assert_allclose(frame.atom(("c", 4), (1, 1)), frame.atom(2 * 21 + 4, (1, 1)))


def test_bad_input():
    frame = JointWavelets(GRAPHS["path"])
    for call, message in (
        (lambda: JointWavelets(STATIONS), "stations and time"),
        (lambda: JointWavelets(GRAPHS["path"], 4), "must be a pair"),
        (lambda: frame.synthesize(np.ones((12, 21, 6, 4))), r"axes \(4, 6\)"),
        (lambda: frame.atom(0, (4, 0)), "between 0 and 3"),
        (lambda: frame.atom(("sea", 0), (0, 0)), "'sea'"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(MemoryError, match="3600 bands.*fewer scales"):
        JointWavelets(GRAPHS["path"], (60, 60)).analyze(np.ones((12, 21, 100_000)))
