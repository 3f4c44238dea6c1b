"""Time of the full joint basis / time of PyGSP's Fourier basis of the symmetrised graph.

The two calls alternate, so that a change in the machine's load affects both. Run it by
``python benchmarks/speed.py --job basis``.
"""

import numpy as np
import pygsp
from speed_jobs import random_product
from tables import header, row, timed

import ugrm_pygsp as ug

#: For each number of vertices: stations, steps, and the number of timed pairs.
SHAPES = {400: (20, 20, 31), 2000: (40, 50, 9), 6000: (75, 80, 1)}
OPERATORS = {"beta < 0": (0.43, 0.86), "beta > 0": (0.5, 0)}


def time_pair(G, parameters):
    """Return the seconds of this package's basis, and of PyGSP's."""
    symmetrised = pygsp.graphs.Graph((G.W + G.W.T) / 2)
    return timed(G.compute_ugrm_svd, *parameters)[1], timed(symmetrised.compute_fourier_basis)[1]


def largest_error(G):
    """The largest residual, relative to the norm of P, or loss of orthogonality."""
    basis = G.compute_ugrm_svd(*OPERATORS["beta < 0"])
    P, U, V, sigma = G.ugrm, basis.U, basis.V, basis.sigma
    residuals = [
        np.linalg.norm(M @ a - b * sigma, axis=0).max() for M, a, b in ((P, V, U), (P.T, U, V))
    ]
    return max(max(residuals) / sigma.max(), *(abs(M.T @ M - np.eye(G.N)).max() for M in (U, V)))


def report(sizes):
    columns = (f"Time / PyGSP's time, {name}" for name in OPERATORS)
    header("Graph", "Vertices", "PyGSP's seconds", *columns, "Largest error")
    for size in sizes:
        n_stations, n_steps, n_pairs = SHAPES[size]
        graphs = {
            "Nearest neighbours": ug.knn_graph(np.random.default_rng(0).uniform(size=(size, 2))),
            f"{n_stations} stations x {n_steps} steps": random_product(n_stations, n_steps),
        }
        for name, G in graphs.items():
            times = np.array(
                [[time_pair(G, p) for _ in range(n_pairs)] for p in OPERATORS.values()]
            )
            ratios = (f"{r:.2f}" for r in np.median(times[..., 0] / times[..., 1], axis=1))
            row(name, size, f"{np.median(times[..., 1]):.2g}", *ratios, f"{largest_error(G):.0e}")
