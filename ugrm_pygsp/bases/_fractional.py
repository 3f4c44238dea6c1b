"""Fractional powers of an orthonormal Fourier transform, by a Schur decomposition."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg

from .._linalg.solvers import Modes
from .._utils.checks import check_finite_real
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.typing import Array
from ..transform import BaseBasis
from ..transform._internal import basis_layout, orthonormal_modes
from ._fourier_basis import FourierBasis
from ._linear_maps import UnitaryPower

# For each basis that is still in use: each factor's eigenvectors, angles, and whether it is real.
_DECOMPOSITIONS: WeakKeyDictionary[BaseBasis, list[tuple[Array, Array, bool]]] = WeakKeyDictionary()


@set_module("ugrm_pygsp.bases")
def fractional(basis: BaseBasis, order: float) -> FourierBasis:
    r"""Return a fractional power of an orthonormal Fourier transform.

    .. math:: V^T = Z \, \mathrm{diag}(e^{i \theta}) \, Z^H, \qquad
        (V^T)^a = Z \, \mathrm{diag}(e^{i a \theta}) \, Z^H, \qquad -\pi < \theta \le \pi

    Order 0 is the identity, order 1 is the transform, and orders add. Z is computed once for each
    basis, so further orders cost almost nothing.

    Parameters
    ----------
    basis : Basis or FourierBasis
        Complete and orthonormal. Of the SVD basis, V is used. A separable basis is raised factor by
        factor, so that no matrix of the whole product is formed.
    order : float
        The power a.

    Returns
    -------
    FourierBasis
        Orthonormal; and complex if V' has the eigenvalue -1, unless the order is an integer. Each
        mode has the frequency that it has at order 1. On a separable basis, coefficients are listed
        as the vertices are, so that orders add; `frequencies` follows that order.

    Raises
    ------
    ValueError
        If the basis is partial or not orthonormal.

    Notes
    -----
    The power pairs mode i with vertex i. So it depends on the numbering of the vertices and on the
    signs of the modes, and is no property of the graph alone.

    References
    ----------
    Wang, Li and Cheng, "The fractional Fourier transform on graphs", APSIPA ASC 2017.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> basis, x = ug.compute_ugrm_svd(ug.directed_path(4)), [1, 2, 3, 5]
    >>> half = ug.bases.fractional(basis, 0.5)
    >>> np.allclose(half.transform(half.transform(x)), basis.transform(x, side="right"))
    True
    """
    # Rounded, so that an order from np.arange that is meant to be an integer gives a real basis.
    order, modes = round(check_finite_real("order", order), 14), orthonormal_modes(basis)
    is_separable = len(modes.right) > 1
    if basis not in _DECOMPOSITIONS:
        size = max(matrix.shape[0] for matrix in modes.right)
        require_memory(
            80 * size**2,
            f"A Schur decomposition of order {size:,}",
            'On a product, use a basis with method="separable", and fewer steps.',
        )
        matrices = map(_dense, modes.right) if is_separable else [modes.vectors(left=False)]
        _DECOMPOSITIONS[basis] = [_diagonalise(V.conj().T) for V in matrices]
    powers = [
        UnitaryPower(Z, order * angles, is_real and (order % 1 == 0 or np.pi not in angles))
        for Z, angles, is_real in _DECOMPOSITIONS[basis]
    ]
    name = f"{getattr(basis, 'name', 'ugrm')}^{order:g}"
    analysis, vectors = tuple(F.T for F in powers), tuple(F.inverse for F in powers)
    ranks = modes.order if is_separable else np.arange(len(modes))
    powered = Modes(analysis, vectors, ranks, modes.sigma, modes.tied, name)
    conjugates = tuple(None if F.is_real else np.full(F.shape[0], -1) for F in powers)
    return FourierBasis(name, 1.0, powered, basis_layout(basis), conjugates, is_separable)


def _dense(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix @ np.eye(matrix.shape[1])


def _diagonalise(F: Array) -> tuple[Array, Array, bool]:
    """Return a unitary matrix's eigenvectors, its eigenvalues' angles, and whether it is real."""
    T, Z = linalg.schur(F)
    if is_real := not np.iscomplexobj(F):
        T, Z = linalg.rsf2csf(T, Z)
    angles = np.angle(T.diagonal())
    # Rounding puts an eigenvalue -1 on either side of the branch cut.
    return Z, np.where(np.pi - np.abs(angles) < 1e-9, np.pi, angles), is_real
