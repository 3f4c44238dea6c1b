"""Each rival's modes on one factor. ``links[i, j]`` is the edge from i to j, except in `eigen`."""

from __future__ import annotations

import graphlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, onenormest

from .._linalg.operator import (
    CLASSICAL,
    Factor,
    Operator,
    Topology,
    divide_by_roots,
    normalise_rows,
    with_phases,
)
from .._linalg.solvers import (
    Defective,
    diagonalise,
    fast_transform,
    lowest_eigenpairs,
    require_dense_room,
)
from .._utils.typing import Array
from ..motion._internal import Flow, Rest
from ._fourier_basis import FactorBasis
from ._linear_maps import PhaseShiftedBasis, TriangularInverse, UnitaryDft

WALKS = ("random", "lazy", "pagerank")

# From this size on, a path or a cycle is quicker by a fast transform than by a matrix.
_FAST_SIZE = 256
# Rounding gives a defective matrix eigenvectors whose condition is about 1 / sqrt(eps), or more.
_WORST_CONDITION = 1e7
_LONGEST_NAMED_CYCLE = 10


class NoBasis(ValueError):
    """A transform is not defined on this graph."""


def symmetrised(factor: Factor, count: int, *, is_normalised: bool = False) -> FactorBasis:
    if factor.is_even_sequence and factor.size > _FAST_SIZE and not is_normalised:
        # With P the paper's Laplacian and w the weight, this one is 2 P'P / w.
        operator = Operator.of(Topology((factor,)), *CLASSICAL["laplacian"])
        (_, sigma, V), _ = fast_transform(operator)
        return FactorBasis(2 * sigma * (sigma / factor.A.data[0]), V, V)
    L = with_phases(factor.A, 0).real
    if is_normalised:
        _refuse_negative_weights(factor, 'lap_type="normalized"')
        degrees = L.diagonal() + factor.loops
        L = divide_by_roots(L, degrees, degrees)
    return _orthonormal(L, count)


def magnetic(factor: Factor, count: int, q: float) -> FactorBasis:
    L = with_phases(factor.A, q)
    if not L.imag.count_nonzero():
        return symmetrised(factor, count)
    if factor.is_circulant:
        waves = _waves(L)
        return waves._replace(values=waves.values.real)
    if factor.path_offset and factor.size > _FAST_SIZE:
        # Without a cycle, the phases only turn each vertex by the sum of those before it.
        values, V = symmetrised(factor, count)[:2]
        phases = np.exp(1j * np.angle(-L[1, 0]) * np.arange(factor.size))
        return FactorBasis(
            values,
            PhaseShiftedBasis(phases.conj(), V),
            PhaseShiftedBasis(phases, V),
            _unpaired(values),
        )
    return _orthonormal(L, count)


def random_walk(factor: Factor, walk_type: str | None, damping: float) -> FactorBasis:
    """Chung (2005), section 3: L = I - (Q + Q') / 2, with Q = sqrt(p) P / sqrt(p)."""
    _refuse_negative_weights(factor, "A random walk")
    require_dense_room(size := factor.size, 64)
    steps = normalise_rows(factor.with_loops)
    is_connected = size > 1 and csgraph.connected_components(steps, connection="strong")[0] == 1
    if walk_type is None:
        walk_type = "pagerank" if not is_connected else "lazy" if _period(steps) > 1 else "random"
    if walk_type == "pagerank":
        P = damping * steps.toarray()
        jumps = 1 - P.sum(axis=1)
        p = _steady_state(damping * steps, jumps, np.ones(size))
        P += jumps[:, np.newaxis] / size
    elif is_connected:
        P = steps.toarray() if walk_type == "random" else (steps.toarray() + np.eye(size)) / 2
        p = _steady_state(steps, np.zeros(size), np.zeros(size))
    else:
        raise NoBasis(
            f"walk_type={walk_type!r} needs a graph in which every vertex reaches every other. Use "
            '"pagerank", which also jumps.'
        )
    if not (p >= np.finfo(float).tiny).all():
        raise NoBasis(
            "The walk visits some vertices too rarely for floating-point numbers. Use "
            'walk_type="pagerank", which also jumps.'
        )
    P *= np.sqrt(p)[:, np.newaxis]
    P /= np.sqrt(p)
    return _orthonormal(np.eye(size) - (P + P.T) / 2, size)


