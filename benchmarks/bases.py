"""Measure the transform: against other bases, in sampling, with weights, in time and on layers."""

import argparse
import itertools
import tracemalloc
import warnings

import gap_cases
import numpy as np
import pandas as pd
from gap_cases import over_time
from scipy import fft
from tables import header, row, timed

import ugrm_pygsp as ug
from ugrm_pygsp.experiments import paper_case
from ugrm_pygsp.metrics import snr

TIME_WEIGHTS = np.geomspace(1e-3, 1e3, 13)
N_SETTINGS = 13
ANGLES, DAMPINGS = np.linspace([-np.pi / 2, 0.35], [np.pi / 2, 0.99], N_SETTINGS).T
# Small charges do best, so the grid is finest there.
CHARGES = np.geomspace(0.25, 0.00025, N_SETTINGS)


def clean_records():
    for name in ("sst", "pm25", "covid"):
        G, clean = paper_case(name, 40, 40)
        yield name, G.factors[0].W, clean
    for name in ("river", "roads"):
        case = gap_cases.transport(name == "river", has_gaps=False, seed=0)[0]
        yield f"{name}, simulated", case.W, case.truth[:, -40:]


def settings(G):
    """Yield dicts of bases, which between them hold every setting of each."""
    for angle, q, damping in zip(ANGLES, CHARGES, DAMPINGS, strict=True):
        alpha = np.cos(angle) / (np.cos(angle) + abs(np.sin(angle)))
        yield {
            "ugrm": ug.compute_ugrm_svd(G, alpha, float(angle < 0), "separable"),
            "magnetic": ug.bases.magnetic(G, q),
            "random_walk": ug.bases.random_walk(G, damping=damping),
        }
    yield ["symmetrised", "eigen", "causal"]
    G.lap_type = "normalized"
    yield ["symmetrised"]


