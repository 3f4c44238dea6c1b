"""Forms of a graph: other weights on the same edges, on which a signal may be smoother.

Every source is a null mode of the directed Laplacian, so noise there is never removed; and a hub
or a heavy edge crowds all other modes together. Each form mends one or both.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._linalg.operator import Factor, Topology, absolute_undirected, with_backflow

GIVEN = "given"
_BACKFLOW = 0.1

Links: TypeAlias = sparse.csr_array


_FORMS: dict[str, Callable[[Links], Links]] = {
    "symmetrised": absolute_undirected,
    "normalised": lambda A: with_backflow(abs(A), _BACKFLOW),
    "reversed": lambda A: A.T,
    "normalised and symmetrised": lambda A: absolute_undirected(with_backflow(abs(A), _BACKFLOW)),
}


def graph_forms(topology: Topology, axes: list[int]) -> dict[str, Topology]:
    """Return the distinct forms of the factors along `axes`, the given one first."""
    forms = {GIVEN: topology}
    for name, reweigh in _FORMS.items():
        factors = list(topology.factors)
        for axis in axes:
            factors[axis] = Factor(Links(reweigh(factors[axis].A)), np.zeros(factors[axis].size))
        form = Topology(tuple(factors))
        if not any(_is_alike(form, other, axes) for other in forms.values()):
            forms[name] = form
    return forms


def _is_alike(first: Topology, second: Topology, axes: list[int]) -> bool:
    """Whether the weights differ only by a scale."""
    pairs = [(first.factors[axis].A, second.factors[axis].A) for axis in axes]
    return all(abs(a / abs(a).max() - b / abs(b).max()).max() < 1e-9 for a, b in pairs if a.nnz)
