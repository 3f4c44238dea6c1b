"""`predict_links` beside the usual scores, and `embed` beside the adjacency embedding.

Give it more networks as for learning.py. One given with --published has DirLinkBench's splits, as
`train`, `hidden` and `absent` pairs, and the `words` and `counts` of its papers. One given with
--future is a CSV of source and target numbers, without a header, whose rows are in order of time.
"""

import argparse
import resource
import time
import warnings
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
from learning import is_classes, networks, with_hubs
from scipy import linalg, sparse
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, average_precision_score
from tables import header, row, timed

import ugrm_pygsp as ug
from ugrm_pygsp.learning.links import _scores as scores
from ugrm_pygsp.learning.links import _walks as walks

HIDDEN_SHARE, N_NEGATIVES = 0.15, 20


def usual_scores(W):
    """Each as a dense matrix."""
    A = W.sign().toarray()
    either = np.sign(A + A.T)
    steps, identity = either / either.sum(axis=1, keepdims=True).clip(min=1), np.eye(len(A))
    U, sigma, Vt = linalg.svd(A)
    return {
        "degrees": np.outer(1 + A.sum(axis=1), 1 + A.sum(axis=0)),
        "resource allocation": either @ steps,
        "PageRank": linalg.inv(identity - 0.7 * steps),
        "Katz": linalg.inv(identity - A / (2 * sigma[0])),
        **{f"rank {r}": (U[:, :r] * sigma[:r]) @ Vt[:r] for r in (4, 16)},
    }


def without_spectral_scores(W, pairs):
    plain = {way: name for way, name in walks.WALKS.items() if way not in ("><>", "<><")}
    no_modes = mock.Mock(**{"return_value.at.return_value": []})
    with (
        mock.patch.object(scores, "LowRankScores", no_modes),
        mock.patch.object(walks, "WALKS", plain),
    ):
        return ug.learning.predict_links(W).score(pairs)


