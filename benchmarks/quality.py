"""Compare `denoise` with baselines that are tuned on the clean signal; print Markdown tables.

`denoise` never sees the clean signal. Figures are SNR in dB, averaged over the noise draws.
"""

import argparse
import time

import numpy as np
import pandas as pd

import ugrm_pygsp as ug
from ugrm_pygsp.experiments import paper_case
from ugrm_pygsp.metrics import snr

NOISE_LEVELS = (0.1, 0.3)
PAPER_CASES = [
    ("sst", 20, 20),
    ("pm25", 20, 20),
    ("covid", 20, 20),
    ("sst", 100, 120),
    ("pm25", 93, 120),
    ("covid", 200, 120),
]
OTHER_CASES = [("molene", 37, 744), ("england_covid", 129, 61)]


def tikhonov(G, noisy, clean):
    """Return the best SNR with one weight, and with one per factor, on the symmetrised graph."""
    space, steps = G.factors
    for factor in G.factors:
        with np.errstate(invalid="ignore"):  # PyGSP divides by an isolated vertex's degree
            factor.compute_fourier_basis()
    spectrum, target = (space.U.T @ X @ steps.U for X in (noisy, clean))
    weights = np.append(0, np.logspace(-3, 4, 57))
    scores = [
        [snr(spectrum / (1 + a * space.e[:, None] + b * steps.e), target) for b in weights]
        for a in weights
    ]
    return np.diagonal(scores).max(), np.max(scores)


def truncated_svd(noisy, clean):
    u, s, vt = np.linalg.svd(noisy, full_matrices=False)
    return max(snr(u[:, :rank] * s[:rank] @ vt[:rank], clean) for rank in range(1, len(s) + 1))


def denoising_scores(G, clean, sigma, rng):
    noisy = clean + rng.normal(scale=sigma, size=G.shape)
    symmetrised = ug.cartesian_product(*(ug.DirectedGraph((f.W + f.W.T) / 2) for f in G.factors))
    options = {"method": "separable", "max_evals": 150, "progress": False}
    start = time.perf_counter()
    result = ug.denoise(G, noisy, sigma)
    seconds = time.perf_counter() - start
    one_weight, per_factor = tikhonov(G, noisy, clean)
    return {
        "Input": snr(noisy, clean),
        "Paper": ug.tune(G, noisy, G.N // 10, clean=clean, **options).score,
        "SVD": truncated_svd(noisy, clean),
        "Tikhonov": one_weight,
        "Per factor": per_factor,
        "`denoise`": snr(result.signal, clean),
        "Unknown σ": snr(ug.denoise(G, noisy).signal, clean),  # noqa: RUF001
        "Wiener": snr(ug.denoise(G, noisy, sigma, estimator="wiener").signal, clean),
        "Symmetrised": snr(ug.denoise(symmetrised, noisy, sigma).signal, clean),
        "Seconds": seconds,
    }


def filling_scores(G, clean, sigma, rng):
    gaps = rng.uniform(size=G.shape) < 0.3
    readings = np.where(gaps, np.nan, clean + rng.normal(scale=sigma, size=G.shape))
    linear = pd.DataFrame(readings).interpolate(axis=1, limit_direction="both").to_numpy()
    start = time.perf_counter()
    result = ug.denoise(G, readings).signal
    seconds = time.perf_counter() - start
    return {
        "Linear in time": snr(linear[gaps], clean[gaps]),
        "`denoise`": snr(result[gaps], clean[gaps]),
        "Seconds": seconds,
    }


def measure(scores, cases, levels, n_draws):
    rows = {}
    for name, n_stations, n_steps in cases:
        G, clean = paper_case(name, n_stations, n_steps)
        for sigma in levels:
            draws = [
                scores(G, clean, sigma, np.random.default_rng(100 + n)) for n in range(n_draws)
            ]
            rows[f"{name} {n_stations} x {n_steps}, {sigma}"] = pd.DataFrame(draws).mean()
    return pd.DataFrame(rows).T


def show(table):
    print("| Case, noise |", " | ".join(table.columns), "|")
    print("| --- " * (table.shape[1] + 1) + "|")
    for name, row in table.iterrows():
        print(f"| {name} |", " | ".join(f"{value:.1f}" for value in row), "|")
    print(flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=5)
    draws = parser.parse_args().draws

    main = measure(denoising_scores, PAPER_CASES, NOISE_LEVELS, draws)
    others = measure(denoising_scores, OTHER_CASES, NOISE_LEVELS, draws)
    show(pd.concat([main, main.mean().to_frame("**Mean of the twelve**").T, others]))
    for baseline in ("Input", "Tikhonov", "Per factor", "Symmetrised"):
        gain = main["`denoise`"] - main[baseline]
        print(
            f"Gain over {baseline}: {gain.mean():.2f} dB on average, {gain.min():.2f} dB at least"
        )
    print("\nWith 30% missing and unknown noise, on the missing entries:\n")
    show(measure(filling_scores, PAPER_CASES[3:] + OTHER_CASES, (0, 0.1), draws))
