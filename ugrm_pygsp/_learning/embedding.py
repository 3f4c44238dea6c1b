"""A point for each vertex, from the two bases of the adjacency matrix."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._operator import Factor, Operator, Topology, divide_by_roots
from .._solvers import find_modes
from .._support.typing import Array
from .graph_kernels import damp

# A vertex that only sends is still told by whom it sends to, on both sides.
_BACKFLOW = 0.2
# So many mean degrees are added to each, or the leading modes would lie on a few obscure vertices.
_REGULARISER = 2
_ACTIVITY = 2


def embed(W: sparse.csr_array, n_modes: int) -> Array:
    """Rows of [U h(S), V h(S)], as in Rohe, Qin and Yu (PNAS 113, 2016). `W` is positive."""
    # Who is tied to whom says more than how strongly.
    weights = damp(W).sqrt()
    links = sparse.csr_array(weights + _BACKFLOW * weights.T)
    degrees = [sums + _REGULARISER * sums.mean() for sums in (links.sum(axis=1), links.sum(axis=0))]
    operator = Operator(Topology((Factor.from_adjacency(divide_by_roots(links, *degrees)),)), 0, 1)
    modes = find_modes(operator, n_modes=min(n_modes + 1, operator.size))
    # The gains fall to 0 at the cut, so that neither a tie there nor the modes of noise count.
    squares = np.append(modes.sigma, 0)[: n_modes + 1] ** 2
    gains = squares[:-1] - squares[-1]
    points = np.hstack([modes.vectors(left=left)[:, :n_modes] * gains for left in (True, False)])
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    # Where the modes do not reach, a direction would be that of the rounding.
    points /= lengths.clip(min=1e-6 * squares[0] / np.sqrt(len(points)))
    # Rows of length 1 cannot tell a dense core from its fringe. So each side's last column, whose
    # own gain is the least, also takes the share of all vertices that each is tied to.
    for column, axis in ((n_modes - 1, 1), (-1, 0)):
        points[:, column] += _ACTIVITY * weights.sign().sum(axis=axis) / len(points)
    return points
