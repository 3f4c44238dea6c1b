"""`regress` on plain graphs with smooth values, as a ratio to the error of harmonic interpolation.

Rough values are draws from Tikhonov's prior, for which that interpolation is the best possible.
Waves are mixtures of the four lowest nonconstant eigenvectors of the Laplacian.
"""

import argparse
import warnings

import networkx as nx
import numpy as np
from scipy import linalg
from tables import header, row

import ugrm_pygsp as ug

N_DRAWS = 12


def graphs(rng):
    def path(size):
        return np.eye(size, k=1)

    yield "path", path(600)
    yield "path, weights over four decades", np.diag(10 ** rng.uniform(-2, 2, 299), 1)
    yield "ring", np.roll(np.eye(200), 1, axis=1)
    yield "grid", np.kron(np.eye(16), path(16)) + np.kron(path(16), np.eye(16))
    yield "binary tree", nx.to_numpy_array(nx.balanced_tree(2, 7, nx.DiGraph))
    yield "star", nx.to_numpy_array(nx.star_graph(149))
    yield "barbell", nx.to_numpy_array(nx.barbell_graph(30, 100))
    yield "small world", nx.to_numpy_array(nx.watts_strogatz_graph(300, 4, 0.05, seed=0))
    yield "hubs", np.tril(nx.to_numpy_array(nx.barabasi_albert_graph(300, 2, seed=0)))
    yield "ring of cliques", nx.to_numpy_array(nx.ring_of_cliques(30, 10))


def ratio(W, is_rough, n_known, rng):
    """Return the mean RMS error of `regress`, divided by that of harmonic interpolation."""
    L = np.diag((W + W.T).sum(axis=1)) - W - W.T
    eigenvalues, modes = linalg.eigh(L)
    basis, errors = modes[:, 1:] / np.sqrt(eigenvalues[1:]) if is_rough else modes[:, 1:5], []
    for _ in range(N_DRAWS):
        x, is_known = basis @ rng.normal(size=basis.shape[1]), rng.permutation(len(W)) < n_known
        rest = L[~is_known]
        harmonic = linalg.solve(rest[:, ~is_known], -rest[:, is_known] @ x[is_known])
        ours = ug.learning.regress(W, np.where(is_known, x, np.nan)).signal[~is_known]
        errors.append([linalg.norm(guess - x[~is_known]) / x.std() for guess in (ours, harmonic)])
    return np.divide(*np.mean(errors, axis=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng = np.random.default_rng(parser.parse_args().seed)
    warnings.simplefilter("ignore")
    header("Graph", "Rough, 12 known", "Rough, 40 known", "Waves, 12 known", "Waves, 40 known")
    for name, W in graphs(rng):
        cells = [ratio(W, is_rough, count, rng) for is_rough in (True, False) for count in (12, 40)]
        row(name, *(f"{cell:.2f}" for cell in cells))
