"""Plain graphs, on which a method that suits only real networks shows its faults."""

import networks
import networkx as nx
import numpy as np
from scipy import linalg


def _zoo():
    rng, ring = np.random.default_rng(0), np.roll(np.eye(60), 1, axis=1)
    sparse_random = networks.peer_to_peer(60).toarray()
    tree = nx.balanced_tree(2, 5, nx.DiGraph)
    return {
        "long path": np.eye(300, k=1),
        "ring": ring,
        "grid": np.kron(np.eye(8), np.eye(8, k=1)) + np.kron(np.eye(8, k=1), np.eye(8)),
        "star": np.pad(np.ones((1, 49)), ((0, 49), (1, 0))),
        "tree": nx.to_numpy_array(tree).T,
        "DAG": np.triu(rng.random((60, 60)) < 0.1, 1) + np.eye(60, k=1),
        "hubs": networks.citations(120, hub_share=1)[0].toarray(),
        "complete": 1 - np.eye(30),
        "components": linalg.block_diag(np.eye(20, k=1), sparse_random, [[0]]),
        "self-loops": sparse_random + np.diag(rng.uniform(0, 50, 60)),
        "wide weights": sparse_random * 10 ** rng.uniform(-4, 4, (60, 60)),
    }


#: The weights of each, as a dense array.
ZOO = _zoo()


def symmetrised_laplacian(W):
    return np.diag((W + W.T).sum(axis=1)) - W - W.T


def smooth_signal(W, rng):
    """A draw from Tikhonov's prior on the edges, whatever their weights; of deviation 1."""
    L = symmetrised_laplacian(1.0 * (W != 0))
    gains, modes = linalg.eigh(L + 0.01 * np.eye(len(W)))
    x = modes @ (rng.normal(size=len(W)) / np.sqrt(gains))
    return (x - x.mean()) / x.std()


def harmonic(W, x, is_known):
    """Each unknown value is the weighted mean of its neighbours'; or of all, if none is near."""
    L, mean, filled = symmetrised_laplacian(W), x[is_known].mean(), x.copy()
    inner = L[~is_known][:, ~is_known]
    pull = -L[~is_known][:, is_known] @ (x[is_known] - mean)
    filled[~is_known] = mean + linalg.lstsq(inner, pull)[0]
    return filled
