"""Scores of a pair from the features of its ends, and of their neighbours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows
from ..._linalg.solvers import randomized_svd
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._features import Features, indicators
from ..vertices._graph_kernels import unit_rows

# So few numbers get scores of their own. All features together are reduced to so many columns.
_FEW, _MOST_COLUMNS = 8, 128
_CHUNK = 2**14


@stored
class Attributes:
    """What does not depend on the edges."""

    def __init__(self, features: Features) -> None:
        self.numbers, self.words, self.categories = features[:3]
        blocks = [] if self.numbers is None else [self.numbers / np.sqrt(self.numbers.shape[1])]
        if self.words is not None:  # a rare word says more
            counts = (self.words != 0).sum(axis=0)
            rarity = np.log((2 + self.words.shape[0]) / (1 + counts))
            blocks.append(words := unit_rows(sparse.csr_array(self.words * rarity)))
            self.words = words
        blocks += [] if self.categories is None else map(indicators, self.categories.T)
        U, sigma, _ = randomized_svd(
            sparse.hstack(list(map(sparse.csr_array, blocks)), "csr"), _MOST_COLUMNS
        )
        self.points = U * sigma

    def profiles(self, edges: sparse.csr_array) -> list[tuple[Array, Array]]:
        """Pairs of tables, for the sender and the receiver, whose rows are to be compared."""
        either = edges + edges.T + sparse.eye_array(edges.shape[0])
        along, against, around = (
            normalise_rows(links).astype(np.float32) for links in (edges, edges.T, either)
        )
        near = around @ self.points
        tables = self.points, along @ self.points, against @ self.points, near, around @ near
        own, sent, received, near, far = (
            rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-6) for rows in tables
        )
        return [
            (own, own),
            (sent, own),
            (own, received),
            (near, near),
            (far, far),
            (sent, near),
            (near, received),
        ]

    def at(self, pairs: Array, profiles: list[tuple[Array, Array]]) -> Array:
        runs = np.split(pairs, range(_CHUNK, len(pairs), _CHUNK))
        return np.hstack([list(self._scores(run, profiles)) for run in runs])

    def _scores(self, pairs: Array, profiles: list[tuple[Array, Array]]) -> Iterator[Array]:
        i, j = pairs.T
        for left, right in profiles:
            yield np.einsum("ij,ij->i", left[i], right[j])
        if self.words is not None:
            cosines = (self.words[i] * self.words[j]).sum(axis=1)
            yield from (cosines, np.sqrt(np.abs(cosines)))
        if self.categories is not None:
            yield from ((self.categories[i] == self.categories[j]) & (self.categories[i] >= 0)).T
        if self.numbers is not None:
            senders, receivers = self.numbers[i].T, self.numbers[j].T
            distances = np.linalg.norm(senders - receivers, axis=0)
            yield from (distances, np.log(distances + 0.01))
            if len(senders) <= _FEW:
                steps = np.tanh(4 * (receivers - senders))
                yield from (*senders, *receivers, *np.abs(senders - receivers), *steps)
