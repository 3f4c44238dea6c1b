"""Wiener filters, anomaly scores, joint wavelets and fractional transforms.

The records are the data sets of `ug.datasets`, and any files that are given. Each file is an .npz
with the weights `W` of the stations, and their readings `X` as stations x steps.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft
from sklearn.metrics import average_precision_score
from tables import header, row

import ugrm_pygsp as ug
from ugrm_pygsp.filters import JointWavelets, estimate_psd
from ugrm_pygsp.metrics import snr

MAX_STATIONS, MAX_STEPS = 250, 2016


def over_time(stations, n_steps):
    return ug.cartesian_product(stations, ug.directed_path(n_steps))


def records(files):
    """Yield each name, graph of stations and record. Gaps are interpolated linearly."""
    found = {}
    for name in "sst pm25 covid molene england_covid aqi36 hangzhou metr_la".split():
        data = ug.datasets.load(name)
        if data.coords is not None:
            W = ug.knn_graph(data.coords[:MAX_STATIONS], metric="haversine").W
        else:
            W = ug.normalize(sum(data.mobility), 0).W if data.mobility else data.adjacency
        found[name] = W, data.values[:MAX_STATIONS]
    found |= {file.stem: (np.load(file)["W"], np.load(file)["X"]) for file in files}
    for name, (W, X) in found.items():
        table = pd.DataFrame(X[:, :MAX_STEPS].T, dtype=float)
        yield name, ug.DirectedGraph(W), table.interpolate(limit_direction="both").to_numpy().T


def centred(X):
    return X - X.mean(axis=1, keepdims=True)


def best_band_limit(stations, noisy, clean):
    """The best SNR of the first M separable modes of V, over all M and nine weights of time."""
    _, sigma, Vt = np.linalg.svd(stations.ugrm.toarray())  # one record's stations have no edges
    n_steps = noisy.shape[1]
    z, truth = (fft.dct(Vt @ centred(X), norm="ortho").ravel() for X in (noisy, clean))
    in_time = np.sin(np.pi * np.arange(n_steps) / (2 * n_steps)) * (sigma.max() or 1)
    errors = []
    for weight in np.logspace(-2, 2, 9):
        order = np.argsort(np.add.outer(sigma, weight * in_time), axis=None)
        errors.append(np.cumsum(((z - truth) ** 2 - truth**2)[order]).min() + truth @ truth)
    error_of_means = n_steps * np.sum((noisy - clean).mean(axis=1) ** 2)
    return 10 * np.log10(truth @ truth / (min(errors) + error_of_means))


def wiener(files):
    names = "Best band-limit", "Wiener", "Gain", "Noise unknown", "Symmetrised", "Time alone"
    header("Record", *names, "`denoise`")
    for name, stations, X in records(files):
        noise, G = centred(X).std() / np.sqrt(10), over_time(stations, X.shape[1])
        noisy = X + np.random.default_rng(0).normal(scale=noise, size=X.shape)
        alone = ug.compute_ugrm_svd(np.diag(np.arange(1.0, len(X) + 1)), 1, 0.5)
        estimates = [
            estimate_psd(G, noisy, level, basis).wiener(noisy)
            for level, basis in [
                (noise, None),
                (None, None),
                (noise, ug.bases.symmetrised(stations)),
                (noise, alone),
            ]
        ]
        estimates += [ug.denoise(G, noisy, noise, outliers="trust").signal]
        means, limit = X.mean(axis=1, keepdims=True), best_band_limit(stations, noisy, X)
        ours, *others = (snr(estimate - means, X - means) for estimate in estimates)
        row(name, *(f"{value:.1f}" for value in (limit, ours, ours - limit, *others)))


def simulate(stations, power, n_steps, rng):
    """Return a stationary record, a copy at 10 dB, its noise and the true Wiener estimate."""
    basis = ug.compute_ugrm_svd(stations)
    S = power(basis.sigma[:, None] / basis.sigma.max(), np.arange(n_steps) / (2 * n_steps))
    noise = np.sqrt(S.mean() / 10)
    z = np.sqrt(S) * rng.normal(size=S.shape)
    observed = z + rng.normal(scale=noise, size=S.shape)
    clean, noisy, oracle = (
        basis.V @ fft.idct(values, norm="ortho")
        for values in (z, observed, observed * S / (S + noise**2))
    )
    return clean, noisy, noise, oracle


def simulated(files):
    rng = np.random.default_rng(0)
    size = 60
    ring = np.roll(np.eye(size), 1, axis=1)
    # Seven chains of six reaches each join a main stem, which begins at the eighth spring.
    river = np.eye(size, k=1)
    for mouth in range(5, 42, 6):
        river[mouth] = np.arange(size) == 44 + mouth // 3
    graphs = {
        "Nearest neighbours": ug.knn_graph(rng.random((size, 2))),
        "Random one-way edges": ug.DirectedGraph(
            ring + (rng.random(ring.shape) < 0.03) * rng.lognormal(size=ring.shape)
        ),
        "A river with 8 springs": ug.DirectedGraph(river),
    }
    spectra = {
        "low-pass": lambda s, f: 1 / (1 + 100 * s**2 + (40 * f) ** 2) ** 2,
        "slowly decaying": lambda s, f: 1 / (1 + 10 * s + 50 * f),
        "resonant": lambda s, f: 1 / (1 + (100 * (f - 0.05 - 0.1 * s)) ** 2) / (0.1 + s),
        "smooth in space alone": lambda s, f: np.exp(-((10 * s) ** 2)) + 0 * f,
    }
    header("Stations", "Spectrum", "True Wiener filter", "Loss, estimated", "Loss, symmetrised")
    for graph, stations in graphs.items():
        for name, power in spectra.items():
            scores, G = [], over_time(stations, 500)
            for _ in range(3):
                clean, noisy, noise, oracle = simulate(stations, power, 500, rng)
                bases = None, ug.bases.symmetrised(stations)
                ours = [estimate_psd(G, noisy, noise, basis).wiener(noisy) for basis in bases]
                scores.append([snr(estimate, clean) for estimate in (oracle, *ours)])
            best, *ours = np.mean(scores, axis=0)
            row(graph, name, f"{best:.1f}", *(f"{best - value:.2f}" for value in ours))


def spikes(files):
    """One reading in 500 is moved up or down by its station's standard deviation."""
    header("Record", "Second difference", "Plain residual", "`anomaly_scores`", "Symmetrised")
    results = []
    for name, stations, X in records(files):
        rng, G = np.random.default_rng(0), over_time(stations, X.shape[1])
        is_spike = rng.random(X.shape) < 0.002
        Y = X + is_spike * rng.choice([-1, 1], X.shape) * X.std(axis=1, keepdims=True)
        second = np.diff(np.pad(Y, ((0, 0), (1, 1)), "reflect"), 2)
        V = ug.compute_ugrm_svd(stations).V if stations.n_edges else np.eye(len(X))
        plain = V @ fft.idct(fft.dct(V.T @ centred(Y)) / estimate_psd(G, Y).power)
        scores = [s / s.std(axis=1, keepdims=True).clip(min=1e-12) for s in (second, plain)]
        for basis in None, ug.bases.symmetrised(stations):
            scores.append(estimate_psd(G, Y, basis=basis).anomaly_scores(Y))
        results.append([average_precision_score(is_spike.ravel(), abs(s).ravel()) for s in scores])
        row(name, *(f"{value:.2f}" for value in results[-1]))
    row("Mean", *(f"{value:.2f}" for value in np.mean(results, axis=0)))


