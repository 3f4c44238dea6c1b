"""`spectral_graph`, through which PyGSP's own filters and solvers follow direction."""

from .._linalg.operator import beta_of, check_parameters
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_choice
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ..graphs import DirectedGraph
from ..graphs._internal import SpectralGraph, read_graph
from ..transform._internal import warn_of_reversed_order


@set_module("ugrm_pygsp.filters")
def spectral_graph(
    G: GraphLike, alpha: float = 0.5, k: float = 1.0, side: str = "right"
) -> DirectedGraph:
    r"""Return a PyGSP graph on which PyGSP's own functions follow the direction of the edges.

    .. math:: L = 4 P^T P, \qquad x^T L x = 4 \| P x \|^2

    PyGSP's filter designs, ``gft``, ``grad``, spectrogram, learning functions and plots work on it
    unchanged. Its eigenvalues ``e`` are :math:`4 \sigma^2`, and its eigenvectors ``U`` are P's
    right singular vectors. Nothing is computed until it is needed.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Any graph, products included. It is not modified.
    alpha, k : float in [0, 1]
        The parameters of P. The default is the Laplacian, for which :math:`2P = D - A`.
    side : {"right", "left"}
        "left" takes :math:`L = 4 P P^T`, and the left singular vectors. Only "right" has the
        constant as an eigenvector of eigenvalue 0.

    Returns
    -------
    DirectedGraph
        A copy of `G`, with its edges, labels, coordinates and signals, and the new Laplacian.

    Warns
    -----
    DataWarning
        If k <= 0.5 or alpha = 1, so that the smooth modes have the largest eigenvalues; or if `G`
        has ``lap_type="normalized"``, which is not followed.

    See Also
    --------
    filter_signal : Applies a kernel to a stated tolerance, and does not form L.

    Notes
    -----
    On a directed cycle, L is the Laplacian of PyGSP's ring. On an undirected graph it is the square
    of PyGSP's Laplacian, so a polynomial of order n reaches 2n hops, and a low-pass design passes
    more of the spectrum than in PyGSP.

    ``grad(x)`` is 2 P x, with a value for each vertex. What cannot follow direction raises an
    error: ``compute_laplacian("normalized")``, and PyGSP's Kron reduction and pyramids. ``save``
    writes the edges alone; a pickle keeps the Laplacian too.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 21 and 22.

    Examples
    --------
    >>> import pygsp, ugrm_pygsp as ug
    >>> H = ug.filters.spectral_graph(ug.directed_cycle(4))
    >>> H.compute_fourier_basis()
    >>> H.e.round(9)
    array([0., 2., 2., 4.])
    >>> pygsp.filters.Heat(H, scale=2).filter([1, 0, 0, 0]).round(2)
    array([0.47, 0.22, 0.1 , 0.22])
    """
    alpha, k = check_parameters(alpha, k)
    check_choice("side", side, ("right", "left"))
    spectral = SpectralGraph.of(graph := read_graph(G), alpha, k, side)
    if beta_of(alpha, k) >= 0:
        warn_of_reversed_order()
    if graph.lap_type == "normalized":
        warn(
            'lap_type="normalized" is not followed: P takes the weights as they are. For '
            "normalised ones, use spectral_graph(ugrm_pygsp.normalize(G)).",
            DataWarning,
        )
    return spectral
