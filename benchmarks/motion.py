"""`propagate` beside SciPy's `expm_multiply`, and at late times."""

import networkx as nx
import numpy as np
from learning import with_hubs
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from tables import header, row, timed

import ugrm_pygsp as ug


def best_of(count, *call):
    return min((timed(*call) for _ in range(count)), key=lambda run: run[1])


def propagation(rng):
    header("Graph", "t", "keep", "Time over SciPy's", "Relative error")
    path, hubs = ug.directed_path(200_000), ug.DirectedGraph(with_hubs(20_000, rng)[0])
    for name, G, t in (("A path of 200,000", path, 30), ("20,000 with hubs", hubs, 1)):
        for keep, axis in (("constant", 1), ("mass", 0)):
            inflow, x = sparse.csr_array(G.W.T), rng.random(G.N)
            L = sparse.diags_array(inflow.sum(axis=axis)) - inflow
            ours, seconds = best_of(5, ug.propagate, G, x, t, keep)
            exact, baseline = best_of(3, expm_multiply, -t * L, x)
            error = np.linalg.norm(ours - exact) / np.linalg.norm(exact)
            row(name, t, keep, f"{seconds / baseline:.2f}", f"{error:.0e}")


def late_times(rng, times=(1e2, 1e4, 1e7, 1e12, np.inf)):
    header("Seconds, keeping mass", *(f"t = {t:g}" for t in times))
    rates = 10 ** rng.uniform(-3, 3, 49_999)
    for name, W in {
        "A path of 50,000, with rates over six decades": sparse.diags_array(rates, offsets=1),
        "A grid of 150 x 150, both ways": nx.to_scipy_sparse_array(nx.grid_2d_graph(150, 150)),
        "20,000 with hubs": with_hubs(20_000, rng)[0],
    }.items():
        G = ug.DirectedGraph(W)
        row(name, *(f"{timed(ug.propagate, G, {0: 1}, t, 'mass')[1]:.2f}" for t in times))


if __name__ == "__main__":
    propagation(np.random.default_rng(0))
    late_times(np.random.default_rng(0))