def fractional(files):
    """The SNR of a tenth of the modes, whatever a complex coefficient costs to store."""
    orders = np.round(np.arange(0, 2.01, 0.05), 2)
    header("Record", "Order 1", "Order 0.95", "Order 0.5", "Best other order", "Its SNR")
    for name, stations, X in records(files):
        X = centred(X[:, -400:])
        basis = ug.compute_ugrm_svd(over_time(stations, X.shape[1]), method="separable")
        powers = {order: ug.bases.fractional(basis, order) for order in orders}
        scores = {order: snr(F.bandlimit(X, X.size // 10), X) for order, F in powers.items()}
        best = max(scores.keys() - {1}, key=scores.get)
        row(
            name, *(f"{scores[order]:.1f}" for order in (1, 0.95, 0.5)), best, f"{scores[best]:.1f}"
        )


def wavelet_speed(files):
    """The baseline exploits the separable windows too: 5 matrix products and 25 DCTs each way."""
    rng = np.random.default_rng(0)
    stations, X = ug.knn_graph(rng.random((1000, 2))), rng.normal(size=(1000, 10_000))
    V, frame = ug.compute_ugrm_svd(stations).V, JointWavelets(over_time(stations, 10_000))

    def bare():
        z, bands = fft.dct(V.T @ X, norm="ortho"), np.empty((4, 6, *X.shape))
        for scale in bands:
            spectrum = V @ z
            for band in scale:
                band[...] = fft.idct(spectrum, norm="ortho")

    def seconds(call, *arguments):
        times = []
        for _ in range(2):
            start = time.process_time()
            call(*arguments)
            times.append(time.process_time() - start)
        return min(times)

    baseline = seconds(bare)
    header("Job", "CPU seconds", "Ratio to the bare products and DCTs")
    for name, spent in {
        "`analyze`": seconds(frame.analyze, X),
        "`synthesize`": seconds(frame.synthesize, frame.analyze(X)),
    }.items():
        row(name, f"{spent:.1f}", f"{spent / baseline:.2f}")


PARTS = {part.__name__: part for part in (wiener, simulated, spikes, fractional, wavelet_speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.part:
        PARTS[part](arguments.files)
