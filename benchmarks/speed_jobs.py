"""The timed jobs. Each builds its problem at `scale` 1 or 10 and returns a `Job`."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import hyperopt
import networkx as nx
import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from scipy.spatial import KDTree

import ugrm_pygsp as ug

N_MODES = 40  # the bandwidth, and the number of modes in a partial basis


@dataclass
class Job:
    """`run` is the timed call, and `check` turns its result into a short measure of its error."""

    size: str
    run: Callable
    check: Callable
    baselines: dict[str, Callable] = field(default_factory=dict)
    repeats: int = 1


def random_product(n_stations, n_steps):
    coords = np.random.default_rng(0).uniform(size=(n_stations, 2))
    return ug.cartesian_product(ug.knn_graph(coords), ug.directed_path(n_steps))


def assemble(G, alpha, k):
    """P from its definition."""
    A = sparse.csr_array(G.W.T)
    return sparse.csr_array(
        alpha * sparse.diags_array(A.sum(axis=1)) + (2 * k - 1) * (alpha - 1) * A
    )


def residual(G, basis):
    P, U, V = assemble(G, basis.alpha, basis.k), basis.U, basis.V
    worst = max(
        np.linalg.norm(M @ a - b * basis.sigma, axis=0).max()
        for M, a, b in ((P, V, U), (P.T, U, V))
    )
    # The largest column norm is at most ||P||, so this overestimates the relative residual.
    return f"residual {worst / np.sqrt((P * P).sum(axis=0).max()):.0e}"


def with_noise(values, sigma=0.1):
    clean = (values - values.min()) / np.ptp(values)
    return clean, clean + np.random.default_rng(0).normal(scale=sigma, size=clean.shape)


def tune_joint(scale):
    n_stations, n_steps = (20, 20) if scale == 1 else (50, 80)
    sst = ug.datasets.load("sst")
    G = ug.cartesian_product(ug.knn_graph(sst.coords[:n_stations]), ug.directed_path(n_steps))
    clean, noisy = (a.ravel() for a in with_noise(sst.values[:n_stations, :n_steps]))
    A = G.W.T.toarray()

    def loss(point):
        alpha, beta = point[0], (2 * point[1] - 1) * (point[0] - 1)
        U, _, Vt = linalg.svd(alpha * np.diag(A.sum(axis=1)) + beta * A)
        band = slice(-N_MODES, None) if beta < 0 else slice(N_MODES)
        u, v = U[:, band], Vt[band].T
        return -ug.metrics.snr((u @ (u.T @ noisy) + v @ (v.T @ noisy)) / 2, clean)

    def search_with_hyperopt():
        trials, space = hyperopt.Trials(), [hyperopt.hp.uniform(name, 0, 1) for name in "ak"]
        rng = np.random.default_rng(0)
        hyperopt.fmin(
            loss, space, hyperopt.tpe.suggest, 200, trials=trials, rstate=rng, verbose=False
        )
        return f"{-min(trials.losses()):.2f} dB"

    return Job(
        f"{n_stations} x {n_steps}",
        lambda: ug.tune(G, noisy, N_MODES, clean=clean, progress=False),
        lambda best: f"{best.score:.2f} dB",
        {"hyperopt, 200 dense SVDs": search_with_hyperopt} if scale == 1 else {},
        repeats=3 if scale == 1 else 1,
    )


def modes_small(scale):
    G = random_product(60 * scale, 50)
    return Job(
        f"{60 * scale} x 50",
        lambda: G.compute_ugrm_svd(n_modes=N_MODES),
        functools.partial(residual, G),
        {"dense SVD": lambda: linalg.svd(G.ugrm.toarray())} if scale == 1 else {},
        repeats=3,
    )


def modes_large(alpha, k, scale):
    G = random_product(1000 * scale, 100)

    def shift_invert():
        P, shift = assemble(G, alpha, k), -1e-8
        for gram in (P.T @ P, P @ P.T):
            solve = splu(sparse.csc_array(gram - shift * sparse.eye_array(G.N))).solve
            inverse = LinearOperator(gram.shape, solve, dtype=float)
            eigsh(gram, N_MODES, sigma=shift, OPinv=inverse)

    return Job(
        f"{1000 * scale} x 100",
        lambda: G.compute_ugrm_svd(alpha, k, n_modes=N_MODES),
        functools.partial(residual, G),
        {"splu on both Gram matrices": shift_invert} if scale == 1 else {},
    )


def path_basis(scale):
    G = ug.directed_path(4000 * scale)
    x = np.random.default_rng(1).normal(size=G.N)
    return Job(
        str(G.N),
        lambda: G.compute_ugrm_svd(0.43, 0.86),
        lambda basis: f"round trip {abs(G.igft_svd(basis.transform(x)) - x).max():.0e}",
        {"dense SVD": lambda: linalg.svd(assemble(G, 0.43, 0.86).toarray())} if scale == 1 else {},
    )


def separable_transform(scale):
    n = round(1000 * math.sqrt(scale))
    G, X = random_product(n, n), np.random.default_rng(1).normal(size=(n, n))
    basis = G.compute_ugrm_svd(method="separable")
    space, time = (factor.compute_ugrm_svd() for factor in G.factors)
    return Job(
        f"{n} x {n}",
        lambda: basis.transform(X),
        lambda z: f"round trip {np.abs(basis.inverse(z) - X).max():.0e}",
        {"four matrix products": lambda: (space.U.T @ X @ time.U, space.V.T @ X @ time.V)},
        repeats=7,
    )


def polynomial_filter(scale):
    G = random_product(1000 * scale, 1000)
    X, order = np.random.default_rng(1).normal(size=G.shape), 30

    @functools.cache
    def matrices():
        P = assemble(G, 0.5, 1)
        return P, sparse.csr_array(P.T)

    def bare_products():
        P, Pt = matrices()
        for _ in range(2 * order):  # two Gram operators, of two products each
            Pt @ (P @ X.ravel())

    def check(Y):
        """Compare with the Taylor series of exp(-P'P) and exp(-P P')."""
        P, Pt = matrices()
        total = X.ravel().copy()
        for first, second in ((P, Pt), (Pt, P)):
            term = X.ravel() / 2
            for power in range(1, 80):
                term = second @ (first @ term) / -power
                total += term
        return f"error {np.abs(total - Y.ravel()).max():.0e}"

    def run():
        # A tolerance out of reach makes the order exactly the baseline's.
        kernel = lambda sigma: np.exp(-(sigma**2))  # noqa: E731
        return ug.filter_signal(G, X, kernel, solver="chebyshev", tol=1e-300, max_order=order)

    baselines = {f"{4 * order} sparse products": bare_products}
    return Job(f"{1000 * scale} x 1000", run, check, baselines, repeats=3 if scale == 1 else 2)


def denoise_covid(scale):
    data = ug.datasets.load("covid") if scale == 1 else ug.datasets.drifting_field(32320, 302)
    clean, noisy = with_noise(data.values, sigma=0.01 if scale == 1 else 0.1)
    space = ug.knn_graph(data.coords)
    G = ug.cartesian_product(space, ug.directed_path(302))
    baselines = {"SVD of the spatial factor": lambda: linalg.svd(space.ugrm.toarray())}
    return Job(
        f"{space.N} x 302" + ("" if scale == 1 else ", synthetic"),
        lambda: ug.denoise(G, noisy),
        lambda r: f"{ug.metrics.snr(noisy, clean):.1f} to {ug.metrics.snr(r.signal, clean):.1f} dB",
        baselines if scale == 1 else {},
    )


def build_graph(scale):
    coords = np.random.default_rng(0).uniform(size=(10**6 * scale, 2))
    return Job(
        f"{len(coords)} x 1000",
        lambda: ug.cartesian_product(ug.knn_graph(coords), ug.directed_path(1000)),
        lambda G: f"{G.n_edges:.1e} edges",
        {"k-d tree query": lambda: KDTree(coords).query(coords, 6)},
    )


def from_edge_table(scale):
    rng, n_edges = np.random.default_rng(0), 10**6 * scale
    ends = np.char.add("cell ", rng.integers(n_edges // 10, size=(2, n_edges)).astype(str))
    edges = pd.DataFrame({"source": ends[0], "target": ends[1], "w": rng.random(n_edges)})
    by_networkx = functools.partial(nx.from_pandas_edgelist, edge_attr="w", create_using=nx.DiGraph)
    return Job(
        f"{n_edges} edges",
        lambda: ug.DirectedGraph.from_edges(edges, weight="w"),
        lambda G: f"{G.N} vertices",
        {"`from_pandas_edgelist`": lambda: by_networkx(edges)},
    )


JOBS = {
    "tune": ("Tune the joint transform, SST", tune_joint),
    "modes": ("40 joint modes", modes_small),
    "laplacian": ("40 joint modes, Laplacian", functools.partial(modes_large, 0.5, 1)),
    "tilted": ("40 joint modes, beta/alpha = -0.9", functools.partial(modes_large, 1 / 1.9, 1)),
    "path": ("Full basis of a path", path_basis),
    "separable": ("Separable transform", separable_transform),
    "chebyshev": ("Polynomial filter", polynomial_filter),
    "denoise": ("`denoise`, COVID", denoise_covid),
    "build": ("`knn_graph` and product", build_graph),
    "edges": ("`from_edges`, with ids as text", from_edge_table),
}
