"""The four names that importing the package adds to every PyGSP graph."""

from typing import Any

from pygsp.graphs import Graph
from scipy import sparse

from .._linalg.operator import CLASSICAL, Operator
from .._utils.alerts import warn
from .._utils.typing import GraphLike, SignalLike
from ..graphs._internal import SpectralGraph, to_topology
from . import _compute
from ._base import basis_layout
from ._basis import Basis

_BASIS_ATTRIBUTE = "_ugrm_basis"


def held_basis(graph: GraphLike) -> Basis | None:
    """Return the basis of the last ``compute_ugrm_svd`` on a graph, if there was one."""
    basis = getattr(graph, _BASIS_ATTRIBUTE, None) if isinstance(graph, Graph) else None
    # A basis that was pickled before release 0.5 has no reference to its graph's signals.
    if basis is not None and basis_layout(basis).attributes is None:
        vars(basis_layout(basis))["attributes"] = graph.signals
    return basis


def compute_ugrm_svd(
    self: Graph,
    alpha: float = 0.5,
    k: float = 1.0,
    method: str = "joint",
    n_modes: int | None = None,
    *,
    solver: str = "auto",
) -> Basis:
    r"""Compute the SVD Fourier basis, and keep it for `gft_svd` and `igft_svd`.

    .. math:: P = \alpha D + (2k - 1)(\alpha - 1) A = U \Sigma V^T

    Parameters
    ----------
    alpha, k : float in [0, 1]
        By default the Laplacian. `ugrm_pygsp.CLASSICAL` has the other classical operators.
    method : {"joint", "separable"}
        On a product, decompose P as a whole (UGRM-GFT-I) or factor by factor (UGRM-GFT-II),
        which never forms an N x N matrix. On a plain graph the two coincide.
    n_modes : int, optional
        Compute only the first modes in spectral order.
    solver : {"auto", "dense", "gram", "iterative"}
        "auto" uses a closed form where there is one; else "iterative" for up to a tenth of the
        modes on 1000 vertices or more, and the eigenvectors of the Gram matrix P'P for more. It
        falls back to "dense", LAPACK's SVD, if the result fails its residual check; a named solver
        raises.

    Returns
    -------
    Basis
        The modes, which the graph keeps too. It has the band-limit and the measures of a signal.

    Raises
    ------
    MemoryError
        At once, if the basis cannot fit. The graph's state is unchanged after any error.

    Warns
    -----
    DataWarning
        If all the modes asked for are null, as on a graph with many sources.
    PerformanceWarning
        Before a fallback that takes more than a few seconds.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 1 and 16;
    on a product, eq. 31 (joint) and eq. 41 and 42 (separable).

    Examples
    --------
    >>> import numpy as np, pygsp, ugrm_pygsp
    >>> G = pygsp.graphs.Sensor(30, seed=0)
    >>> G.compute_ugrm_svd(0.4, 0.9)
    Basis(alpha=0.4, k=0.9, method='joint', shape=(30,), n_modes=30)
    >>> x = G.coords[:, 0]
    >>> np.allclose(G.igft_svd(G.gft_svd(x)), x)
    True
    """
    basis = _compute.compute_ugrm_svd(self, alpha, k, method, n_modes, solver=solver)
    setattr(self, _BASIS_ATTRIBUTE, basis)
    return basis


def ugrm(self: Graph) -> sparse.csr_matrix:
    """The sparse matrix P for the last `compute_ugrm_svd`; before any, for (0.5, 1)."""
    source = held_basis(self) or (self if isinstance(self, SpectralGraph) else None)
    alpha, k = CLASSICAL["laplacian"] if source is None else (source.alpha, source.k)
    return sparse.csr_matrix(Operator.of(to_topology(self)[0], alpha, k).matrix)


def gft_svd(self: Graph, signal: SignalLike) -> Any:
    r"""Return the graph Fourier transform of a signal.

    .. math:: z_1 = (U + V)^T x / 2, \qquad z_2 = (U - V)^T x / 2

    U and V are those of the last `compute_ugrm_svd`. Before any, the Laplacian's are computed, with
    a warning. The two components together keep the signal's norm.

    Parameters
    ----------
    signal : array_like, mapping, pandas table, DataArray or str
        Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``; or with their
        labels; or the name of a node attribute.

    Returns
    -------
    ndarray
        Of shape ``(2, n_modes, ...)``.
        The components z1 and z2, with the axes of a batch last. A Dask array stays lazy.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 17; on a
    product, eq. 34 (joint) and eq. 43 (separable).

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> G = ug.directed_path(4)
    >>> basis = G.compute_ugrm_svd(0.5, 1)
    >>> z1, z2 = G.gft_svd([1, 2, 2, 4])
    >>> float((z1 @ z1 + z2 @ z2).round(9))  # the signal's own energy
    25.0
    """
    basis = held_basis(self)
    if basis is None:
        to_topology(self)[1].read(signal)  # fail before the costly part
        basis = _default_basis(self)
    coefficients = basis.transform(signal)
    setattr(self, _BASIS_ATTRIBUTE, basis)
    return coefficients


def igft_svd(self: Graph, coefficients: SignalLike, *, like: SignalLike = None) -> SignalLike:
    """Return the signal that has these Fourier coefficients.

    .. math:: x = (U (z_1 + z_2) + V (z_1 - z_2)) / 2

    U and V are those of the last `compute_ugrm_svd`, as in `gft_svd`.

    Parameters
    ----------
    coefficients : array_like
        Of shape ``(2, n_modes, ...)``.
        The components z1 and z2, as the transform returns them.
    like : array_like, mapping, pandas table, DataArray or str, optional
        A signal of the same batch, whose shape or labels the result takes.

    Returns
    -------
    ndarray, pandas table or DataArray
        The signal, of shape ``(*G.shape, *batch)`` or in the form of `like`. From a partial basis,
        it is the band-limited signal.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 18; on a
    product, eq. 35 (joint) and eq. 44 (separable).

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> G = ug.directed_path(4)
    >>> basis = G.compute_ugrm_svd(0.5, 1)
    >>> G.igft_svd(G.gft_svd([1, 2, 2, 4])).round(9)
    array([1., 2., 2., 4.])
    """
    basis = held_basis(self) or _default_basis(self)
    signal = basis.inverse(coefficients, like=like)
    setattr(self, _BASIS_ATTRIBUTE, basis)
    return signal


def _default_basis(graph: Graph) -> Basis:
    """Compute the Laplacian's basis, and warn that the user did not choose it."""
    basis = _compute.compute_ugrm_svd(graph)
    warn(
        "The SVD basis was not available, so it was computed with (alpha, k) = (0.5, 1). "
        "Call G.compute_ugrm_svd() beforehand to choose them, and to silence this warning."
    )
    return basis


def register() -> None:
    """Add `ugrm`, `compute_ugrm_svd`, `gft_svd` and `igft_svd` to ``pygsp.graphs.Graph``."""
    Graph.ugrm = property(ugrm)
    for method in (compute_ugrm_svd, gft_svd, igft_svd):
        setattr(Graph, method.__name__, method)
