"""Eigenvectors of Hermitian Laplacians of a directed graph: symmetrised, magnetic and Chung's.

``W[i, j]`` is the edge i -> j. Graphs are read with ``degree="in"``, so ``factor.A`` is ``W.T``
without its diagonal.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._linalg.operator import (
    CLASSICAL,
    Factor,
    Operator,
    Topology,
    magnetic_matrix,
    normalise_by_degrees,
    normalise_rows,
)
from .._linalg.solvers import fast_transform, require_dense_memory
from .._utils.checks import check_choice, check_count, check_finite_real, check_real
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike
from ..graphs._internal import read_graph, to_topology
from ..motion._internal import LaplacianODE, SteadyState
from ._fourier_basis import FactorBasis, FourierBasis, UndefinedBasisError
from ._linear_maps import PhaseShiftedBasis

# Up to this many vertices, a dense matrix is faster on a path or cycle than an FFT (empirical).
_MAX_DENSE_SEQUENCE = 256


@set_module("ugrm_pygsp.bases")
def symmetrised(G: GraphLike, *, n_modes: int | None = None) -> FourierBasis:
    """Return PyGSP's basis: the eigenvectors of the Laplacian of (W + W') / 2.

    It ignores direction. A frequency is an eigenvalue. If the graph's ``lap_type`` is "normalized",
    so is the Laplacian. On a product, each factor's is normalised separately, if that factor or the
    product has this ``lap_type``.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    n_modes : int, optional
        Compute only this many, of the lowest frequencies. That is far faster on a large graph.

    Returns
    -------
    FourierBasis
        Real and orthonormal.

    References
    ----------
    Shuman, Narang, Frossard, Ortega and Vandergheynst, "The emerging field of signal processing on
    graphs", IEEE Signal Processing Magazine 30, 2013.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.bases.symmetrised(ug.directed_cycle(4)).frequencies.round(9)
    array([0., 1., 1., 2.])
    """
    topology, layout = to_topology(graph := read_graph(G), "in")
    count = _modes_per_factor(n_modes, topology)
    factors = [
        _undirected_modes(f, count, normalise="normalized" in (graph.lap_type, part.lap_type))
        for f, part in zip(topology.factors, graph.factors, strict=True)
    ]
    return FourierBasis._of("symmetrised", factors, layout, n_modes)


@set_module("ugrm_pygsp.bases")
def magnetic(G: GraphLike, q: float = 0.25, *, n_modes: int | None = None) -> FourierBasis:
    """Return the eigenvectors of the `magnetic_laplacian`, which carries direction as a phase.

    A frequency is an eigenvalue. A real signal has complex coefficients, and comes back real.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    q : float
        The charge: an edge's phase is 2 pi q. With 0 it is PyGSP's combinatorial Laplacian. The
        lowest modes rotate by about that phase along each edge, so a small q suits smooth signals.
    n_modes : int, optional
        Compute only this many, of the lowest frequencies. That is far faster on a large graph.

    Returns
    -------
    FourierBasis
        Complex and orthonormal. On a directed cycle, its modes are those of the DFT.

    References
    ----------
    Furutani, Shibahara, Akiyama, Hato and Aida, "Graph signal processing for directed graphs based
    on the Hermitian Laplacian", ECML PKDD 2019.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.bases.magnetic(ug.directed_cycle(4), q=0.25).mode(0).round(9) + 0
    array([ 0.5+0.j ,  0. -0.5j, -0.5+0.j ,  0. +0.5j])
    """
    q, (topology, layout) = check_finite_real("q", q), to_topology(G, "in")
    count = _modes_per_factor(n_modes, topology)
    factors = [_magnetic_modes(factor, count, q) for factor in topology.factors]
    return FourierBasis._of("magnetic", factors, layout, n_modes)


@set_module("ugrm_pygsp.bases")
def random_walk(G: GraphLike, walk_type: str | None = None, damping: float = 0.95) -> FourierBasis:
    r"""Return the eigenvectors of Chung's Laplacian, NetworkX's ``directed_laplacian_matrix``.

    .. math:: L = I - (\Phi^{1/2} P \Phi^{-1/2} + \Phi^{-1/2} P^T \Phi^{1/2}) / 2

    Here P is the transition matrix of a random walk along the edges, and :math:`\Phi` holds its
    stationary distribution. A frequency is an eigenvalue. On a product it is the sum of the
    factors'; each has its own walk, so the weights of the factors have no effect.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    walk_type : {"random", "lazy", "pagerank"}, optional
        A lazy walk stays in place with probability 1/2, and PageRank's also teleports to any
        vertex. By default, as in NetworkX: "pagerank" unless the graph is strongly connected; else
        "lazy" if the walk is periodic; else "random".
    damping : float in (0, 1)
        For "pagerank", the probability of following an edge. NetworkX calls it alpha.

    Returns
    -------
    FourierBasis
        Real and orthonormal. The first mode is the square root of the stationary distribution.

    References
    ----------
    Chung, "Laplacians and the Cheeger inequality for directed graphs", Annals of Combinatorics 9,
    2005.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.bases.random_walk(ug.directed_cycle(4)).frequencies.round(9)
    array([0. , 0.5, 0.5, 1. ])
    """
    if walk_type is not None:
        check_choice("walk_type", walk_type, ("random", "lazy", "pagerank"))
    if not 0 < check_real("damping", damping) < 1:
        raise ValueError(f"damping must lie between 0 and 1, as 0.95 does; got {damping}.")
    topology, layout = to_topology(G, "in")
    factors = [_chung_modes(factor, walk_type, damping) for factor in topology.factors]
    return FourierBasis._of("random_walk", factors, layout)


def _modes_per_factor(n_modes: int | None, topology: Topology) -> int:
    """Return how many modes each factor needs. One extra shows whether the last is tied."""
    return topology.size if n_modes is None else check_count("n_modes", n_modes, topology.size) + 1


def _undirected_modes(factor: Factor, count: int, *, normalise: bool = False) -> FactorBasis:
    """Return at least the `count` lowest eigenpairs of the Laplacian of (W + W') / 2."""
    if factor.is_path_or_cycle and factor.size > _MAX_DENSE_SEQUENCE and not normalise:
        # On a path or cycle of weight w, it is 2 P'P / w, where P = (D - A) / 2.
        operator = Operator.of(Topology((factor,)), *CLASSICAL["laplacian"])
        (_, sigma, V), _ = fast_transform(operator)
        return FactorBasis(2 * sigma * (sigma / factor.A.data[0]), V, V)
    L = magnetic_matrix(factor.A.T.tocsr(), 0).real
    if normalise:
        _require_nonnegative(factor, 'lap_type="normalized"')
        degrees = L.diagonal() + factor.loops
        L = normalise_by_degrees(L, degrees, degrees)
    return FactorBasis.from_hermitian(L, count)


def _magnetic_modes(factor: Factor, count: int, q: float) -> FactorBasis:
    """Return at least the `count` lowest eigenpairs of the magnetic Laplacian with charge q."""
    L = magnetic_matrix(factor.A.T.tocsr(), q)
    if not L.imag.count_nonzero():
        return _undirected_modes(factor, count)
    if factor.is_circulant:
        dft = FactorBasis.from_circulant(L)
        return dft._replace(values=dft.values.real)
    if factor.path_offset and factor.size > _MAX_DENSE_SEQUENCE:
        # On a path, a diagonal unitary matrix (a gauge transformation) removes the phases.
        values, V = _undirected_modes(factor, count)[:2]
        phases = np.exp(1j * np.angle(-L[1, 0]) * np.arange(factor.size))
        analysis, vectors = PhaseShiftedBasis(phases.conj(), V), PhaseShiftedBasis(phases, V)
        return FactorBasis(values, analysis, vectors, np.full(len(values), -1))
    return FactorBasis.from_hermitian(L, count)


def _chung_modes(factor: Factor, walk_type: str | None, damping: float) -> FactorBasis:
    """Return the eigenpairs of I - (Q + Q') / 2, with ``Q[i, j] = P[i, j] sqrt(p[i] / p[j])``.

    P is the transition matrix, and p its stationary distribution: Chung (2005), section 3.
    """
    _require_nonnegative(factor, "A random walk")
    require_dense_memory(size := factor.size, 64)
    walk = normalise_rows(factor.with_loops.T)
    is_connected = size > 1 and csgraph.connected_components(walk, connection="strong")[0] == 1
    if walk_type is None:
        walk_type = "pagerank" if not is_connected else "lazy" if _period(walk) > 1 else "random"
    if walk_type == "pagerank":
        P = damping * walk.toarray()
        teleport = 1 - P.sum(axis=1)
        p = _stationary_distribution(damping * walk, teleport, np.ones(size))
        P += teleport[:, np.newaxis] / size
    elif is_connected:
        P = walk.toarray() if walk_type == "random" else (walk.toarray() + np.eye(size)) / 2
        p = _stationary_distribution(walk, np.zeros(size), np.zeros(size))
    else:
        raise UndefinedBasisError(
            f"walk_type={walk_type!r} needs a graph in which every vertex reaches every other. Use "
            '"pagerank", which also jumps.'
        )
    if not (p >= np.finfo(float).tiny).all():
        raise UndefinedBasisError(
            "The walk visits some vertices too rarely for floating-point numbers. Use "
            'walk_type="pagerank", which also jumps.'
        )
    P *= np.sqrt(p)[:, np.newaxis]
    P /= np.sqrt(p)
    return FactorBasis.from_hermitian(np.eye(size) - (P + P.T) / 2, size)


def _period(P: sparse.csr_array) -> int:
    """Return the greatest common divisor of the cycle lengths of a strongly connected graph."""
    hops = csgraph.shortest_path(P, "D", unweighted=True, indices=0).astype(int)
    origins, targets = P.nonzero()
    return int(np.gcd.reduce(hops[origins] + 1 - hops[targets]))


def _stationary_distribution(P: sparse.csr_array, decay: Array, inflow: Array) -> Array:
    """Return the stationary distribution up to scale, as the steady state of advection along P.

    `decay` and `inflow` model teleportation. An eigensolver would lose the relative accuracy of
    the small entries.
    """
    ode = LaplacianODE([Factor.from_adjacency(P).A.T], True, decay, inflow)
    return SteadyState(ode).limit(np.ones((len(decay), 1)))[:, 0]


def _require_nonnegative(factor: Factor, subject: str) -> None:
    if (factor.A.data < 0).any() or (factor.loops < 0).any():
        raise UndefinedBasisError(
            f"{subject} needs weights that are not negative. Use abs(W), or another basis."
        )
