"""Scores of a pair (i, j) from the features of i and j, and of their neighbours.

They are cosine similarities of the features' truncated SVD, before and after averaging over
neighbours; the TF-IDF cosine of word counts; equality of categories; and differences of numbers.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows
from ..._linalg.solvers import randomized_svd
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._features import Features, one_hot
from ..vertices._graph_kernels import unit_rows

# Which of the source's embeddings is compared with which of the target's.
_COSINES = [
    ("own", "own"),
    ("successors", "own"),
    ("own", "predecessors"),
    ("one hop", "one hop"),
    ("two hops", "two hops"),
    ("successors", "one hop"),
    ("one hop", "predecessors"),
]


@stored
class FeatureScores:
    """The vertices' features, and `embedding`: U S of the truncated SVD of all of them together."""

    def __init__(self, features: Features, rank: int = 128) -> None:
        self.numbers, self.words, self.categories = features[:3]
        blocks = [] if self.numbers is None else [self.numbers / np.sqrt(self.numbers.shape[1])]
        if self.words is not None:
            idf = np.log((2 + self.words.shape[0]) / (1 + (self.words != 0).sum(axis=0)))
            self.words = unit_rows(sparse.csr_array(self.words * idf))
            blocks.append(self.words)
        blocks += [] if self.categories is None else map(one_hot, self.categories.T)
        stacked = sparse.hstack(list(map(sparse.csr_array, blocks)), "csr")
        U, sigma, _ = randomized_svd(stacked, rank)
        self.embedding = U * sigma

    def aggregate(self, edges: sparse.csr_array) -> dict[str, Array]:
        """Return the embedding and its means over four neighbourhoods, with rows of unit norm."""
        undirected = edges + edges.T + sparse.eye_array(edges.shape[0])
        forward, backward, both = (
            normalise_rows(matrix).astype(np.float32) for matrix in (edges, edges.T, undirected)
        )
        own, one_hop = self.embedding, both @ self.embedding
        means = {"own": own, "successors": forward @ own, "predecessors": backward @ own}
        means |= {"one hop": one_hop, "two hops": both @ one_hop}
        return {
            name: rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-6)
            for name, rows in means.items()
        }

    def at(self, i: Array, j: Array, means: dict[str, Array]) -> Iterator[tuple[str, Array]]:
        """Yield each score's name and its values at the pairs (i, j). `aggregate` gives `means`."""
        for left, right in _COSINES:
            cosines = np.einsum("ij,ij->i", means[left][i], means[right][j])
            yield f"feature: cosine of {left} and {right}", cosines
        if self.words is not None:
            cosines = (self.words[i] * self.words[j]).sum(axis=1)
            yield "feature: word cosine", cosines
            yield "feature: root of word cosine", np.sqrt(np.abs(cosines))
        if self.categories is not None:
            for k, codes in enumerate(self.categories.T):
                yield f"feature: same category {k}", (codes[i] == codes[j]) & (codes[i] >= 0)
        if self.numbers is not None:
            distances = np.linalg.norm(self.numbers[i] - self.numbers[j], axis=1)
            yield "feature: distance", distances
            yield "feature: log distance", np.log(distances + 0.01)
            if self.numbers.shape[1] <= 8:  # with few columns, each gets four scores of its own
                x, y = self.numbers[i].T, self.numbers[j].T
                terms = {"source": x, "target": y, "distance": abs(x - y)}
                for name, rows in (terms | {"soft sign": np.tanh(4 * (y - x))}).items():
                    yield from ((f"feature: {name} {k}", row) for k, row in enumerate(rows))
