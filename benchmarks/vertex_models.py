"""`held_out_`, `suggest`, `update` and `transfer` of `VertexClassifier` and `VertexRegressor`.

Give it more networks as .npz files of `edges`, `weights` and `signal`; integers are classes.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from learning import is_classes, networks
from scipy import sparse
from sklearn.metrics import roc_auc_score
from tables import header, row, timed

import ugrm_pygsp as ug


def fit(W, y, vertices):
    kind = ug.learning.VertexClassifier if is_classes(y) else ug.learning.VertexRegressor
    return kind(W, progress=False).fit(vertices, y[vertices])


def error(model, y):
    """Return the error rate or the RMS error at the unknown vertices."""
    residuals = (model.predict(range(len(y))) - y)[~model.update().is_known]
    return np.mean(residuals != 0) if is_classes(y) else np.sqrt(np.mean(residuals**2))


def synthetic(rng):
    classes = rng.integers(5, size=400)
    yield (
        "communities",
        rng.random((400, 400)) < 0.005 + 0.1 * np.equal.outer(classes, classes),
        classes,
    )
    down = [i - 1 if rng.random() > 0.02 else rng.integers(i) for i in range(1, 600)]
    heights = np.zeros(600)
    for reach, below in enumerate(down, 1):
        heights[reach] = heights[below] + rng.exponential()
    yield "river", sparse.csr_array((np.ones(599), (range(1, 600), down)), (600, 600)), heights
    places = rng.random((400, 2))
    yield "map", ug.knn_graph(places), np.sin(7 * places[:, 0]) * np.cos(5 * places[:, 1])


def wrong_labels(W, y, rng):
    """The AUC with which `held_out_` finds a twentieth that were changed, or moved by 2 sigma."""
    order, is_wrong = rng.permutation(len(y))[:1000], rng.permutation(min(len(y), 1000)) % 20 == 0
    given = y.copy()
    if is_classes(y):
        given[order] += is_wrong * rng.integers(1, y.max() + 1, len(order))
        model = fit(W, given := given % (y.max() + 1), order)
        return roc_auc_score(is_wrong, -model.held_out_[model.classes_ == given[order, np.newaxis]])
    given[order] += is_wrong * rng.choice([-2, 2], len(order)) * y.std()
    return roc_auc_score(is_wrong, np.abs(fit(W, given, order).held_out_ - given[order]))


def suggestions(W, y, rng):
    """From 15 known vertices: the error after three batches of five, and after 15 random ones."""
    order = rng.permutation(len(y))
    model = fit(W, y, order[:15])
    for _ in range(3):
        model.update(known={vertex: y[vertex] for vertex in model.suggest(5)})
    return error(model, y), error(fit(W, y, order[:30]), y)


def updates(W, y, rng):
    """A tenth of the vertices arrive. The seconds and error of an update, and those of a fit."""
    graph, order = ug.DirectedGraph(W), rng.permutation(len(y))
    old, known = np.sort(order[len(y) // 10 :]), order[rng.random(len(y)) < 0.3]
    places = graph.coords[old] if hasattr(graph, "coords") else None
    before = ug.DirectedGraph(graph.W[old][:, old], places, labels=old.tolist())
    model = fit(before, y, np.intersect1d(known, old))
    _, seconds = timed(model.update, graph, dict(zip(known, y[known], strict=True)))
    fresh, fresh_seconds = timed(fit, graph, y, known)
    return seconds, error(model, y), fresh_seconds, error(fresh, y)


def estimator_methods(cases, rng):
    header(
        "Network",
        "AUC of wrong labels",
        "Error, suggested / random",
        "Time, update / fit",
        "Error, update / fit",
    )
    for name, W, y in cases:
        draws = range(16 if len(y) < 800 else 3)
        auc = np.mean([wrong_labels(W, y, rng) for _ in draws])
        guided, random = np.mean([suggestions(W, y, rng) for _ in draws], axis=0)
        seconds, updated, fresh_seconds, fresh = np.mean([updates(W, y, rng) for _ in draws], 0)
        ratios = guided / random, seconds / fresh_seconds, (updated + 1e-3) / (fresh + 1e-3)
        row(name, *(f"{figure:.2f}" for figure in (auc, *ratios)))


def transfers(W, y, rng):
    header("From", "To", "Error rate", "Estimated error rate")
    W, everyone = W.toarray().astype(int), np.arange(len(y))
    half, cells = rng.binomial(W, 0.5), rng.permutation(len(y)) < len(y) / 2
    shuffled = rng.permutation(W.ravel()).reshape(W.shape)
    for first, second, (source, known), (target, truth) in (
        ("Half of the fly's synapses", "The other half", (half, y), (W - half, y)),
        ("Half of its cells", "The other half", *((W[x][:, x], y[x]) for x in (cells, ~cells))),
        ("The fly", "Its synapses, shuffled", (W, y), (shuffled, y)),
    ):
        found = fit(source, known, everyone[: len(known)]).transfer(target)
        row(first, second, f"{np.mean(found.labels != truth):.0%}", f"{found.error:.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rng, real = np.random.default_rng(arguments.seed), list(networks(arguments.files))
    transfers(*real[0][1:], rng)
    estimator_methods([real[0], *synthetic(rng), *real[1:]], rng)
