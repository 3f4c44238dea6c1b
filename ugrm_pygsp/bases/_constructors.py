"""The entry points of the rival transforms."""

from __future__ import annotations

from .._linalg.operator import Topology
from .._utils.checks import check_choice, check_count, check_finite_real, check_real
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ..graphs._internal import read_graph, to_topology
from . import _definitions
from ._definitions import WALKS
from ._fourier_basis import FourierBasis, total_variation


@set_module("ugrm_pygsp.bases")
def symmetrised(G: GraphLike, *, n_modes: int | None = None) -> FourierBasis:
    """Return PyGSP's basis: the eigenvectors of the Laplacian of (W + W') / 2.

    It ignores direction. A frequency is an eigenvalue. If the graph's ``lap_type`` is "normalized",
    so is the Laplacian. On a product, each factor's is normalised apart, if it or the product says
    so.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.
    n_modes : int, optional
        Find only so many, of the lowest frequencies. That is far quicker on a large graph.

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
    topology, layout = to_topology(graph := read_graph(G), "out")
    count = _count(n_modes, topology)
    factors = [
        _definitions.symmetrised(
            f, count, is_normalised="normalized" in (graph.lap_type, part.lap_type)
        )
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
        The graph. Its state is left alone.
    q : float
        The charge: an edge's phase, in turns. With 0 it is PyGSP's combinatorial Laplacian. The
        lowest modes turn by about q along each edge, so a small one keeps a smooth signal best.
    n_modes : int, optional
        Find only so many, of the lowest frequencies. That is far quicker on a large graph.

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
    q, (topology, layout) = check_finite_real("q", q), to_topology(G, "out")
    count = _count(n_modes, topology)
    factors = [_definitions.magnetic(factor, count, q) for factor in topology.factors]
    return FourierBasis._of("magnetic", factors, layout, n_modes)


@set_module("ugrm_pygsp.bases")
def random_walk(G: GraphLike, walk_type: str | None = None, damping: float = 0.95) -> FourierBasis:
    r"""Return the eigenvectors of Chung's Laplacian, NetworkX's ``directed_laplacian_matrix``.

    .. math:: L = I - (\Phi^{1/2} P \Phi^{-1/2} + \Phi^{-1/2} P^T \Phi^{1/2}) / 2

    Here P holds the chances of a walk along the edges, and :math:`\Phi` its stationary law. A
    frequency is an eigenvalue. On a product it is the sum of the factors'; each has a walk of its
    own, so the weights of the factors play no part.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.
    walk_type : {"random", "lazy", "pagerank"}, optional
        A lazy walk rests half the time, and PageRank's also jumps to any vertex. By default, as in
        NetworkX: "pagerank" unless every vertex reaches every other; else "lazy" if the walk is
        periodic; else "random".
    damping : float in (0, 1)
        For "pagerank", the chance to follow an edge. NetworkX calls it alpha.

    Returns
    -------
    FourierBasis
        Real and orthonormal. The first mode is the root of the stationary law, and not a constant.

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
        check_choice("walk_type", walk_type, WALKS)
    if not 0 < check_real("damping", damping) < 1:
        raise ValueError(f"damping must lie between 0 and 1, as 0.95 does; got {damping}.")
    topology, layout = to_topology(G, "out")
    factors = [_definitions.random_walk(factor, walk_type, damping) for factor in topology.factors]
    return FourierBasis._of("random_walk", factors, layout)


@set_module("ugrm_pygsp.bases")
def eigen(G: GraphLike) -> FourierBasis:
    r"""Return the eigenvectors of the adjacency matrix A, in order of their total variation.

    A is the shift along the edges, ``W.T``; or W, on a graph with ``degree="out"``. A mode's
    frequency is :math:`|1 - \lambda / |\lambda_{max}||`, from 0 to 2. The modes have length 1, but
    need not be orthogonal: look at the ``condition_number``.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.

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
    # The smallest first, since any one of them may refuse.
    found = {
        axis: _definitions.eigen(topology.factors[axis], _where(axis, topology))
        for axis in sorted(range(len(topology.shape)), key=topology.shape.__getitem__)
    }
    factors = [found[axis] for axis in sorted(found)]
    return FourierBasis._of("eigen", factors, layout, frequency=total_variation)


@set_module("ugrm_pygsp.bases")
def causal(G: GraphLike) -> FourierBasis:
    """Return the transform of a graph without cycles, whose spectrum is ``(I - W') x``.

    Each vertex passes its value on along its edges. A coefficient is what a vertex adds to all that
    it receives: the cause that begins there. So the coefficients are in the order of the vertices,
    and a signal with few causes has a sparse spectrum. A frequency is a vertex's depth, the number
    of edges on the longest path into it; so a band holds the causes furthest upstream.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.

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
    topology, layout = to_topology(G, "out")
    namers = layout.axes if len(topology.factors) > 1 else [layout]
    factors = [
        _definitions.causal(factor, namers[axis].label, _where(axis, topology))
        for axis, factor in enumerate(topology.factors)
    ]
    return FourierBasis._of("causal", factors, layout, is_by_vertex=True)


def _count(n_modes: int | None, topology: Topology) -> int:
    """The modes needed of each factor. One more shows whether the last is tied."""
    return topology.size if n_modes is None else check_count("n_modes", n_modes, topology.size) + 1


def _where(axis: int, topology: Topology) -> str:
    return f" in G.factors[{axis}]" if len(topology.factors) > 1 else ""
