"""`filter_signal` and the spectral graph, beside PyGSP's filters on the symmetrised graph."""

import numpy as np
import pygsp
from speed_jobs import random_product
from tables import header, row, timed
from threadpoolctl import threadpool_limits

import ugrm_pygsp as ug

N_ROUNDS = 9


def kernel(sigma):
    return np.exp(-(sigma**2))


def on_one_thread(G, x):
    with threadpool_limits(1):
        return ug.filter_signal(G, x, kernel)


def wavelets(build, source, x):
    G = build(source)
    G.estimate_lmax()
    return pygsp.filters.MexicanHat(G, 4).filter(x)


def spectral_graphs():
    """Each time includes building the Laplacian and estimating lmax."""
    molene = ug.datasets.load("molene")
    stations = ug.knn_graph(molene.coords, metric="haversine")
    header("Graph", "PyGSP's seconds", "Seconds on the spectral graph", "Ratio")
    for name, G in {
        "Molene, 37 stations x 744 hours": ug.cartesian_product(stations, ug.directed_path(744)),
        "1000 stations x 1000 steps": random_product(1000, 1000),
    }.items():
        x, W = np.random.default_rng(0).normal(size=G.N), (G.W + G.W.T) / 2
        theirs = min(timed(wavelets, pygsp.graphs.Graph, W, x)[1] for _ in range(3))
        ours = min(timed(wavelets, ug.filters.spectral_graph, G, x)[1] for _ in range(3))
        row(name, f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.1f}")


def main():
    rng = np.random.default_rng(0)
    header("Graph", "PyGSP's seconds", "Ratio", "Range", "On one thread", "One side")
    for name, G in {
        "1000 stations x 1000 steps": random_product(1000, 1000),
        "Nearest neighbours, in random order": ug.knn_graph(rng.random((10**6, 2))),
    }.items():
        x, undirected = rng.normal(size=G.N), pygsp.graphs.Graph((G.W + G.W.T) / 2)
        undirected.estimate_lmax("bounds")
        heat = pygsp.filters.Heat(undirected)
        # They take turns, so that a busy machine slows all alike.
        rounds = [
            (
                timed(heat.filter, x, order=30)[1],
                timed(ug.filter_signal, G, x, kernel)[1],
                timed(on_one_thread, G, x)[1],
                timed(ug.filter_signal, G, x, kernel, side="right")[1],
            )
            for _ in range(N_ROUNDS)
        ]
        theirs, *ours = np.transpose(rounds)
        ratios = ours / theirs
        medians = [f"{value:.2f}" for value in (np.median(theirs), *np.median(ratios, axis=1))]
        row(name, *medians[:2], f"{ratios[0].min():.2f} to {ratios[0].max():.2f}", *medians[2:])


if __name__ == "__main__":
    spectral_graphs()
    main()
