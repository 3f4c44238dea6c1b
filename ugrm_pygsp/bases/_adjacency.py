"""Non-orthogonal bases from the adjacency matrix: its eigenvectors, and the causal basis of a DAG.

``W[i, j]`` is the edge i -> j. A is the shift operator: ``W.T``, except that `eigen` uses W on a
graph with ``degree="out"``.
"""

import graphlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, onenormest

from .._linalg.operator import Factor, Topology
from .._linalg.solvers import DefectiveError, diagonalise, require_dense_memory
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike
from ..graphs._internal import to_topology
from ._fourier_basis import FactorBasis, FourierBasis, UndefinedBasisError
from ._linear_maps import TriangularInverse

# The largest condition number of accepted eigenvectors. Rounding gives a defective matrix
# eigenvectors whose condition number is about 1 / sqrt(eps) = 7e7, or more.
_MAX_CONDITION = 1e7


@set_module("ugrm_pygsp.bases")
def eigen(G: GraphLike) -> FourierBasis:
    r"""Return the eigenvectors of the adjacency matrix A, in order of their total variation.

    A is the shift along the edges, ``W.T``; or W, on a graph with ``degree="out"``. A mode's
    frequency is :math:`|1 - \lambda / |\lambda_{max}||`, from 0 to 2. The modes have length 1, but
    need not be orthogonal: look at the ``condition_number``.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.

    Returns
    -------
    FourierBasis
        Its complex modes come in conjugate pairs. On a directed cycle, they are those of the DFT.

    Raises
    ------
    ValueError
        If A is defective, so that its eigenvectors are too few to be a basis; or so nearly that
        their condition number is above 1e7. A is defective on every graph without
        cycles, such as a directed path or tree.

    References
    ----------
    Sandryhaila and Moura, "Discrete signal processing on graphs: frequency analysis", IEEE
    Transactions on Signal Processing 62, 2014.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> basis = ug.bases.eigen([[0, 4], [1, 0]])
    >>> basis.frequencies.round(9), round(basis.condition_number, 9)
    (array([0., 2.]), 2.0)
    """
    topology, layout = to_topology(G)
    # The smallest first, since one defective factor is enough to raise.
    by_axis = {
        axis: _eigenvectors(topology.factors[axis], _location(axis, topology))
        for axis in sorted(range(len(topology.shape)), key=topology.shape.__getitem__)
    }
    factors = [by_axis[axis] for axis in sorted(by_axis)]
    return FourierBasis._of("eigen", factors, layout, frequency=_total_variation)


@set_module("ugrm_pygsp.bases")
def causal(G: GraphLike) -> FourierBasis:
    """Return the transform of a graph without cycles, whose spectrum is ``(I - W') x``.

    A coefficient is a vertex's value minus the weighted sum of its parents' values, which the
    reference calls its cause. So the coefficients are in the order of the vertices, and a signal
    with few causes has a sparse spectrum. A frequency is a vertex's depth, the number of edges on
    the longest path into it; so a band holds the causes furthest upstream.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.

    Returns
    -------
    FourierBasis
        Real, and not orthogonal. It holds no dense matrix. On a product, the spectrum is that of
        each factor in turn.

    Raises
    ------
    ValueError
        If the graph has a cycle or a self-loop. The message names one.

    References
    ----------
    Seifert, Wendler and Puschel, "Causal Fourier analysis on directed acyclic graphs and posets",
    IEEE Transactions on Signal Processing 71, 2023.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.bases.causal(ug.directed_path(4)).transform([2, 2, 7, 7])
    array([2., 0., 5., 0.])
    """
    topology, layout = to_topology(G, "in")
    axes = layout.axes if len(topology.factors) > 1 else [layout]
    factors = [
        _causal_modes(factor, axes[axis].label, _location(axis, topology))
        for axis, factor in enumerate(topology.factors)
    ]
    return FourierBasis._of("causal", factors, layout, is_by_vertex=True)


def _location(axis: int, topology: Topology) -> str:
    """Return the words that name a factor in an error message."""
    return f" in G.factors[{axis}]" if len(topology.factors) > 1 else ""


def _total_variation(eigenvalues: Array) -> Array:
    """Return the total variation of eigenvectors of unit 1-norm (Sandryhaila and Moura, 2014)."""
    return np.abs(1 - eigenvalues / (np.abs(eigenvalues).max() or 1))


def _eigenvectors(factor: Factor, location: str) -> FactorBasis:
    """Diagonalise the adjacency matrix of one factor, or raise if it is (nearly) defective."""
    A = factor.with_loops
    if factor.is_symmetric:
        return FactorBasis.from_hermitian(A, factor.size)
    if factor.is_circulant:
        return FactorBasis.from_circulant(A)
    try:
        n_components = csgraph.connected_components(A, connection="strong")[0]
        if n_components == factor.size and not factor.loops.any():
            raise DefectiveError("the graph has no cycle, so that all its eigenvalues are 0")
        require_dense_memory(factor.size, 130)
        values, V, conjugates = diagonalise(A.toarray())
        if not (condition := np.linalg.cond(V)) < _MAX_CONDITION:
            raise DefectiveError(
                f"its eigenvectors are all but dependent (condition number {condition:.0e})"
            )
    except DefectiveError as cause:
        raise UndefinedBasisError(
            f"The adjacency matrix{location} is defective: {cause}. So it has no basis of "
            "eigenvectors. Use compute_ugrm_svd or bases.magnetic, which exist on every graph."
        ) from None
    return FactorBasis(values, np.linalg.inv(V).T, V, conjugates, condition)


def _causal_modes(factor: Factor, label: Callable[[int], Any], location: str) -> FactorBasis:
    """Return the columns of inv(I - A) as modes, with the vertices' depths as frequencies."""
    A = factor.with_loops
    try:
        depths = _depths(A)
    except graphlib.CycleError as error:
        names = [repr(label(vertex)) for vertex in error.args[1]]
        if len(names) > 10:
            names[8:-1] = ["..."]
        raise UndefinedBasisError(
            f"The causal transform needs a graph without cycles, but there is one{location}: "
            f"{' -> '.join(names)}. Remove one of its edges, or use another basis."
        ) from None
    analysis = sparse.csr_array(sparse.eye_array(factor.size) - A.T)
    order = np.argsort(depths, kind="stable")
    V = TriangularInverse(sparse.csc_array(analysis.T[order][:, order]), order, is_lower=True)
    # Hager's estimate of the 1-norm is exact where no weight is negative.
    with np.errstate(all="ignore"):
        inverse = LinearOperator(V.shape, V.T.__matmul__, V.__matmul__, dtype=float)
        condition = onenormest(inverse, t=1) * abs(analysis).sum(axis=0).max()
    return FactorBasis(depths, analysis, V, None, np.inf if np.isnan(condition) else condition)


def _depths(A: sparse.csr_array) -> Array:
    """Return the number of edges on the longest path into each vertex."""
    parents = sparse.lil_array(A).rows
    sorter, depths = graphlib.TopologicalSorter(dict(enumerate(parents))), [0] * len(parents)
    for vertex in sorter.static_order():
        depths[vertex] = 1 + max((depths[parent] for parent in parents[vertex]), default=-1)
    return np.array(depths, float)
