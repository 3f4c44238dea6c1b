"""Power spectra, beside simulated stationary signals and dense covariances."""

import pickle

import numpy as np
import pandas as pd
import paper
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, linalg
from sklearn.metrics import average_precision_score

import ugrm_pygsp as ug
from ugrm_pygsp.filters import estimate_psd
from ugrm_pygsp.metrics import snr

NAMES = [f"s{n}" for n in range(30)]
STATIONS = ug.knn_graph(np.random.default_rng(0).random((30, 2)), labels=NAMES)
_, SIGMA, V = paper.basis([STATIONS.W.toarray()], 0.5, 1)
SPECTRA = {
    "low-pass": lambda s, f: 1 / (1 + 30 * s**2 + (30 * f) ** 2) ** 2,
    "resonant": lambda s, f: 1 / (1 + (80 * (f - 0.1 - 0.1 * s)) ** 2) / (0.1 + s),
    "high-pass": lambda s, f: 0.001 + (s * f) ** 2,
}


def over_time(n_steps, kind=ug.directed_path, **options):
    return ug.cartesian_product(STATIONS, kind(n_steps, **options))


def simulate(name, n_steps, rng):
    power = SPECTRA[name](SIGMA[:, np.newaxis], np.arange(n_steps) / (2 * n_steps))
    return V @ fft.idct(np.sqrt(power) * rng.normal(size=power.shape), norm="ortho"), power


@pytest.mark.parametrize("name", SPECTRA)
def test_the_wiener_filter_is_near_to_the_one_that_knows_the_spectrum(name, rng):
    clean, power = simulate(name, 300, rng)
    noise = np.sqrt(power.mean() / 10)
    noisy = clean + rng.normal(scale=noise, size=clean.shape)
    gains = power / (power + noise**2)
    best = snr(V @ fft.idct(gains * fft.dct(V.T @ noisy)), clean)
    psd = estimate_psd(over_time(300), noisy, noise)
    assert snr(psd.wiener(noisy), clean) > best - 0.5
    is_visible = power > noise**2
    assert np.median(psd.power[is_visible] / power[is_visible]) == pytest.approx(1, abs=0.1)
    assert_allclose(psd.frequencies, SIGMA, atol=1e-12)
    assert_allclose(psd.time_frequencies, np.arange(300) / 600)
    assert snr(estimate_psd(over_time(300), clean).wiener(noisy, noise), clean) > best - 0.5
    if name == "low-pass":
        assert snr(estimate_psd(over_time(300), noisy).wiener(noisy), clean) > best - 0.5


@pytest.mark.parametrize(("n_signals", "tolerance"), [(1, 0.5), (2000, 0.03)])
def test_signals_on_a_plain_graph(n_signals, tolerance, rng):
    G = ug.knn_graph(rng.random((200, 2)))
    basis = ug.compute_ugrm_svd(G)
    power = 1 / (0.3 + basis.sigma) ** 2
    X = 280 + basis.V @ (np.sqrt(power) * rng.normal(size=(n_signals, 200))).T.squeeze()
    psd = estimate_psd(G, X)
    assert np.median(abs(psd.power / power - 1)) < tolerance
    assert psd.anomaly_scores(X).std() == pytest.approx(1, abs=tolerance / 3)
    assert psd.sample(0).shape == X.shape
    assert psd.time_frequencies is None


@pytest.mark.parametrize("kind", [ug.directed_path, ug.directed_cycle])
@pytest.mark.parametrize("make", [ug.compute_ugrm_svd, ug.bases.magnetic])
def test_the_filters_are_those_of_the_dense_covariance(kind, make, rng):
    X, basis = simulate("low-pass", 10, rng)[0], make(STATIONS)
    psd, centred = estimate_psd(over_time(10, kind), X, 0.01, basis), X - X.mean(axis=1)[:, None]
    in_space = basis.V if make is ug.compute_ugrm_svd else basis.vectors
    if kind is ug.directed_path:
        in_time, total = fft.idct(np.eye(10), axis=0, norm="ortho"), psd._total
    else:
        in_time, total = linalg.dft(10, "sqrtn"), psd._total[:, [0, 1, 2, 3, 4, 5, 4, 3, 2, 1]]
    modes = np.kron(in_space, in_time)

    def dense(gains):
        return (modes * gains.ravel() @ modes.conj().T).real

    gains = (1 - 0.01**2 / total).clip(min=0)
    assert_allclose(
        (psd.wiener(X) - X + centred).ravel(), dense(gains) @ centred.ravel(), atol=1e-9
    )
    Q = dense(1 / total)
    expected = Q @ centred.ravel() / np.sqrt(Q.diagonal())
    assert_allclose(psd.anomaly_scores(X).ravel(), expected, atol=1e-8)