def trial(W, rng):
    """For each method: the average precision, and the shares of right directions and top pairs."""
    edges = np.transpose(W.nonzero())
    hidden = edges[rng.random(len(edges)) < HIDDEN_SHARE]
    seen = W - sparse.csr_array((W[tuple(hidden.T)], tuple(hidden.T)), W.shape)
    shape = N_NEGATIVES // 2, len(hidden)
    receivers = np.append(rng.choice(edges[:, 1], shape), rng.integers(W.shape[0], size=shape))
    negatives = np.column_stack([np.tile(hidden[:, 0], N_NEGATIVES), receivers])
    negatives = negatives[(W[tuple(negatives.T)] == 0) & (negatives[:, 0] != negatives[:, 1])]
    pairs = np.vstack([hidden, negatives, hidden[:, ::-1]])
    is_one_way, n_top = W[tuple(hidden.T[::-1])] == 0, min(100, len(hidden) // 2)

    def judge(found, top=None):
        own, others, reverse = np.split(found, [len(hidden), -len(hidden)])
        precision = average_precision_score(
            np.arange(len(own) + len(others)) < len(own), found[: -len(own)]
        )
        hits = np.nan if top is None else np.mean(W[tuple(top)] != 0)
        return precision, np.mean(1 + np.sign(own - reverse)[is_one_way]) / 2, hits

    links = ug.learning.predict_links(seen)
    results = {
        "ours": judge(links.score(pairs), links.top(n_top)[["source", "target"]].to_numpy().T),
        "ablated": judge(without_spectral_scores(seen, pairs)),
    }
    is_candidate = (seen.toarray() == 0) & ~np.eye(W.shape[0], dtype=bool)
    for name, matrix in usual_scores(seen).items():
        best = np.argsort(np.where(is_candidate, -matrix, np.inf), axis=None)[:n_top]
        results[name] = judge(matrix[tuple(pairs.T)], np.unravel_index(best, W.shape))
    return results


def accuracy(files, seed):
    header(
        "Network",
        "Precision",
        "Best baseline",
        "Ratio to the baseline",
        "Without U h(S) V'",
        "Direction",
        "Top",
    )
    for name, W, _ in networks(files):
        rng, W = np.random.default_rng(seed), sparse.csr_array(W, dtype=float)
        trials = [trial(W, rng) for _ in range(1 if W.nnz > 4000 else 5)]
        means = {method: np.mean([t[method] for t in trials], axis=0) for method in trials[0]}
        ours, ablated = means.pop("ours"), means.pop("ablated")
        best = np.max(list(means.values()), axis=0)
        row(
            name,
            f"{ours[0]:.2f}",
            max(means, key=lambda baseline: means[baseline][0]),
            *(f"{found[0] / best[0]:.2f}" for found in (ours, ablated)),
            *(f"{ours[k]:.0%} ({best[k]:.0%})" for k in (1, 2)),
        )


def clusters(files):
    header("Network", "`embed`", "Adjacency embedding")
    for name, W, y in networks(files):
        if is_classes(y):
            count, (U, sigma, Vt) = len(set(y)), linalg.svd(sparse.csr_array(W).sign().toarray())
            plain = np.hstack([side[:, :count] * np.sqrt(sigma[:count]) for side in (U, Vt.T)])
            means = KMeans(count, n_init=10, random_state=0)
            found = (means.fit_predict(points) for points in (ug.learning.embed(W), plain))
            row(name, *(f"{adjusted_rand_score(y, groups):.2f}" for groups in found))


def published(file):
    data = {key: array.astype(int) for key, array in np.load(file).items()}
    words = sparse.csr_array((np.load(file)["counts"], tuple(data["words"].T)))
    header("Features", "Hits@100")
    for name, features in (("Words", words), ("None", None)):
        hits = []
        for train, hidden, absent in zip(
            data["train"], data["hidden"], data["absent"], strict=True
        ):
            W = sparse.csr_array((np.ones(len(train)), tuple(train.T)), (words.shape[0],) * 2)
            links = ug.learning.predict_links(W, features)
            hits.append(np.mean(links.score(hidden) > np.sort(links.score(absent))[-100]))
        row(name, f"{100 * np.mean(hits):.1f}")


def auc_by_source(score, hidden, W, targets, rng):
    """How often a hidden edge outscores an absent pair with its source and one of the `targets`."""
    edges = np.tile(hidden, (N_NEGATIVES, 1))
    absent = np.column_stack([edges[:, 0], rng.choice(targets, len(edges))])
    kept = (W[tuple(absent.T)] == 0) & (absent[:, 0] != absent[:, 1])
    return np.mean(1 + np.sign(score(edges[kept]) - score(absent[kept]))) / 2


def synthetic_graphs(rng):
    """Yield each graph's name, its weights, and the vertices that can be targets."""
    everyone, products = np.arange(240), np.arange(200, 240)
    is_sale = np.outer(everyone < 200, everyone >= 200)
    is_alike = np.equal.outer(everyone % 4, everyone % 4)
    for name, chances in (("random", 0.1), ("with groups", 0.02 + 0.3 * is_alike)):
        yield f"Bipartite, {name}", 1.0 * (rng.random((240, 240)) < chances) * is_sale, products
    friends = nx.powerlaw_cluster_graph(240, 4, 0.6, seed=int(rng.integers(2**31)))
    upper = np.triu(nx.to_numpy_array(friends)) * rng.uniform(0.5, 1.5, (240, 240))
    W = (upper + upper.T).astype(np.float32)
    yield "Two-way, with unequal weights", W / W.sum(axis=1, keepdims=True), everyone
    roots = 1 / np.sqrt(W.sum(axis=1))
    yield "Symmetric but for rounding", W * roots[:, np.newaxis] * roots, everyone
    yield "Hubs", with_hubs(240, rng)[0].toarray(), everyone
    for size, chance in ((240, 0.02), (40, 0.1)):
        W = 1.0 * (rng.random((size, size)) < chance)
        yield f"Random, {size} vertices", W, np.arange(size)


def calibration(seed, n_graphs=10):
    """Compare `auc` with the AUC on a tenth of the edges, which a second model never sees."""
    rng, results = np.random.default_rng(seed), {}
    for _ in range(n_graphs):
        for name, W, targets in synthetic_graphs(rng):
            np.fill_diagonal(W, 0)
            is_hidden = rng.random(W.shape) < 0.1
            if np.array_equal(W > 0, W.T > 0):
                is_hidden = np.triu(is_hidden) | np.triu(is_hidden).T
            score = ug.learning.predict_links(W * ~is_hidden).score
            measured = auc_by_source(score, np.argwhere(W * is_hidden), W, targets, rng)
            results.setdefault(name, []).append((ug.learning.predict_links(W).auc, measured))
    header("Graph", "`auc`", "AUC on hidden edges")
    for name, figures in results.items():
        row(name, *(f"{mean:.2f}" for mean in np.mean(figures, axis=0)))


def future(file, seed):
    """Hide the last rows, or as many at random. Score the edges between vertices that remain."""
    edges, rng = np.loadtxt(file, int, delimiter=",", usecols=(0, 1)), np.random.default_rng(seed)
    shape, n_seen = (edges.max() + 1,) * 2, int((1 - HIDDEN_SHARE) * len(edges))
    header("Hidden rows", "`auc`", "AUC on them", "AUC of the target's degree")
    for name, rows in (("Random", rng.permutation(edges)), ("The last", edges)):
        W, seen = (
            sparse.csr_array((np.ones(len(part)), tuple(part.T)), shape)
            for part in (rows, rows[:n_seen])
        )
        known, links = np.unique(rows[:n_seen]), ug.learning.predict_links(seen)
        hidden = rows[n_seen:][np.isin(rows[n_seen:], known).all(axis=1)]
        scores = links.score, lambda pairs, seen=seen: seen.sum(axis=0)[pairs[:, 1]]
        aucs = (auc_by_source(score, hidden, W, known, rng) for score in scores)
        row(name, *(f"{auc:.2f}" for auc in (links.auc, *aucs)))


def embedding_times():
    header("Graph", "CPU seconds of `embed`", "Ratio to the first")
    steps, times = sparse.eye_array(300, k=1), []
    for name, G in (
        ("Hubs, 90,000 vertices", with_hubs(90_000, np.random.default_rng(0))[0]),
        ("Directed path, 90,000 vertices", ug.directed_path(90_000)),
        ("Directed grid, 300 x 300", sparse.kronsum(steps, steps)),
    ):
        start = time.process_time()
        ug.learning.embed(G)
        times.append(time.process_time() - start)
        row(name, f"{times[-1]:.1f}", f"{times[-1] / times[0]:.1f}")


def scale():
    header(
        "Vertices", "Seconds to fit and list 100", "Ratio to the first", "Held-out AUC", "Peak GB"
    )
    times = []
    for size in (10_000, 100_000):
        links, seconds = timed(
            ug.learning.predict_links, with_hubs(size, np.random.default_rng(0))[0]
        )
        times.append(seconds + timed(links.top, 100)[1])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        row(
            f"{size:,}",
            f"{times[-1]:.0f}",
            f"{times[-1] / times[0]:.1f}",
            f"{links.auc:.2f}",
            f"{peak:.1f}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--published", type=Path)
    parser.add_argument("--future", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    accuracy(arguments.files, arguments.seed)
    calibration(arguments.seed)
    clusters(arguments.files)
    if arguments.published:
        published(arguments.published)
    if arguments.future:
        future(arguments.future, arguments.seed)
    scale()
    embedding_times()
