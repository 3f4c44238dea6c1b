"""Choose among the methods of propagation, by what each would cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils.memory import fits_in_memory
from .._utils.typing import Array
from ._arnoldi import MOST_VECTORS
from ._flow import Flow

# Costs are counted in entries of a sparse product. These are what a jump and a solve cost beside
# their entries, and what each term of a dense product and of an orthogonalisation costs.
_JUMP, _SOLVE, _DENSE, _ORTHOGONAL = 20_000, 150_000, 0.04, 0.35
# Squaring is the surest way, so it is taken whenever it costs less than this.
_CHEAP = 1e9
# The rational method costs about so many jumps; and more by the root of the hops that it follows.
_RATIONAL, _RATIONAL_BY_HOPS = 1000, 100
# Arnoldi's method can gain only if the fastest vertex is so many times as fast as the mean one.
_UNEVEN = 1.5


class Costs(NamedTuple):
    #: How many vectors Arnoldi's method may try, before it has cost as much as the others.
    n_arnoldi_vectors: int
    #: So many of the times are reached by jumps.
    n_early: int
    #: For the later ones; or else the rational Krylov method.
    prefers_squaring: bool

    @classmethod
    def of(cls, flow: Flow, times: Array, n_columns: int) -> Costs:
        """`times` are finite, and rise."""
        jumps, mean_rate = flow.rate * times, sum(degrees.mean() for degrees in flow.degrees)
        entries = flow.n_entries * n_columns
        jumping = (jumps + 6 * np.sqrt(jumps)) * (_JUMP + entries)
        squaring = (20 + np.log2(1 + jumps)) * (_JUMP + _DENSE * flow.size**3)
        hops = np.minimum(flow.size, mean_rate * times)
        rational = (_SOLVE * n_columns + entries) * (_RATIONAL + _RATIONAL_BY_HOPS * np.sqrt(hops))
        if _CHEAP < squaring[-1] < rational[-1] and not fits_in_memory(40 * flow.size**2):
            squaring += np.inf

        sizes = np.arange(1, MOST_VECTORS + 1)
        arnoldi = n_columns * np.cumsum(
            5 * _JUMP + flow.n_entries + 2 * _ORTHOGONAL * flow.size * sizes
        )
        n_vectors = int(np.sum(arnoldi < min(jumping[-1], squaring[-1], rational[-1])))
        is_promising = flow.rate > _UNEVEN * mean_rate and n_vectors > 16 + np.sqrt(jumps[-1]) / 4
        return cls(
            n_vectors * is_promising,
            int(np.append(jumping <= np.minimum(squaring, rational), False).argmin()),
            squaring[-1] < max(rational[-1], _CHEAP),
        )
