"""`predict_links` beside the usual scores, and `embed` beside the adjacency embedding.

Give it more networks as for learning.py. One given with --published has DirLinkBench's splits, as
`train`, `hidden` and `absent` pairs, and the `words` and `counts` of its papers.
"""

import argparse
import resource
import warnings
from pathlib import Path
from unittest import mock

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
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    accuracy(arguments.files, arguments.seed)
    clusters(arguments.files)
    if arguments.published:
        published(arguments.published)
    scale()
