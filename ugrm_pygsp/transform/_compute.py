"""Compute the SVD Fourier basis of a graph: check the arguments, build P and decompose it."""

from .._linalg.operator import Operator, check_parameters, explain_null_modes
from .._linalg.solvers import METHODS, SOLVERS, find_modes
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ..graphs._internal import read_graph, to_topology
from ._basis import Basis


@set_module("ugrm_pygsp")
def compute_ugrm_svd(
    G: GraphLike,
    alpha: float = 0.5,
    k: float = 1.0,
    method: str = "joint",
    n_modes: int | None = None,
    *,
    solver: str = "auto",
) -> Basis:
    r"""Return the SVD Fourier basis of any graph.

    .. math:: P = \alpha D + (2k - 1)(\alpha - 1) A = U \Sigma V^T

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Unlike the method of the same name, this does not store the basis on it.
    alpha, k, method, n_modes, solver : optional
        As in `DirectedGraph.compute_ugrm_svd`. By default, all the modes of the Laplacian.

    Returns
    -------
    Basis
        The modes, with the transform and its inverse, the band-limit and the measures of a signal.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 1 and 16.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> basis = ug.compute_ugrm_svd(nx.DiGraph([("spring", "bridge"), ("bridge", "sea")]), 0.5, 1)
    >>> z1, z2 = basis.transform({"sea": 2, "bridge": 2, "spring": 1})
    >>> float((z1 @ z1 + z2 @ z2).round(9))  # the signal's own energy
    9.0
    """
    alpha, k = check_parameters(alpha, k)
    check_choice("method", method, METHODS)
    check_choice("solver", solver, SOLVERS)
    topology, layout = to_topology(graph := read_graph(G))
    if n_modes is not None:
        n_modes = check_count("n_modes", n_modes, topology.size)
    operator = Operator.nonzero(topology, alpha, k)
    modes = find_modes(operator, method, n_modes, solver)
    # One simple null mode is expected: for the Laplacian, it is the constant.
    if not modes.sigma.any() and (len(modes) > 1 or modes.tied[-1]):
        warn(
            f"All {len(modes)} modes asked for are null (sigma = 0), so they do not rank patterns "
            f"by smoothness. {explain_null_modes(operator)}",
            DataWarning,
        )
    return Basis(alpha, k, method, operator, modes, layout, graph.degree)
