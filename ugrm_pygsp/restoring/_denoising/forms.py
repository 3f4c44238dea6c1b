"""Reweightings ("forms") of a graph's edges, on which a signal may be smoother.

Each source gives the directed Laplacian a null vector, so noise at a source is never removed. A hub
or a heavy edge compresses the rest of the spectrum. The forms correct one or both.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..._linalg.operator import Factor, Topology, absolute_undirected, with_backflow

GIVEN = "given"
# The relative weight of the reverse of each edge. It removes sources, but keeps the direction.
_BACKFLOW = 0.1


_FORMS: dict[str, Callable[[sparse.csr_array], sparse.csr_array]] = {
    "symmetrised": absolute_undirected,
    "normalised": lambda A: with_backflow(abs(A), _BACKFLOW),
    "reversed": lambda A: A.T,
    "normalised and symmetrised": lambda A: absolute_undirected(with_backflow(abs(A), _BACKFLOW)),
}


def graph_forms(topology: Topology, axes: list[int]) -> dict[str, Topology]:
    """Return the distinct forms of the factors along `axes`, the given one first."""
    forms = {GIVEN: topology}
    for name, reweight in _FORMS.items():
        factors = list(topology.factors)
        for axis in axes:
            A = sparse.csr_array(reweight(factors[axis].A))
            factors[axis] = Factor(A, np.zeros(factors[axis].size))
        form = Topology(tuple(factors))
        if not any(_is_proportional(form, other, axes) for other in forms.values()):
            forms[name] = form
    return forms


def _is_proportional(first: Topology, second: Topology, axes: list[int]) -> bool:
    """Whether the weights differ only by a scale."""
    pairs = [(first.factors[axis].A, second.factors[axis].A) for axis in axes]
    return all(abs(a / abs(a).max() - b / abs(b).max()).max() < 1e-9 for a, b in pairs if a.nnz)
