"""Random-walk scores: the probability that a walk of two to four steps from i ends at j.

Small probabilities are dropped before each step, which bounds the cost of hubs. This is the push
method of Andersen, Chung and Lang (FOCS 2006). On a small graph nothing is dropped.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows
from ..._utils.typing import Array

#: Each walk, and its key in `Links.contributions`. A step goes along an edge (>), against one (<),
#: or either way (-). A walk must be listed after the one that lacks its last step.
WALKS = {
    ">>": "chains",
    "<<": "chains",
    ">>>": "chains",
    "><": "shared neighbours",
    "<>": "shared neighbours",
    ">-": "shared neighbours",
    "->": "shared neighbours",
    "--": "shared neighbours",
    "><>": "those who send alike",  # U S^3 V'
    "<><": "those who send alike",
    ">--": "nearness",
    "-->": "nearness",
    "---": "nearness",
    "----": "nearness",
}
# One step from one source follows at most max(_MIN_PUSHES, _PUSH_BUDGET / N^2) edges. Empirical.
_MIN_PUSHES, _PUSH_BUDGET = 1000, 2.5e11
# The entries of one walk's matrix that are computed at once, which bounds the memory.
_CHUNK_ENTRIES = 2e6


class WalkScores:
    """Products of transition matrices. An undirected graph has only the walks of "-" steps."""

    def __init__(self, edges: sparse.csr_array, *, is_directed: bool) -> None:
        size, steps = edges.shape[0], {">": edges, "<": edges.T, "-": edges + edges.T}
        self.walks = [walk for walk in WALKS if is_directed or set(walk) == {"-"}]
        self.transitions = {step: normalise_rows(matrix) for step, matrix in steps.items()}
        in_degrees = {step: matrix.sum(axis=0) + 1 for step, matrix in steps.items()}
        self.base_rates = {step: degrees / degrees.sum() for step, degrees in in_degrees.items()}
        self.max_pushes = max(_MIN_PUSHES, _PUSH_BUDGET / size**2)
        self.chunk_size = max(1, int(_CHUNK_ENTRIES / min(size, self.max_pushes)))

    def ratios(self, sources: Array) -> Iterator[sparse.csr_array]:
        """Yield for each walk P(ends at j | starts at i) / P(j), with a row for each source i.

        P(j) is proportional to 1 + the in-degree of j, in the direction of the last step.
        """
        reached = {step: matrix[sources] for step, matrix in self.transitions.items()}
        for walk in self.walks:
            before, step = reached[walk[:-1]].copy(), self.transitions[walk[-1]]
            before.data *= before.data * self.max_pushes >= np.diff(step.indptr)[before.indices]
            before.eliminate_zeros()
            after = reached[walk] = before @ step
            ratios = after.data / self.base_rates[walk[-1]][after.indices]
            yield sparse.csr_array((ratios, after.indices, after.indptr), after.shape)

    def at(self, i: Array, j: Array) -> Iterator[tuple[str, Array]]:
        """Yield each walk's name, and log(1 + ratio) at the pairs (i, j). `i` must be sorted."""
        sources, rows = np.unique(i, return_inverse=True)
        scores = np.empty((len(self.walks), len(i)), np.float32)
        for first in range(0, len(sources), self.chunk_size):
            chunk = sources[first : first + self.chunk_size]
            span = slice(*np.searchsorted(rows, [first, first + len(chunk)]))
            entries, shape = (rows[span] - first, j[span]), (len(chunk), len(self.base_rates["-"]))
            mask = sparse.csr_array((np.ones_like(j[span], bool), entries), shape)
            for row, ratios in zip(scores, self.ratios(chunk), strict=True):
                # The rows are long and unsorted, so they are masked before they are searched.
                row[span] = np.log1p((ratios * mask).sorted_indices()[entries])
        yield from zip((f"walk {walk}" for walk in self.walks), scores, strict=True)