def comparison(n_numbers=160):
    """The SNR of a clean record kept in so many real numbers, at the best setting of each basis."""
    names = ["ugrm, both sides", "ugrm, V alone", "symmetrised", "magnetic", "random_walk"]
    header("Record", *(names := [*names, "eigen", "causal"]), "magnetic, by least squares")
    for name, W, X in clean_records():
        tables, fitted = [], []
        for weight in TIME_WEIGHTS:
            G = ug.cartesian_product(W, ug.directed_path(X.shape[1]), weights=(1, weight))
            tables += [ug.bases.compare(G, X, n_numbers, b).to_pandas() for b in settings(G)]
            fitted += [ug.bases.magnetic(G, q).interpolate(X, n_numbers // 2) for q in CHARGES]
        best = [
            *pd.concat(tables).groupby("basis").snr.max()[names],
            max(snr(Y, X) for Y in fitted),
        ]
        row(name, *("none" if np.isnan(score) else f"{score:.1f}" for score in best))


def sampling(n_modes=200, n_samples=300, n_sets=20):
    """A band of 1000 stations x 100 steps, from noisy readings at chosen and at random vertices."""
    rng = np.random.default_rng(0)
    G = ug.cartesian_product(ug.knn_graph(rng.random((1000, 2))), ug.directed_path(100))
    header(
        "Basis", "Samples", "Seconds", "Peak GB", "SNR, chosen", "Random, median", "Random, best"
    )
    for name, basis, side, count in (
        ("ugrm", ug.compute_ugrm_svd(G, method="separable"), {"side": "right"}, n_samples),
        ("symmetrised", ug.bases.symmetrised(G), {}, n_samples),
        ("magnetic", ug.bases.magnetic(G), {}, 2 * n_samples),
    ):
        x = basis.bandlimit(rng.normal(size=G.N), n_modes, **side)
        noisy = x + 0.1 * x.std() * rng.normal(size=G.N)

        def score(vertices, basis=basis, x=x, noisy=noisy):
            readings = np.full(G.N, np.nan)
            readings[vertices] = noisy[vertices]
            try:
                return snr(basis.interpolate(readings, n_modes), x)
            except ValueError:  # these do not determine the band
                return -np.inf

        tracemalloc.start()
        chosen, seconds = timed(basis.sampling_set, n_modes, count)
        ours, peak = score(chosen), tracemalloc.get_traced_memory()[1] / 1e9
        tracemalloc.stop()
        random = [score(rng.choice(G.N, count, replace=False)) for _ in range(n_sets)]
        scores = (f"{value:.1f}" for value in (ours, np.median(random), max(random)))
        row(name, count, f"{seconds:.1f}", f"{peak:.2f}", *scores)


def tuned_limit(G, noisy, vary):
    best = ug.tune(G, noisy, 40, method="separable", vary=vary, progress=False)
    G = ug.cartesian_product(*G.factors, weights=best.weights)
    return G.compute_ugrm_svd(best.alpha, best.k, "separable").bandlimit(noisy, 40, side=best.side)


def weights():
    """The paper's protocol at noise 0.1, tuned without the clean signal."""
    varied = ("angle",), ("angle", "weights"), ("angle", "weights", "side")
    header("Record", "Input", "The angle", "And weights", "And the side")
    for name in ("sst", "pm25", "covid"):
        scores = []
        for n_neighbors, seed in itertools.product((3, 5, 7), range(3)):
            G, clean = paper_case(name, n_neighbors=n_neighbors)
            noisy = clean + np.random.default_rng(seed).normal(scale=0.1, size=G.shape)
            estimates = noisy, *(tuned_limit(G, noisy, vary) for vary in varied)
            scores.append([snr(estimate, clean) for estimate in estimates])
        row(name, *(f"{score:.1f}" for score in np.mean(scores, axis=0)))


def least_time(function):
    return min(timed(function)[1] for _ in range(3))


def long_time():
    rng = np.random.default_rng(0)
    stations, X = ug.knn_graph(rng.random((36, 2))), rng.normal(size=(36, 52_560))
    header("Job", "Seconds", "Peak GB", "Baseline", "Time over it")

    def report(job, prepare, baseline, theirs):
        tracemalloc.start()
        (run := prepare())()
        peak = tracemalloc.get_traced_memory()[1] / 1e9
        tracemalloc.stop()
        seconds = least_time(run)
        row(job, f"{seconds:.2f}", f"{peak:.2f}", baseline, f"{seconds / least_time(theirs):.1f}")

    def separable():
        basis = over_time(stations.W, X.shape[1]).compute_ugrm_svd(0.43, 0.86, "separable")
        return lambda: basis.transform(X)

    sines = lambda: [fft.dst(X[:, 1:], 1) for _ in "UV"]  # noqa: E731
    report("Separable transform, 36 x 52,560", separable, "Two sine transforms", sines)
    shifts = 0.5 - 0.5 * np.exp(-2j * np.pi * np.arange(4381) / 8760)
    blocks = stations.ugrm.toarray() + shifts[:, np.newaxis, np.newaxis] * np.eye(36)
    report(
        "Joint basis, 36 x a cycle of 8760",
        lambda: ug.cartesian_product(stations, ug.directed_cycle(8760)).compute_ugrm_svd,
        "Its small SVDs",
        lambda: np.linalg.svd(blocks),
    )


def turning_flow(rng, n=30, n_steps=150):
    """A ring on which the flow turns round every 15 steps."""
    forward = np.roll(np.eye(n), 1, axis=1)
    layers, X = [forward.T if t // 15 % 2 else forward for t in range(n_steps)], [np.zeros(n)]
    for W in layers:
        X.append(0.25 * X[-1] + 0.7 * W.T @ X[-1] + rng.normal(size=n))
    return layers, np.transpose(X[1:])


def layers(n_masks=3):
    """The SNR in the gaps, with 30% of the readings hidden."""
    rng, england = np.random.default_rng(0), ug.datasets.load("england_covid")
    header("Record", "Mean graph", "Layers", "Worst change")
    for name, Ws, X in (
        ("Turning flow, simulated", *turning_flow(rng)),
        ("england_covid", list(england.mobility), england.values),
    ):
        graphs, scores = (over_time(sum(Ws) / len(Ws), len(Ws)), ug.layered_graph(Ws)), []
        for hidden in rng.random((n_masks, *X.shape)) < 0.3:
            fills = (ug.fill_gaps(G, np.where(hidden, np.nan, X)).signal for G in graphs)
            scores.append([snr(filled[hidden], X[hidden]) for filled in fills])
        row(name, *(f"{x:.2f}" for x in np.mean(scores, axis=0)), f"{np.diff(scores).min():+.2f}")


PARTS = {part.__name__: part for part in (comparison, sampling, weights, long_time, layers)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore")
    for part in parser.parse_args().part:
        PARTS[part]()
