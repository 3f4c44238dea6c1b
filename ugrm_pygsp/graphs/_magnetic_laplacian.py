"""The magnetic Laplacian: a Hermitian matrix that encodes edge direction as a complex phase."""

from scipy import sparse

from .._linalg.operator import magnetic_matrix
from .._utils.checks import check_finite_real
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ._reading import read_graph


@set_module("ugrm_pygsp")
def magnetic_laplacian(G: GraphLike, q: float) -> sparse.csr_array:
    r"""Return the Laplacian of the symmetrised graph, with direction as a complex phase.

    .. math:: L = D - \tfrac12 (W + W^T) \odot \exp(2 \pi i q \, \mathrm{sign}(W - W^T))

    D holds the degrees of the symmetrised graph, so with q = 0 it is PyGSP's Laplacian. A pair of
    opposite edges has the phase of the heavier one, and none if they weigh the same to within
    one part in a million. NetworkX's ``magnetic_laplacian_matrix`` gives such a pair no phase
    whatever its weights.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    q : float
        The charge: the phase of an edge is 2 pi q. Values from 0 to 1/4 are usual.

    Returns
    -------
    scipy.sparse.csr_array
        Complex and Hermitian; positive semidefinite if no weight is negative.

    See Also
    --------
    bases.magnetic : Its eigenvectors, as a Fourier basis.

    References
    ----------
    Fanuel, Alaiz and Suykens, "Magnetic eigenmaps for community detection in directed networks",
    Physical Review E 95, 2017.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> L = ug.magnetic_laplacian(ug.directed_cycle(4), 1 / 4)
    >>> np.allclose(np.linalg.eigvalsh(L.toarray()), [0, 1, 1, 2])
    True
    """
    return magnetic_matrix(sparse.csr_array(read_graph(G).W), check_finite_real("q", q))