@pytest.mark.parametrize("name", SPECTRA)
def test_scores_are_standard_normal_also_on_a_later_record(name, rng):
    X = simulate(name, 600, rng)[0]
    psd = estimate_psd(over_time(600), X)
    for Y in X, simulate(name, 250, rng)[0]:
        scores = psd.anomaly_scores(Y)
        assert scores.std() == pytest.approx(1, abs=0.06)
        assert np.mean(abs(scores) > 3) < 0.006


def test_a_huge_spike_does_not_raise_the_scores_of_its_neighbours(rng):
    X = simulate("low-pass", 400, rng)[0]
    psd, Y = estimate_psd(over_time(400), X), X.copy()
    Y[7, 100] += 5 * X.std()
    assert np.argwhere(abs(psd.anomaly_scores(Y)) > 5).tolist() == [[7, 100]]


@pytest.mark.parametrize("n_steps", [1, 2, 5, 30])
def test_a_short_later_record_shows_its_spike(n_steps, rng):
    X = simulate("resonant", 700, rng)[0] + np.arange(30)[:, np.newaxis]
    psd, Y = estimate_psd(over_time(600), X[:, :600]), X[:, 650 : 650 + n_steps] + 273
    assert abs(psd.anomaly_scores(Y)).max() < 5
    Y[3, n_steps // 2] += 10
    assert np.argwhere(abs(psd.anomaly_scores(Y)) > 6).tolist() == [[3, n_steps // 2]]


def test_a_shorter_record_gets_the_variances_of_its_own_coefficients():
    psd = estimate_psd(over_time(2000), np.zeros((30, 2000)))
    power = 1 / abs(1 - 0.8 * np.exp(2j * np.pi * psd.time_frequencies[np.newaxis])) ** 2
    covariance, dct = linalg.toeplitz(0.8 ** np.arange(7) / 0.36), fft.dct(np.eye(7), norm="ortho")
    assert_allclose(psd._transform.resample(power, 2000, 7)[0], np.diag(dct.T @ covariance @ dct))


def test_one_outlier_hides_no_other(rng):
    X = rng.normal(size=(30, 1000)) * np.repeat([1, 3] * 5, 100)
    psd, Y = estimate_psd(over_time(1000), X), X.copy()
    Y[3, [50, 55]] = -9999, 12
    assert psd._scale.local_weight > 0.5
    assert psd.anomaly_scores(Y)[3, 55] > 6


def test_scores_follow_noisy_stations_and_volatile_spells(rng):
    X = rng.normal(size=(30, 1000))
    X[3] *= 5
    X[:, 500:700] *= 4
    scores = estimate_psd(over_time(1000), X).anomaly_scores(X)
    for part in scores[3], scores[4:, 520:680], scores[4:, :400]:
        assert part.std() == pytest.approx(1, abs=0.25)


def test_on_molene_it_beats_the_best_band_limit(real_data, rng):
    data = ug.datasets.load("molene")
    G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(744))
    X, noise = data.values, data.values.std() / np.sqrt(10)
    noisy = X + rng.normal(scale=noise, size=X.shape)
    basis, level = ug.compute_ugrm_svd(G, method="separable"), X.mean()
    limits = [basis.bandlimit(noisy, count, side="right") for count in range(2000, 27_000, 1999)]
    found = snr(estimate_psd(G, noisy, noise).wiener(noisy) - level, X - level)
    assert found > 1 + max(snr(limit - level, X - level) for limit in limits)


def test_on_real_records_it_finds_spikes_better_than_a_second_difference(real_data, rng):
    precisions = []
    for data in map(ug.datasets.load, ("sst", "molene", "hangzhou", "metr_la")):
        X = data.values[:, :744]
        stations = data.adjacency if data.coords is None else ug.knn_graph(data.coords)
        G, is_spike = (
            ug.cartesian_product(stations, ug.directed_path(X.shape[1])),
            rng.random(X.shape) < 0.002,
        )
        Y = X + is_spike * X.std(axis=1, keepdims=True)
        second = np.diff(Y, 2, prepend=Y[:, :1], append=Y[:, -1:])
        scores = estimate_psd(G, Y).anomaly_scores(Y), second / second.std(axis=1, keepdims=True)
        precisions.append([average_precision_score(is_spike.flat, abs(s).flat) for s in scores])
    ours, baseline = np.mean(precisions, axis=0)
    assert ours > 1.5 * baseline


@pytest.mark.parametrize("kind", [ug.directed_path, ug.directed_cycle])
def test_surrogates_have_the_spectrum_and_the_means(kind, rng):
    X = simulate("resonant", 200, rng)[0] + np.arange(30)[:, np.newaxis]
    psd = estimate_psd(G := over_time(200, kind), X)
    draws = np.stack([psd.sample(seed) for seed in range(40)], axis=-1)
    assert np.median(abs(estimate_psd(G, draws).power / psd.power - 1)) < 0.08
    assert_allclose(draws[..., 0].mean(axis=1), X.mean(axis=1))
    assert_array_equal(pickle.loads(pickle.dumps(psd)).sample(0), draws[..., 0])
    assert abs(np.corrcoef(np.diff(X).ravel(), np.diff(draws[..., 0]).ravel())[0, 1]) < 0.2


def test_null_controls_and_units(rng):
    G, noise, constant = over_time(300), rng.normal(size=(30, 300)), np.full((30, 300), 280.1)
    flat = estimate_psd(G, constant)
    assert flat.power.max() < 1e-300
    assert not flat.anomaly_scores(constant).any()
    assert_array_equal(flat.wiener(constant), constant)
    assert np.quantile(abs(estimate_psd(G, noise).power - 1), 0.95) < 0.3
    assert (estimate_psd(G, noise, 1).wiener(noise) - noise.mean(axis=1)[:, None]).std() < 0.12
    X = simulate("low-pass", 300, rng)[0] + 0.01 * noise
    for scale, offset in (1, 273.15), (1e-12, 0), (1e12, 0):
        ours, other = (
            estimate_psd(G, X, 0.01),
            estimate_psd(G, Y := scale * X + offset, 0.01 * scale),
        )
        assert_allclose((other.wiener(Y) - offset) / scale, ours.wiener(X), atol=1e-8)
        assert_allclose(other.anomaly_scores(Y), ours.anomaly_scores(X), atol=1e-6)


@pytest.mark.parametrize("n_later", [25, 40, 90])
def test_a_later_table_keeps_its_labels(n_later, rng):
    hours = pd.date_range("2024-01-01", periods=40 + n_later, freq="h", name="hour")
    table = pd.DataFrame(simulate("low-pass", 40 + n_later, rng)[0].T, hours, NAMES)
    table = table.rename_axis(columns="station")
    psd, later = estimate_psd(over_time(40, labels=hours[:40]), table[:40], 0.01), table[40:]
    expected = pd.DataFrame(psd.wiener(later.to_numpy().T).T, later.index, later.columns)
    pd.testing.assert_frame_equal(psd.wiener(later[NAMES[::-1]]), expected[NAMES[::-1]])
    pd.testing.assert_frame_equal(psd.wiener(later.T), expected.T)
    long = later.stack(future_stack=True)
    pd.testing.assert_series_equal(psd.wiener(long), expected.stack(future_stack=True))
    assert psd.anomaly_scores(long.to_xarray()).dims == ("hour", "station")
    assert psd.sample(0).index.equals(hours[:40])
    with pytest.raises(ValueError, match="'sea'"):
        psd.wiener(later.reset_index(drop=True).rename(columns={"s3": "sea"}))
    with pytest.raises(ValueError, match="fill_gaps"):
        psd.anomaly_scores(later.mask(later > 0))


def test_a_basis_of_the_stations_or_of_the_whole_graph(rng):
    G, X = over_time(12), simulate("low-pass", 12, rng)[0]
    for whole, stations in (
        (ug.compute_ugrm_svd(G, method="separable"), None),
        (ug.bases.symmetrised(G), ug.bases.symmetrised(STATIONS)),
    ):
        assert_allclose(*(estimate_psd(G, X, basis=basis).power for basis in (whole, stations)))
    assert estimate_psd(G, X, basis=ug.compute_ugrm_svd(G)).power.shape == (360,)


def test_bad_input(rng):
    G, X = over_time(12), rng.normal(size=(30, 12))
    for options, message in (
        ({"basis": ug.bases.eigen(ug.DirectedGraph(rng.random((30, 30))))}, "not orthonormal"),
        ({"basis": ug.compute_ugrm_svd(STATIONS, n_modes=5)}, "only 5 of the 30 modes"),
        ({"basis": ug.compute_ugrm_svd(ug.directed_path(9))}, "Make it from G"),
        ({"noise": -1}, "noise must be"),
        ({"X": np.where(X > 2, np.nan, X)}, "fill_gaps"),
        ({"X": 1j * X}, "real signal"),
    ):
        with pytest.raises(ValueError, match=message):
            estimate_psd(G, **{"X": X, **options})
    with pytest.warns(ug.DataWarning, match="above the standard deviation of X"):
        estimate_psd(G, X, noise=1.5)
    with pytest.raises(ValueError, match="transposed"):
        estimate_psd(G, X).wiener(X.T)
