"""Measure speed and quality on graphs with hubs, with sources, and without geometry."""

import argparse
import warnings

import numpy as np
from network_cases import NETWORKS
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, cg, eigsh
from tables import header, row, timed

import ugrm_pygsp as ug
from ugrm_pygsp.metrics import snr

RESTARTS = 100


def tikhonov(W, noisy, clean):
    """On the symmetrised graph, with its weight tuned on the clean signal."""
    laplacian = sparse.diags_array((W + W.T).sum(axis=0)) - W - W.T
    systems = (sparse.eye_array(len(noisy)) + t * laplacian for t in np.geomspace(0.003, 30, 17))
    return max(snr(cg(A, noisy, M=sparse.diags_array(1 / A.diagonal()))[0], clean) for A in systems)


def lanczos(P):
    """Whether plain Lanczos on P'P converges. It finds V alone, and may miss repeated values."""
    gram = LinearOperator(P.shape, lambda v: P.T @ (P @ v), dtype=float)
    try:
        eigsh(
            gram,
            10,
            which="SA",
            ncv=60,
            tol=1e-8,
            v0=np.cos(np.arange(P.shape[0])),
            maxiter=RESTARTS,
        )
    except ArpackNoConvergence:
        return False
    return True


def quality(n):
    header(
        "Graph",
        "Largest degree",
        "Sources",
        "Input",
        "Tikhonov",
        "`denoise`",
        "Estimated / true error",
        "Seconds",
    )
    for name, make in NETWORKS.items():
        W, clean = make(n)
        for sigma in (0.05, 0.5):
            noisy = clean + np.random.default_rng(1).normal(scale=sigma, size=n)
            result, seconds = timed(ug.denoise, ug.DirectedGraph(W), noisy)
            degrees, scores = (
                W.sum(axis=0),
                (snr(noisy, clean), tikhonov(W, noisy, clean), snr(result.signal, clean)),
            )
            honesty = result.error / np.sqrt(np.mean((result.signal - clean) ** 2))
            row(
                name,
                int(degrees.max()),
                (degrees == 0).sum(),
                *(f"{s:.1f}" for s in scores),
                f"{honesty:.2f}",
                f"{seconds:.0f}",
            )


def speed(n):
    header("Graph", "Ten modes", "Plain Lanczos", "Speed-up", "Filter by `exp(-sigma)`")
    for name, make in NETWORKS.items():
        G = ug.DirectedGraph(make(n)[0])
        ours = timed(G.compute_ugrm_svd, n_modes=10)[1]
        converged, theirs = timed(lanczos, G.ugrm)
        filtering = timed(ug.filter_signal, G, np.cos(np.arange(n) ** 2.0), lambda s: np.exp(-s))[1]
        baseline = f"{theirs:.1f} s" + (
            "" if converged else f", unconverged at {RESTARTS} restarts"
        )
        row(
            name,
            f"{ours:.1f} s",
            baseline,
            f"{'' if converged else 'over '}{theirs / ours:.1f}",
            f"{filtering:.0f} s",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=60_000)
    size = parser.parse_args().vertices
    warnings.simplefilter("ignore", ug.DataWarning)
    quality(size)
    speed(size)
