"""Stations with unusual units or noise, and hubs, must not degrade the estimate elsewhere."""

import networks
import numpy as np
import pytest
import records
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, rms
from scipy import sparse
from scipy.sparse.linalg import cg

import ugrm_pygsp as ug
from ugrm_pygsp.metrics import snr

G, CLEAN, NOISY = records.weather(24, 90, np.random.default_rng(0))
GAPS = np.random.default_rng(1).random(G.shape) < 0.08
OTHERS = np.arange(24) != 5


@pytest.fixture(scope="module")
def undamaged():
    return ug.denoise(G, hide(NOISY, GAPS))


@pytest.mark.parametrize(
    ("gain", "offset", "noise"), [(1000, 0, 0), (1e-3, 0, 0), (1.8, 32, 0), (1, 273, 0), (1, 0, 6)]
)
def test_an_outlying_station_does_not_affect_the_rest(gain, offset, noise, undamaged, rng):
    readings = hide(NOISY, GAPS)
    readings[5] = gain * readings[5] + offset + rng.normal(scale=noise, size=90)
    result = ug.denoise(G, readings)
    assert rms((result.signal - CLEAN)[OTHERS]) < 1.1 * rms((undamaged.signal - CLEAN)[OTHERS])
    assert rms((result.signal[5] - offset) / gain - CLEAN[5]) < (1.2 if noise else 0.2)
    assert result.noise[5] == pytest.approx(noise or 0.2 * gain, rel=0.4)
    assert np.median(result.noise) == pytest.approx(0.2, rel=0.15)


def test_a_noise_level_for_each_station(rng):
    levels = np.geomspace(0.05, 1.5, 24)
    noisy = CLEAN + levels[:, np.newaxis] * rng.normal(size=G.shape)
    own, one = (ug.denoise(G, noisy, sigma) for sigma in (levels, rms(levels)))
    assert rms(own.signal - CLEAN) < 0.8 * rms(one.signal - CLEAN)
    assert_allclose(own.noise, levels)
    assert np.corrcoef(np.log(ug.denoise(G, noisy).noise), np.log(levels))[0, 1] > 0.9


def test_exact_stations_beside_noisy_ones():
    levels = np.where(np.arange(24) < 6, 0.2, 0)
    readings = np.where(levels[:, np.newaxis] > 0, NOISY, CLEAN)
    signal = ug.denoise(G, readings, levels).signal
    assert_array_equal(signal[6:], CLEAN[6:])
    assert rms(signal[:6] - CLEAN[:6]) < 0.12


def test_columns_of_a_batch_are_independent(undamaged):
    both = np.stack([hide(NOISY, GAPS), 1e5 + 300 * NOISY[:, ::-1], np.nan * NOISY], axis=-1)
    with pytest.warns(ug.DataWarning, match="Nothing informs 2160"):
        result = ug.denoise(G, both)
    assert_allclose(result.signal[..., 0], undamaged.signal)
    assert_allclose(result.noise[:, 1], 300 * 0.2, rtol=0.3)


def test_wind_direction_as_a_complex_number():
    degrees = (350 + 12 * (NOISY - 10)) % 360
    result = ug.fill_gaps(G, np.exp(1j * np.radians(hide(degrees, GAPS))))
    assert rms((np.angle(result.signal, deg=True) - degrees + 180)[GAPS] % 360 - 180) < 3.5


def best_tikhonov(W, noisy, clean):
    laplacian = sparse.diags_array((W + W.T).sum(axis=0)) - W - W.T
    systems = (sparse.eye_array(len(noisy)) + t * laplacian for t in np.geomspace(0.01, 100, 17))
    return max(snr(cg(A, noisy, M=sparse.diags_array(1 / A.diagonal()))[0], clean) for A in systems)


@pytest.mark.parametrize("n", [600, 5000])
def test_sources_and_hubs(n, rng):
    W, clean = networks.citations(n, hub_share=0.8)
    graph, (low_noise, high_noise) = (
        ug.DirectedGraph(W),
        clean + [[0.05], [0.5]] * rng.normal(size=(2, n)),
    )
    result = ug.denoise(graph, low_noise)
    assert snr(result.signal, clean) > snr(low_noise, clean) - 0.5
    assert 0.5 < result.error / rms(result.signal - clean) < 2

    forms = (graph, ug.DirectedGraph(W.T), ug.DirectedGraph(W + W.T), ug.normalize(graph))
    given, *others = (snr(ug.denoise(form, high_noise, 0.5).signal, clean) for form in forms)
    assert given > max(*others, best_tikhonov(W, high_noise, clean)) - 0.3


@pytest.mark.parametrize("side", [25, 65])
def test_one_heavy_edge(side, rng):
    W, clean = networks.streets(side)
    noisy, heavy = clean + rng.normal(scale=0.5, size=len(clean)), W.copy()
    heavy.data[0] = 1e4
    even, uneven = (
        snr(ug.denoise(ug.DirectedGraph(w), noisy, 0.5).signal, clean) for w in (W, heavy)
    )
    assert uneven > even - 1


@pytest.mark.parametrize(
    "graph", [G, ug.DirectedGraph(networks.peer_to_peer(500))], ids=["product", "plain"]
)
def test_a_signal_without_structure_is_left_alone(graph, rng):
    rough = rng.normal(size=graph.shape)
    with pytest.warns(ug.DataWarning, match="Noise cannot be told from signal"):
        assert snr(ug.denoise(graph, rough).signal, rough) > 25