def _period(steps: sparse.csr_array) -> int:
    """The greatest common divisor of the lengths of all cycles."""
    hops = csgraph.shortest_path(steps, "D", unweighted=True, indices=0).astype(int)
    origins, targets = steps.nonzero()
    return int(np.gcd.reduce(hops[origins] + 1 - hops[targets]))


def _steady_state(steps: sparse.csr_array, decay: Array, inflow: Array) -> Array:
    """Where mass comes to rest. An eigenvector would lose the digits of its small entries."""
    flow = Flow([Factor.from_adjacency(steps).A.T], True, decay, inflow)
    return Rest(flow).limit(np.ones((len(decay), 1)))[:, 0]


def eigen(factor: Factor, where: str) -> FactorBasis:
    """Here ``links`` is the shift A itself."""
    A = factor.with_loops
    if factor.is_symmetric:
        return _orthonormal(A, factor.size)
    if factor.is_circulant:
        return _waves(A)
    try:
        if not factor.loops.any() and _is_acyclic(A):
            raise Defective("the graph has no cycle, so that all its eigenvalues are 0")
        require_dense_room(factor.size, 130)
        values, V, conjugates = diagonalise(A.toarray())
        if not (condition := np.linalg.cond(V)) < _WORST_CONDITION:
            raise Defective(
                f"its eigenvectors are all but dependent (condition number {condition:.0e})"
            )
    except Defective as cause:
        raise NoBasis(
            f"The adjacency matrix{where} is defective: {cause}. So it has no basis of "
            "eigenvectors. Use compute_ugrm_svd or bases.magnetic, which exist on every graph."
        ) from None
    return FactorBasis(values, np.linalg.inv(V).T, V, conjugates, condition)


def _is_acyclic(A: sparse.csr_array) -> bool:
    return csgraph.connected_components(A, connection="strong")[0] == A.shape[0]


def causal(factor: Factor, label: Callable[[int], Any], where: str) -> FactorBasis:
    """A vertex's mode is all that it causes, and its frequency is its depth."""
    W = factor.with_loops
    try:
        depths = _depths(W)
    except graphlib.CycleError as error:
        names = [repr(label(vertex)) for vertex in error.args[1]]
        if len(names) > _LONGEST_NAMED_CYCLE:
            names[_LONGEST_NAMED_CYCLE - 2 : -1] = ["..."]
        raise NoBasis(
            f"The causal transform needs a graph without cycles, but there is one{where}: "
            f"{' -> '.join(names)}. Remove one of its edges, or use another basis."
        ) from None
    analysis = sparse.csr_array(sparse.eye_array(factor.size) - W)
    order = np.argsort(depths, kind="stable")
    V = TriangularInverse(sparse.csc_array(analysis.T[order][:, order]), order, is_lower=True)
    # Hager's estimate of the 1-norm is exact where no weight is negative.
    with np.errstate(all="ignore"):
        inverse = LinearOperator(V.shape, V.T.__matmul__, V.__matmul__, dtype=float)
        condition = onenormest(inverse, t=1) * abs(analysis).sum(axis=0).max()
    return FactorBasis(
        depths, analysis, V, None, float(np.nan_to_num(condition, nan=np.inf, posinf=np.inf))
    )


def _depths(W: sparse.csr_array) -> Array:
    """The number of edges on the longest path into each vertex."""
    parents = sparse.lil_array(W.T).rows
    sorter, depths = graphlib.TopologicalSorter(dict(enumerate(parents))), [0] * len(parents)
    for vertex in sorter.static_order():
        depths[vertex] = 1 + max((depths[parent] for parent in parents[vertex]), default=-1)
    return np.array(depths, float)


def _orthonormal(hermitian: Array | sparse.csr_array, count: int) -> FactorBasis:
    values, V = lowest_eigenpairs(hermitian, count)
    if np.iscomplexobj(V):
        return FactorBasis(values, V.conj(), V, _unpaired(values))
    return FactorBasis(values, V, V)


def _unpaired(values: Array) -> Array:
    return np.full(len(values), -1)


def _waves(circulant: sparse.csr_array) -> FactorBasis:
    shape, values = circulant.shape, fft.fft(circulant[:, [0]].toarray()[:, 0])
    return FactorBasis(
        values, UnitaryDft(shape, -1), UnitaryDft(shape, 1), -np.arange(shape[0]) % shape[0]
    )


def _refuse_negative_weights(factor: Factor, job: str) -> None:
    if (factor.A.data < 0).any() or (factor.loops < 0).any():
        raise NoBasis(f"{job} needs weights that are not negative. Use abs(W), or another basis.")
