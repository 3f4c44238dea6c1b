"""All the scores of a pair of vertices, from the edges that are seen."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils.storage import stored
from ..._utils.typing import Array
from .._features import Features
from ._attributes import Attributes
from ._modes import LeadingModes
from ._walks import Walks


@stored
class Graph(NamedTuple):
    """What stays the same, whichever edges are hidden."""

    #: Positive, and 1 for an edge of the median weight.
    weights: sparse.csr_array
    attributes: Attributes | None
    is_directed: bool
    is_weighted: bool

    @classmethod
    def of(cls, weights: sparse.csr_array, features: Features | None) -> Graph:
        attributes = None if features is None else Attributes(features)
        return cls(weights, attributes, (weights != weights.T).nnz > 0, bool(np.ptp(weights.data)))


class Scores:
    def __init__(self, graph: Graph, weights: sparse.csr_array) -> None:
        """`weights` are those of the edges that are seen."""
        edges, (_, attributes, is_directed, is_weighted) = weights.sign(), graph
        self.attributes = attributes
        self.reverse = [edges, weights][: 1 + is_weighted]
        self.walks = Walks(edges, is_directed=is_directed)
        self.modes = [LeadingModes(edges, 0), LeadingModes(edges, 0.5)]
        self.profiles = attributes.profiles(edges) if attributes else []
        out, into, mutual = edges.sum(axis=1), edges.sum(axis=0), (edges * edges.T).sum(axis=1)
        reciprocity = (mutual + 0.2) / (out + into - mutual + 1)
        self.of_vertices = {
            "degrees": [np.log1p(out), np.log1p(into), out == 0, into == 0, reciprocity]
        }
        if is_weighted:
            self.modes.append(LeadingModes(weights, 0.25))
            sums = (weights.sum(axis=1), out), (weights.sum(axis=0), into)
            self.of_vertices["weights"] = [
                np.log((total + 1) / (count + 1)) for total, count in sums
            ]

    def at(self, pairs: Array) -> tuple[list[str], Array]:
        """Return the name of each column, and a row of scores for each pair."""
        order = np.argsort(pairs[:, 0], kind="stable")
        names, rows = zip(*self._named(pairs[order]), strict=True)
        table = np.empty((len(pairs), len(names)), np.float32)
        table[order] = np.array(rows, np.float32).T
        return list(names), table

    def _named(self, pairs: Array) -> Iterator[tuple[str, Array]]:
        i, j = pairs.T
        for name, columns in self.of_vertices.items():
            yield from ((name, column[end]) for column in columns for end in (i, j))
        yield from (("reverse edge", links[j, i]) for links in self.reverse)
        yield from zip(self.walks.names.values(), self.walks.at(pairs), strict=True)
        for modes in self.modes:
            yield from ((name, row) for name, rows in modes.at(pairs) for row in rows)
        if self.attributes:
            yield from (("features", row) for row in self.attributes.at(pairs, self.profiles))
