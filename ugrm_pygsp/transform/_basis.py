"""The graph Fourier basis of Xie and Zhang: the singular vectors of P = alpha D + beta A."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._linalg.operator import Operator, Topology, angle_of, explain_null_modes
from .._linalg.solvers import SIDES, Modes
from .._signals import Layout
from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.typing import Array, SignalLike
from . import _measures as measures
from ._base import BaseBasis, read_only
from ._exact_filter import ExactFilter
from ._kernels import designs_on_sigma, pygsp_scale


@set_module("ugrm_pygsp")
@dataclass(frozen=True, eq=False, repr=False)
class Basis(BaseBasis):
    """Singular vectors of P = alpha D + beta A, and the transform that they define.

    ``G.compute_ugrm_svd`` makes one. It is an immutable value: later calls on the graph do not
    change it. A signal has shape ``(*shape, *batch)`` or ``(N, *batch)``, or is a pandas table.

    Attributes
    ----------
    alpha, k : float
        The parameters of P.
    method : {"joint", "separable"}
        UGRM-GFT-I or UGRM-GFT-II.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 16 to 49.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> basis = ug.directed_path(4).compute_ugrm_svd(0.5, 1)
    >>> basis.sigma.round(3)
    array([0.   , 0.383, 0.707, 0.924])
    >>> x = np.array([1.0, 2.0, 3.0, 5.0])
    >>> basis.inverse(basis.transform(x)).round(12)
    array([1., 2., 3., 5.])
    >>> round(basis.energy_ratio(x, 2), 3)
    0.955
    """

    alpha: float
    k: float
    method: str
    _operator: Operator
    _modes: Modes
    _layout: Layout
    # A pickle from before release 0.4 lacks this.
    _degree: str = "in"

    def __repr__(self) -> str:
        return (
            f"Basis(alpha={self.alpha:.4g}, k={self.k:.4g}, method={self.method!r}, "
            f"shape={self.shape}, n_modes={self.n_modes})"
        )

    @property
    def beta(self) -> float:
        """(2k - 1)(alpha - 1). The modes ascend in sigma if it is negative, else they descend."""
        return self._operator.beta

    @property
    def angle(self) -> float:
        """atan2(beta, alpha) in degrees, which alone decides U and V."""
        return angle_of(self.alpha, self.k)

    @property
    def solver(self) -> str:
        """The solver that found the modes; one for each factor if separable."""
        return self._modes.solver

    @property
    def sigma(self) -> Array:
        """The singular values in spectral order; the sums of the factors' if separable."""
        return read_only(self._modes.sigma)

    @property
    def frequencies(self) -> Array:
        """The same as `sigma`, under the name that all bases share."""
        return self.sigma

    @cached_property
    def U(self) -> Array:
        """The left singular vectors, (N, n_modes). On a product they are formed on request."""
        return read_only(self._modes.vectors(left=True))

    @cached_property
    def V(self) -> Array:
        """The right singular vectors, (N, n_modes). On a product they are formed on request."""
        return read_only(self._modes.vectors(left=False))

    @property
    def factor_indices(self) -> Array:
        """For a separable basis, the mode of each factor in each mode: (n_modes, n_factors)."""
        if self.method != "separable" and self._operator.is_product:
            raise ValueError('Joint modes do not factor. Use compute_ugrm_svd(method="separable").')
        counts = [matrix.shape[1] for matrix in self._modes.right]
        return np.column_stack(np.unravel_index(self._modes.order, counts))

    def mode(self, index: int) -> tuple[Array, Array]:
        """Return u and v of one mode, each in the shape of a signal, without forming U or V.

        Parameters
        ----------
        index : int
            The mode's position in spectral order, from 0.

        Returns
        -------
        u, v : ndarray
            The left and the right singular vector.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> basis.mode(0)[1].round(9)  # the constant
        array([0.5, 0.5, 0.5, 0.5])
        """
        which = np.array([check_count("index", index, self.n_modes - 1, least=0)])
        u, v = (self._modes.vectors(left=left, which=which) for left in (True, False))
        return u.reshape(self.shape), v.reshape(self.shape)

    def transform(self, signal: SignalLike, *, side: str = "both") -> Any:
        """Return the components z1 = (U + V)'x / 2 and z2 = (U - V)'x / 2.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        side : {"both", "right", "left"}
            "right" returns V'x, and "left" U'x. Each is an orthonormal transform by itself.

        Returns
        -------
        ndarray
            Of shape ``(2, n_modes, ...)``.
            The components z1 and z2, with the axes of a batch last. For one side, the shape is
            ``(n_modes, ...)``. A Dask array stays lazy.

        References
        ----------
        Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 17, 34
        and 43.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> basis.transform([1, 2, 3, 5]).shape
        (2, 4)
        """
        shape, x = self._spectrum_shape(side), self._layout.read(signal)
        stacked = x.map(partial(_forward, self._modes, side), math.prod(shape))
        return stacked.reshape((*shape, *x.batch))

    def inverse(
        self, coefficients: SignalLike, *, like: SignalLike = None, side: str = "both"
    ) -> SignalLike:
        """Return the signal (U (z1 + z2) + V (z1 - z2)) / 2.

        Parameters
        ----------
        coefficients : array_like
            Of shape ``(2, n_modes, ...)``.
            The components z1 and z2, as the transform returns them.
        like : array_like, mapping, pandas table, DataArray or str, optional
            A signal of the same batch, whose shape or labels the result takes.
        side : {"both", "right", "left"}
            The side that was given to `transform`. For one side, `coefficients` has shape
            ``(n_modes, ...)``, and the result is V z or U z.

        Returns
        -------
        ndarray, pandas table or DataArray
            The signal, of shape ``(*G.shape, *batch)`` or in the form of `like`. From a partial
            basis, it is the band-limited signal.

        References
        ----------
        Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 18, 35
        and 44.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> basis.inverse(basis.transform([1, 2, 3, 5])).round(9)
        array([1., 2., 3., 5.])
        """
        z, form = self._layout.read_coefficients(coefficients, self._spectrum_shape(side), like)
        return form.restore(z.map(partial(_backward, self._modes, side), self._operator.size))

    def bandlimit(self, signal: SignalLike, bandwidth: int, *, side: str = "both") -> SignalLike:
        """Keep the first `bandwidth` modes of a signal.

        The paper takes the mean of the projections on U and on V. Warns with `TieWarning` if the
        cut falls between equal singular values.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        bandwidth : int
            The number of modes that are kept.
        side : {"both", "right", "left"}
            Whether to use U and V as the paper does, V alone, or U alone.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`.

        References
        ----------
        Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 28, 38
        and 47.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> basis.bandlimit([1, 2, 3, 6], 1, side="right").round(9)  # the mean
        array([3., 3., 3., 3.])
        """
        check_choice("side", side, SIDES)
        x = self._layout.read(signal)
        project = partial(self._band(bandwidth).project, side=side)
        return x.restore(x.map(project, self._operator.size))

    def filter(self, signal: SignalLike, kernel: Any, *, side: str = "right") -> SignalLike:
        r"""Multiply each Fourier coefficient of a signal by a gain.

        .. math:: y = V h(\Sigma) V^T x

        On a partial basis, the modes that were not computed are dropped.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        kernel : callable, array_like, sequence of either, or pygsp.filters.Filter
            A function of `sigma`, or a gain for each mode. A sequence, or an array with a row for
            each filter, is a bank. A PyGSP design is scaled as in `filter_signal`.
        side : {"right", "left", "both"}
            Whether to use V, U, or the mean of the two filters as the paper does. Only V contains
            the constant, and only for the Laplacian; otherwise subtract the signal's mean first.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`. A bank adds a last axis, or a column level or dimension
            "filter".

        Raises
        ------
        ValueError
            If the gains are not one for each mode, or one is not finite.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> basis.filter([280, 280, 284, 280], lambda sigma: np.exp(-4 * sigma**2)).round(1)
        array([280.5, 280.9, 281.4, 281.2])
        """
        check_choice("side", side, SIDES)
        return self._filter(signal, kernel, partial(_filter, self._modes, side))

    def energy_ratio(
        self, signal: SignalLike, bandwidth: int | Sequence[int], *, side: str = "both"
    ) -> Any:
        """Return the norm of the first `bandwidth` entries of z1 and z2, divided by the signal's.

        It is a ratio of norms, not of squares, as in the paper's Table I. A batch gives an array.
        With one `side`, it is the norm of that side's coefficients.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        bandwidth : int or sequence of int
            The number of modes that are kept.
        side : {"both", "right", "left"}
            Whether to use U and V as the paper does, V alone, or U alone.

        Returns
        -------
        float or ndarray
            From 0 to 1; one for each signal of a batch. A sequence of bandwidths adds a first axis.

        References
        ----------
        Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, Table I.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> round(basis.energy_ratio([1, 2, 3, 5], 2), 3)
        0.955
        """
        check_choice("side", side, SIDES)
        ratios = partial(measures.energy_ratios, self._modes, side)
        return self._energy_ratio(signal, bandwidth, ratios)

    def error_bound(self, signal: SignalLike, bandwidth: int, *, side: str = "both") -> Any:
        """Bound ``||x - bandlimit(x, bandwidth, side=side)||`` by Theorem 1, 2 or 3.

        The result is ``inf`` where the theorem does not apply: for beta < 0, if the last mode kept
        has sigma = 0; else if x has a component in a dropped mode with sigma = 0, or the basis is
        partial.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        bandwidth : int
            The number of modes that are kept.
        side : {"both", "right", "left"}
            Whether to use U and V as the paper does, V alone, or U alone.

        Returns
        -------
        float or ndarray
            One bound for each signal of a batch.

        References
        ----------
        Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 29,
        30, 39, 40, 48 and 49.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> x = np.array([1, 2, 3, 5])
        >>> bool(np.linalg.norm(x - basis.bandlimit(x, 3)) <= basis.error_bound(x, 3))
        True
        """
        check_choice("side", side, SIDES)
        x = self._layout.read(signal)
        bandwidth, separable = self._check_bandwidth(bandwidth), self.method == "separable"
        return x.per_column(
            partial(measures.error_bound, self._operator, self._modes, bandwidth, separable, side)
        )

    def responses(self, signal: SignalLike) -> Any:
        """Return the responses ``||P x||^2`` and ``||P' x||^2``, which measure roughness.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.

        Returns
        -------
        ndarray
            Of shape ``(2, ...)``.
            The two responses, with the axes of a batch last.

        References
        ----------
        Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 21 and
        22.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.directed_path(4).compute_ugrm_svd()
        >>> basis.responses([1, 1, 1, 1]).round(9)
        array([0. , 0.5])
        """
        x = self._layout.read(signal)
        stacked = x.map(partial(measures.responses, self._operator), 2, np.float64)
        return stacked.reshape((2, *x.batch))

    def _spectrum_shape(self, side: str) -> tuple[int, ...]:
        check_choice("side", side, SIDES)
        return (2, self.n_modes) if side == "both" else (self.n_modes,)

    def _adapt_designs(self, kernels: list[Any]) -> list[Any]:
        return designs_on_sigma(kernels, self._operator, self.method, pygsp_scale(self._operator))

    def _describe_tie(self, band: Modes) -> tuple[str, str]:
        if band.sigma.any():
            return f"sigma = {band.sigma[-1]:.4g}", ""
        return "sigma = 0", f" All these modes are null. {explain_null_modes(self._operator)}"


def _forward(modes: Modes, side: str, columns: Array) -> Array:
    """Return z1 = (U + V)'x / 2 stacked above z2 = (U - V)'x / 2; or V'x or U'x."""
    if side != "both":
        return modes.coefficients(columns, side)[0]
    on_u, on_v = modes.analyse(columns)
    stacked = np.empty((2 * len(modes), columns.shape[1]), on_u.dtype)
    np.add(on_u, on_v, out=stacked[: len(modes)])
    np.subtract(on_u, on_v, out=stacked[len(modes) :])
    stacked /= 2
    return stacked


def _backward(modes: Modes, side: str, stacked: Array) -> Array:
    """Return (U (z1 + z2) + V (z1 - z2)) / 2, for z1 stacked above z2; or V z or U z."""
    if side != "both":
        return modes.combine([stacked], side)
    z1, z2 = stacked[: len(modes)], stacked[len(modes) :]
    return modes.synthesise(z1 + z2, z1 - z2)


def _filter(modes: Modes, side: str, gains: Array, columns: Array) -> Array:
    return ExactFilter(modes, gains, side).analyse(columns)


def basis_topology(basis: Basis) -> Topology:
    """Return the matrices of the graph that a basis was computed on."""
    return basis._operator.topology
