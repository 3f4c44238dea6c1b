"""The null modes that a graph's sources force on P, counted without any algebra."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csgraph

from ..._utils.typing import Array
from .ugrm import Operator


def source_groups(operator: Operator) -> tuple[int, Array]:
    """Return the number of groups that each give P a null mode, and a mask of their vertices.

    A source is a vertex that no edge enters (with ``degree="out"``, leaves), so its row of P is
    zero. For the Laplacian, any group of vertices that no edge enters from outside acts as one.
    """
    if operator.is_product:
        counts, masks = zip(*map(source_groups, operator.parts), strict=True)
        is_member = masks[0]
        for mask in masks[1:]:
            is_member = np.logical_and.outer(is_member, mask).ravel()
        return math.prod(counts), is_member
    A = operator.topology.assembled.A
    if not operator.is_laplacian:
        is_source = (operator.topology.assembled.absolute_sums[0] == 0) & (operator.diagonal == 0)
        return int(is_source.sum()), is_source
    n_groups, group = csgraph.connected_components(A, connection="strong")
    targets, origins = A.nonzero()
    is_fed = np.zeros(n_groups, bool)
    is_fed[group[targets][group[targets] != group[origins]]] = True
    return int(n_groups - is_fed.sum()), ~is_fed[group]


def explain_null_modes(operator: Operator) -> str:
    """Say where a large null space comes from, and what to do about it."""
    count = source_groups(operator)[0]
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
