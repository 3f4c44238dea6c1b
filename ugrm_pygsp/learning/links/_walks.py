"""The chance that a short walk from a pair's sender ends at its receiver."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows
from ..._utils.typing import Array

#: A walk goes along an edge (>), against one (<), or either way (-). Users see these names. Each
#: comes after the walk that is one step shorter.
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
# The edges that one step may follow from a sender: at least so many, and more on a smaller graph.
_LEAST_WORK, _WORK = 1000, 2.5e11
_CHUNK = 2e6


class Walks:
    """Likely parts of a walk go on, and the rest stop, so that a hub costs no more than its share.

    That is the push method of Andersen, Chung and Lang (FOCS 2006). On a small graph nothing stops.
    """

    def __init__(self, edges: sparse.csr_array, *, is_directed: bool) -> None:
        size, ways = edges.shape[0], {">": edges, "<": edges.T, "-": edges + edges.T}
        self.names = {way: name for way, name in WALKS.items() if is_directed or set(way) == {"-"}}
        self.steps = {step: normalise_rows(links) for step, links in ways.items()}
        arrivals = {step: links.sum(axis=0) + 1 for step, links in ways.items()}
        self.usual = {step: counts / counts.sum() for step, counts in arrivals.items()}
        self.work = max(_LEAST_WORK, _WORK / size**2)
        self.n_senders = max(1, int(_CHUNK / min(size, self.work)))

    def lifts(self, senders: Array) -> Iterator[sparse.csr_array]:
        """For each walk, a row for each sender: its chance to end at a vertex, over the usual."""
        chances = {step: matrix[senders] for step, matrix in self.steps.items()}
        for way in self.names:
            so_far, step = chances[way[:-1]].copy(), self.steps[way[-1]]
            so_far.data *= so_far.data * self.work >= np.diff(step.indptr)[so_far.indices]
            so_far.eliminate_zeros()
            ends = chances[way] = so_far @ step
            lifts = ends.data / self.usual[way[-1]][ends.indices]
            yield sparse.csr_array((lifts, ends.indices, ends.indptr), ends.shape)

    def at(self, pairs: Array) -> Array:
        """A row for each walk, and a column for each pair. The pairs are sorted by sender."""
        senders, rows = np.unique(pairs[:, 0], return_inverse=True)
        found = np.empty((len(self.names), len(pairs)), np.float32)
        for first in range(0, len(senders), self.n_senders):
            chunk = senders[first : first + self.n_senders]
            run = slice(*np.searchsorted(rows, [first, first + len(chunk)]))
            places = rows[run] - first, pairs[run, 1]
            shape = len(chunk), self.steps["-"].shape[1]
            wanted = sparse.csr_array((np.ones(len(places[0]), bool), places), shape)
            for row, lifts in zip(found, self.lifts(chunk), strict=True):
                # The rows are long and unsorted, so they are thinned before they are searched.
                row[run] = np.log1p((lifts * wanted).sorted_indices()[places])
        return found
