"""How far the separable search lands from a 1000-point sweep, on random 20 x 20 problems."""

import argparse
import warnings

import numpy as np

import ugrm_pygsp as ug


def random_problem(data, rng):
    rows, first = rng.choice(len(data.values), 20, replace=False), rng.integers(40, 200)
    values = data.values[rows, first : first + 20]
    clean = (values - values.min()) / np.ptp(values)
    space = ug.knn_graph(data.coords[rows], int(rng.choice([3, 5, 7])))
    noisy = clean + rng.normal(scale=rng.choice([0.1, 0.3]), size=clean.shape)
    return ug.cartesian_product(space, ug.directed_path(20)), clean, noisy


def sweep(G, clean, noisy):
    for angle in np.radians(np.linspace(-90, 90, 1000)):
        alpha = np.cos(angle) / (np.cos(angle) + abs(np.sin(angle)))
        basis = G.compute_ugrm_svd(alpha, float(angle < 0), "separable")
        yield ug.metrics.snr(basis.bandlimit(noisy, 40), clean)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=40, help="for each data set")
    count = parser.parse_args().problems
    warnings.simplefilter("ignore", ug.TieWarning)
    print(
        "| Data set | Search | Worst shortfall | More than 0.05 dB short |\n" + "| --- " * 4 + "|"
    )
    for name in ("sst", "pm25", "covid"):
        data, rng, shortfalls = ug.datasets.load(name), np.random.default_rng(0), {}
        for _ in range(count):
            G, clean, noisy = random_problem(data, rng)
            best = max(sweep(G, clean, noisy))
            for search in ("angle", "square"):
                options = {"method": "separable", "search": search, "progress": False}
                score = ug.tune(G, noisy, 40, clean=clean, **options).score
                shortfalls.setdefault(search, []).append(max(0, best - score))
        for search, values in shortfalls.items():
            misses = sum(value > 0.05 for value in values)
            print(f"| {name} | {search} | {max(values):.3f} dB | {misses} of {count} |", flush=True)
