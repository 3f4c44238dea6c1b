"""All the scores of a pair of vertices, which are the predictors of the logistic regressions.

Each score has a unique name, which begins with its family. Stored models hold their coefficients
under these names. So scores may be added or reordered, but a released name must keep its meaning.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils.storage import stored
from ..._utils.typing import Array
from ._feature_scores import FeatureScores
from ._low_rank import LowRankScores
from ._walks import WALKS, WalkScores

#: The key in `Links.contributions` for each family: the part of a score's name before any colon.
CONTRIBUTION_KEYS = {
    "degree": "degrees",
    "weight": "weights",
    "reverse": "reverse edge",
    "low rank": "those who send alike",
    "similarity": "likeness of the ends",
    "feature": "features",
} | {f"walk {walk}": key for walk, key in WALKS.items()}

# The pairs that are scored at once. Each needs rows of U and V, so this bounds the memory.
_CHUNK_PAIRS = 2**14


@stored
class LinkGraph(NamedTuple):
    """The whole graph, before any edge is held out."""

    #: log2(1 + weight / median weight), without self-loops. Entry (i, j) is the edge i -> j.
    weights: sparse.csr_array
    feature_scores: FeatureScores | None
    is_directed: bool
    is_weighted: bool


class PairScores:
    """Computes every score from the `observed` weights: those of `graph` that are not held out."""

    def __init__(self, graph: LinkGraph, observed: sparse.csr_array) -> None:
        self.graph, self.observed, self.edges = graph, observed, (edges := observed.sign())
        self.walks = WalkScores(edges, is_directed=graph.is_directed)
        self.low_rank = [LowRankScores("binary", edges, 0), LowRankScores("normalised", edges, 0.5)]
        self.feature_means = graph.feature_scores.aggregate(edges) if graph.feature_scores else {}
        n_out, n_in, n_mutual = edges.sum(axis=1), edges.sum(axis=0), (edges * edges.T).sum(axis=1)
        self.vertex_scores = {
            "degree: log out-degree": np.log1p(n_out),
            "degree: log in-degree": np.log1p(n_in),
            "degree: zero out-degree": n_out == 0,
            "degree: zero in-degree": n_in == 0,
            "degree: reciprocity": (n_mutual + 0.2) / (n_out + n_in - n_mutual + 1),
        }
        if graph.is_weighted:
            self.low_rank.append(LowRankScores("weighted", observed, 0.25))
            for direction, axis, count in (("out", 1, n_out), ("in", 0, n_in)):
                mean = (observed.sum(axis=axis) + 1) / (count + 1)
                self.vertex_scores[f"weight: log mean {direction}-weight"] = np.log(mean)

    def at(self, pairs: Array) -> dict[str, Array]:
        """Return each score by name, in single precision, for the rows (i, j) of `pairs`."""
        order = np.argsort(pairs[:, 0], kind="stable")
        chunks = np.split(pairs[order], range(_CHUNK_PAIRS, len(pairs), _CHUNK_PAIRS))
        parts, inverse = [dict(self._compute(*chunk.T)) for chunk in chunks], np.argsort(order)
        return {
            name: np.concatenate([part[name] for part in parts], dtype=np.float32)[inverse]
            for name in parts[0]
        }

    def _compute(self, i: Array, j: Array) -> Iterator[tuple[str, Array]]:
        """Yield each score's name and its values at the pairs (i, j). `i` must be sorted."""
        for name, values in self.vertex_scores.items():
            yield from ((f"{name} of source", values[i]), (f"{name} of target", values[j]))
        yield "reverse: edge", self.edges[j, i]
        if self.graph.is_weighted:
            yield "reverse: weight", self.observed[j, i]
        yield from self.walks.at(i, j)
        for low_rank in self.low_rank:
            yield from low_rank.at(i, j)
        if self.graph.feature_scores:
            yield from self.graph.feature_scores.at(i, j, self.feature_means)
