"""The null vectors of P that are due to the graph's sources, counted combinatorially."""

import math
from functools import reduce

import numpy as np
from scipy.sparse import csgraph

from ..._utils.typing import Array
from .ugrm import Operator


def source_components(operator: Operator) -> tuple[int, Array]:
    """Return the number of sources, each of which gives P a null mode, and a mask of their
    vertices.

    A source is a vertex that no edge enters (with ``degree="out"``, leaves), so its row of P is
    zero. For the Laplacian, it is any strongly connected component that no edge enters.
    """
    if operator.is_product:
        counts, masks = zip(*map(source_components, operator.parts), strict=True)
        return math.prod(counts), reduce(np.logical_and.outer, masks).ravel()
    A = operator.topology.assembled.A
    if not operator.is_laplacian:
        is_source = (operator.topology.assembled.absolute_sums[0] == 0) & (operator.diagonal == 0)
        return int(is_source.sum()), is_source
    n_components, component = csgraph.connected_components(A, connection="strong")
    targets, origins = A.nonzero()
    has_in_edge = np.zeros(n_components, bool)
    has_in_edge[component[targets][component[targets] != component[origins]]] = True
    return int(n_components - has_in_edge.sum()), ~has_in_edge[component]


def explain_null_modes(operator: Operator) -> str:
    """Return a message that says where a large null space comes from, and how to avoid it."""
    count = source_components(operator)[0]
    if count < 2:
        return (
            "Past -45 degrees P is often singular, whatever the graph's sources. Use parameters "
            "nearer to the Laplacian's (0.5, 1)."
        )
    return (
        f"The graph has {count:,} sources (vertices or groups that no edge feeds), and each adds "
        "a null mode. ugrm_pygsp.normalize(G, backflow=0.1) leaves one for each component; "
        f"otherwise keep more than {count:,} modes."
    )
