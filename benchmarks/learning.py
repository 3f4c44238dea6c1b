"""`ug.learning` beside PyGSP's and NetworkX's own functions, and on the symmetrised graph.

Give it more networks as .npz files of `edges`, `weights` and `signal`; integers are classes. One
given with --splits also has rows of `train` and `test` masks, and is scored by both solvers.
"""

import argparse
import resource
import time
import warnings
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import pygsp
from networkx.algorithms import node_classification
from scipy import sparse
from tables import header, row

import ugrm_pygsp as ug
from ugrm_pygsp.learning.vertices import _gaussian_process as gaussian_process

KNOWN_SHARE = 0.2


def networks(files):
    fly = ug.datasets.load("fly")
    yield "fly", fly.adjacency, np.unique(fly.values, return_inverse=True)[1]
    for file in files:
        data = np.load(file)
        shape = (len(data["signal"]),) * 2
        W = sparse.csr_array((data["weights"], tuple(data["edges"].T)), shape=shape)
        yield file.stem, W, data["signal"]


def is_classes(y):
    return y.dtype.kind == "i"


def ours(W, y, known):
    G, given = ug.DirectedGraph(W), np.where(known, y, np.nan)
    if is_classes(y):
        return ug.learning.classify(G, given, progress=False).labels
    return ug.learning.regress(G, given, progress=False).signal


def symmetrised(W, y, known):
    return ours(W + W.T, y, known)


def by_pygsp(W, y, known):
    both = W + W.T
    G = pygsp.graphs.Graph(both / both.data.mean())
    if is_classes(y):
        return pygsp.learning.classification_tikhonov(G, y, known, tau=0.03).argmax(axis=1)
    level = y[known].mean()
    return level + pygsp.learning.regression_tikhonov(G, (y - level) * known, known, tau=0.03)


def by_networkx(W, y, known):
    graph = nx.from_scipy_sparse_array(W + W.T)
    nx.set_node_attributes(graph, {i: y[i] for i in np.flatnonzero(known)}, "label")
    return np.array(node_classification.local_and_global_consistency(graph))


def error(method, W, y, n_splits):
    """Return the error rate, or the RMS error divided by the signal's standard deviation."""
    if method is by_networkx and not is_classes(y):
        return ""
    errors, rng = [], np.random.default_rng(0)
    for _ in range(n_splits):
        known = rng.permutation(len(y)) < KNOWN_SHARE * len(y)
        residuals = (method(W, y, known) - y)[~known]
        errors.append(np.mean(residuals != 0) if is_classes(y) else np.mean(residuals**2) ** 0.5)
    return f"{np.mean(errors):.0%}" if is_classes(y) else f"{np.mean(errors) / y.std():.2f}"


def with_hubs(size, rng):
    """Ten edges for each vertex. Half of them go to the next of four classes."""
    y, popularity = rng.integers(4, size=size), rng.pareto(1.3, size) + 1
    sources = rng.integers(size, size=10 * size)
    is_typical = rng.random(len(sources)) < 0.5
    target_classes = np.where(is_typical, (y[sources] + 1) % 4, rng.integers(4, size=len(sources)))
    targets = np.empty_like(sources)
    for label in range(4):
        members, is_chosen = np.flatnonzero(y == label), target_classes == label
        p = popularity[members] / popularity[members].sum()
        targets[is_chosen] = rng.choice(members, is_chosen.sum(), p=p)
    return sparse.csr_array((np.ones(len(sources)), (sources, targets)), (size, size)), y


def circular_flows(size, rng):
    """Ten edges for each vertex. Four fifths go to the next of three classes, and some to hubs."""
    sources = rng.integers(size, size=10 * size)
    steps = np.where(rng.random(len(sources)) < 0.8, 1, rng.integers(3, size=len(sources)))
    ranks = (size // 3 * rng.random(len(sources)) ** 2).astype(int)
    edges = sources, 3 * ranks + (sources + steps) % 3
    return sparse.csr_array((np.ones(len(sources)), edges), (size, size)), np.arange(size) % 3


def accuracy(files):
    header("Network", "Vertices", "ug.learning", "ug.learning, symmetrised", "PyGSP", "NetworkX")
    for name, W, y in networks(files):
        methods, n_splits = (ours, symmetrised, by_pygsp, by_networkx), 8 if len(y) < 700 else 2
        row(name, len(y), *(error(method, W, y, n_splits) for method in methods))


def published_splits(file):
    (_, W, y), data = list(networks([file]))[1], np.load(file)
    splits = list(zip(data["train"], data["test"], strict=True))
    header("Solver", "Accuracy")
    for solver, limit in (("Direct", len(y)), ("Iterative", 1)):
        with mock.patch.object(gaussian_process, "MAX_DIRECT", limit):
            right = [np.mean((ours(W, y, train) == y)[test]) for train, test in splits]
        row(solver, f"{np.mean(right):.1%}")


def scale():
    """Time `classify` in CPU seconds, which other work on the machine changes less."""
    header("Graph", "Vertices", "Error rate", "CPU seconds", "Time / 10,000 vertices'", "Peak GB")
    error(ours, *with_hubs(200, np.random.default_rng(0)), 1)  # the first call also imports
    for make in (circular_flows, with_hubs):
        times = []
        for size in (10_000, 100_000):
            W, y = make(size, np.random.default_rng(0))
            start = time.process_time()
            wrong = error(ours, W, y, 1)
            times.append(time.process_time() - start)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            figures = times[-1], times[-1] / times[0], peak
            row(make.__name__, f"{size:,}", wrong, *(f"{figure:.1f}" for figure in figures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--splits", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    accuracy(arguments.files)
    if arguments.splits:
        published_splits(arguments.splits)
    scale()
