"""How much the order of the stations moves the paper's SNR, beside what tuning gains.

Of a mutual pair of neighbours, the printed protocol keeps the edge from the lower number to the
higher. Renumbering the stations reverses some of those edges, and changes nothing else.
"""

import numpy as np

import ugrm_pygsp as ug
from ugrm_pygsp.experiments._cases import printed_epsilon, printed_graph

N_NEIGHBORS, NOISE, N_ORDERS = 5, 0.1, 30


def mean_snr(G, clean, noisy, parameters=ug.CLASSICAL["laplacian"]):
    estimates = G.compute_ugrm_svd(*parameters).bandlimit(noisy, 40)
    return np.mean([ug.metrics.snr(estimate, clean) for estimate in np.moveaxis(estimates, -1, 0)])


if __name__ == "__main__":
    print("| Data set | Lap-I, printed order | Lap-I, 30 random orders | Gain from tuning |")
    print("| --- " * 4 + "|")
    for name in ("sst", "pm25", "covid"):
        G, clean = ug.experiments.paper_case(name, n_neighbors=N_NEIGHBORS, protocol="printed")
        noisy = clean[..., np.newaxis] + NOISE * ug.experiments.paper_noise()
        (stations, time), rng, shuffled = G.factors, np.random.default_rng(0), []
        for order in (rng.permutation(stations.N) for _ in range(N_ORDERS)):
            space = printed_graph(stations.coords[order], N_NEIGHBORS, printed_epsilon(name, "III"))
            shuffled.append(mean_snr(ug.cartesian_product(space, time), clean[order], noisy[order]))
        best = ug.tune(G, noisy[..., 0], 40, clean=clean, progress=False)
        printed, tuned = mean_snr(G, clean, noisy), mean_snr(G, clean, noisy, (best.alpha, best.k))
        gain = round(tuned - printed, 2) + 0.0  # adding zero clears the sign of -0.0
        spread = f"{min(shuffled):.2f} to {max(shuffled):.2f}"
        print(f"| {name} | {printed:.2f} | {spread} | {gain:.2f} |", flush=True)
