"""A separable Fourier basis with one vector for each mode: Kronecker products of factors' modes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse

from .._linalg.solvers import Modes, lowest_eigenpairs, ordered_sums
from .._signals import Layout, Signal, is_dask, is_pandas
from .._utils.alerts import AccuracyWarning, warn
from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.norms import column_norms
from .._utils.typing import Array, SignalLike
from ..transform import BaseBasis
from ..transform._internal import designs_on_frequencies, read_only, require_energy
from ._linear_maps import UnitaryDft

# A bound on the relative rounding error of a transform whose condition number is 1. It leaves a
# margin of a few thousand times eps.
_ROUNDING_RTOL = 1e-12


class UndefinedBasisError(ValueError):
    """A transform is not defined on this graph."""


class FactorBasis(NamedTuple):
    """The modes of one factor: ``z = analysis.T @ x`` and ``x = vectors @ z``."""

    #: The eigenvalue of each mode; in the causal basis, its depth.
    values: Array
    analysis: Any
    vectors: Any
    #: The index of each mode's complex conjugate, or -1 if that is no mode. None if all are real.
    conjugates: Array | None = None
    condition: float = 1.0

    @classmethod
    def from_hermitian(cls, matrix: Array | sparse.csr_array, count: int) -> FactorBasis:
        """Return the `count` lowest eigenpairs of a Hermitian matrix."""
        values, V = lowest_eigenpairs(matrix, count)
        if np.iscomplexobj(V):
            return cls(values, V.conj(), V, np.full(len(values), -1))
        return cls(values, V, V)

    @classmethod
    def from_circulant(cls, matrix: sparse.csr_array) -> FactorBasis:
        """Return the DFT, whose eigenvalues are the FFT of the first column."""
        shape, values = matrix.shape, fft.fft(matrix[:, [0]].toarray()[:, 0])
        conjugates = -np.arange(shape[0]) % shape[0]
        return cls(values, UnitaryDft(shape, -1), UnitaryDft(shape, 1), conjugates)

    def reordered(self, order: Array) -> FactorBasis:
        """Permute the modes. `Modes` requires that a single dense matrix be in spectral order."""
        if (np.diff(order) > 0).all():
            return self
        if (conjugates := self.conjugates) is not None:
            conjugates = np.append(np.argsort(order), -1)[conjugates[order]]
        columns = self.analysis[:, order], self.vectors[:, order]
        return FactorBasis(self.values[order], *columns, conjugates, self.condition)


@set_module("ugrm_pygsp.bases")
@dataclass(frozen=True, eq=False, repr=False)
class FourierBasis(BaseBasis):
    """The modes of one of the transforms in `ugrm_pygsp.bases`.

    It is used as the SVD's `Basis` is, on the same shapes, batches and tables, but it has one
    vector and one coefficient for each mode. It is an immutable value.

    Attributes
    ----------
    name : str
        The function that made it.
    condition_number : float
        By how much the inverse may magnify an error in the coefficients; 1 if the modes are
        orthonormal. For `causal` it is in the maximum norm.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> basis = ug.bases.symmetrised(ug.directed_path(3))
    >>> basis.frequencies.round(9)
    array([0. , 0.5, 1.5])
    """

    name: str
    condition_number: float
    _modes: Modes
    _layout: Layout
    #: `FactorBasis.conjugates`, for each factor.
    _conjugates: tuple[Array | None, ...]
    #: Whether coefficients are listed as the vertices are, and not in spectral order.
    _is_by_vertex: bool

    @classmethod
    def _of(
        cls,
        name: str,
        factors: Sequence[FactorBasis],
        layout: Layout,
        n_modes: int | None = None,
        frequency: Callable[[Array], Array] = np.asarray,
        *,
        is_by_vertex: bool = False,
    ) -> FourierBasis:
        """Form the product basis, sorted by ``frequency(sum of the factors' values)``."""
        order, frequencies, tied = ordered_sums([factor.values for factor in factors], frequency)
        if len(factors) == 1 and isinstance(factors[0].vectors, np.ndarray):
            factors, order = [factors[0].reordered(order)], np.arange(len(order))
        _, analysis, vectors, conjugates, conditions = zip(*factors, strict=True)
        modes = Modes(analysis, vectors, order, frequencies, tied, name).head(n_modes or len(order))
        return cls(name, float(math.prod(conditions)), modes, layout, conjugates, is_by_vertex)

    def __repr__(self) -> str:
        condition = f", condition_number={self.condition_number:.3g}" * (not self._is_orthonormal)
        return f"FourierBasis({self.name!r}, shape={self.shape}, n_modes={self.n_modes}{condition})"

    @property
    def frequencies(self) -> Array:
        """The frequency of each coefficient. They ascend, except in the causal basis."""
        return read_only(self._ordered_modes.sigma)

    @property
    def vectors(self) -> Array:
        """The modes as columns, (N, n_modes). On a product they are formed on request."""
        return read_only(self._ordered_modes.vectors(left=False))

    def mode(self, index: int) -> Array:
        """Return one mode in the shape of a signal, without forming the others.

        Parameters
        ----------
        index : int
            The position of its coefficient, from 0.

        Returns
        -------
        ndarray
            A column of `vectors`.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.causal(ug.directed_path(4)).mode(1)
        array([0., 1., 1., 1.])
        """
        which = np.array([check_count("index", index, self.n_modes - 1, least=0)])
        return self._ordered_modes.vectors(left=False, which=which).reshape(self.shape)

    def transform(self, signal: SignalLike) -> Any:
        """Return the coefficient of each mode in a signal.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.

        Returns
        -------
        ndarray
            Of shape ``(n_modes, ...)``.
            Complex if the modes are, and with the axes of a batch last. A Dask array stays lazy.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.symmetrised(ug.directed_cycle(4)).transform([1, 1, 1, 1]).round(9) + 0
        array([2., 0., 0., 0.])
        """
        x = self._layout.read(signal)
        z = x.map(partial(_analyse, self._ordered_modes), self.n_modes, self._result_dtype(x))
        return z.reshape((self.n_modes, *x.batch))

    def inverse(self, coefficients: SignalLike, *, like: SignalLike = None) -> SignalLike:
        """Return the signal that has these coefficients.

        Parameters
        ----------
        coefficients : array_like
            Of shape ``(n_modes, ...)``.
            As the transform returns them. Causal ones belong to vertices, and labels are matched.
        like : array_like, mapping, pandas table, DataArray or str, optional
            A signal of the same batch, whose shape or labels the result takes. If it is real and
            the modes are complex, the result is the real part.

        Returns
        -------
        ndarray, pandas table or DataArray
            Of shape ``(*G.shape, *batch)``, or in the form of `like`. Without `like`, it is real
            if its imaginary part is only rounding; but a Dask array in complex modes stays complex.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> basis = ug.bases.magnetic(ug.directed_path(4))
        >>> basis.inverse(basis.transform([1, 2, 3, 5])).round(9)
        array([1., 2., 3., 5.])
        """
        coefficients = self._in_vertex_order(coefficients, "coefficients")
        z, form = self._layout.read_coefficients(coefficients, (self.n_modes,), like)
        self._warn_if_ill_conditioned()
        columns = z.map(
            partial(_synthesise, self._ordered_modes), self._layout.size, self._result_dtype(z)
        )
        if self._is_complex and like is not None:
            columns = columns if form.columns.dtype.kind == "c" else columns.real
        elif self._is_complex and not is_dask(columns):
            rounding = _ROUNDING_RTOL * self.condition_number * column_norms(columns)
            columns = columns.real if (column_norms(columns.imag) <= rounding).all() else columns
        return form.restore(columns)

    def bandlimit(self, signal: SignalLike, bandwidth: int) -> SignalLike:
        """Keep the `bandwidth` modes of lowest frequency in a signal.

        Warns with `TieWarning` if the cut falls between equal frequencies.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        bandwidth : int
            The number of modes that are kept.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`. For a real signal in complex modes, it is the real part.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.symmetrised(ug.directed_path(4)).bandlimit([1, 2, 3, 6], 1).round(9)
        array([3., 3., 3., 3.])
        """
        x, band = self._layout.read(signal), self._band(bandwidth)
        self._warn_if_ill_conditioned()
        return x.restore(x.map(partial(project, band), self._layout.size))

    def filter(self, signal: SignalLike, kernel: Any) -> SignalLike:
        """Multiply each Fourier coefficient of a signal by a gain.

        On a partial basis, the modes that were not computed are dropped.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        kernel : callable, array_like, sequence of either, or pygsp.filters.Filter
            A function of `frequencies`, or a gain for each mode. A sequence, or an array with a row
            for each filter, is a bank. A PyGSP design sees the frequencies scaled to the range up
            to its ``lmax``; in the symmetrised basis it gives PyGSP's own result.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`. A bank adds a last axis, or a column level or dimension
            "filter". For a real signal and real gains in complex modes, it is the real part.

        Raises
        ------
        ValueError
            If the gains are not one for each mode, or one is not finite.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> basis = ug.bases.magnetic(ug.directed_cycle(4), q=0.05)
        >>> basis.filter([4, 0, 0, 0], lambda frequency: np.exp(-frequency)).round(2)
        array([1.87, 0.81, 0.32, 0.81])
        """
        self._warn_if_ill_conditioned()
        gains = self._in_vertex_order(kernel, "kernel") if is_pandas(kernel) else kernel
        return self._filter(signal, gains, partial(_filter, self._ordered_modes))

    def energy_ratio(self, signal: SignalLike, bandwidth: int | Sequence[int]) -> Any:
        """Return the norm of the coefficients that `bandlimit` keeps, divided by that of them all.

        It is a ratio of norms, not of squares, as for the SVD basis. Where the modes are not
        orthonormal, it says little of the error of `bandlimit`; `compare` measures that.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.
        bandwidth : int or sequence of int
            The number of modes that are kept.

        Returns
        -------
        float or ndarray
            From 0 to 1; one for each signal of a batch. A sequence of bandwidths adds a first axis.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> round(ug.bases.causal(ug.directed_path(3)).energy_ratio([3, 7, 7], 1), 9)
        0.6
        """
        return self._energy_ratio(signal, bandwidth, partial(_energy_ratios, self._modes))

    def _adapt_designs(self, kernels: list[Any]) -> list[Any]:
        # The eigenvalues of these two are on the scale of PyGSP's own.
        scale = 1 if self.name in ("symmetrised", "magnetic") else math.inf
        return designs_on_frequencies(kernels, self.frequencies.max(), scale)

    def _in_vertex_order(self, values: Any, name: str) -> Any:
        """Match labelled values to the vertices, if each coefficient belongs to one."""
        if (
            not self._is_by_vertex
            or isinstance(values, np.ndarray | list | tuple)
            or is_dask(values)
        ):
            return values
        x = self._layout.read(values, name)
        return x.columns.reshape(self.n_modes, *x.batch)

    @cached_property
    def _ordered_modes(self) -> Modes:
        """The modes in the order of the coefficients."""
        if not self._is_by_vertex:
            return self._modes
        sigma = self._modes.sigma[np.argsort(self._modes.order)]
        return replace(self._modes, order=np.arange(self.n_modes), sigma=sigma)

    @property
    def _is_orthonormal(self) -> bool:  # type: ignore[override]
        return self.condition_number < 1 + _ROUNDING_RTOL

    @property
    def _is_complex(self) -> bool:
        return any(pairs is not None for pairs in self._conjugates)

    @property
    def _ill_conditioning(self) -> str | None:
        """A message if the inverse may have fewer than six correct digits; else None."""
        if self.condition_number * np.finfo(float).eps < 1e-6:
            return None
        return (
            f"The {self.name} basis has a condition number of {self.condition_number:.0e}, so "
            "rounding may spoil the inverse. Scale the weights into each vertex to a sum of at "
            "most 1, as ugrm_pygsp.normalize(G, backflow=0) does."
        )

    def _warn_if_ill_conditioned(self) -> None:
        if message := self._ill_conditioning:
            warn(message, AccuracyWarning)

    def _result_dtype(self, x: Signal) -> Any:
        return np.result_type(x.columns.dtype, complex if self._is_complex else float)

    def _storage_costs(self) -> Array:
        """Return how many real numbers each mode adds to the coefficients of a real signal.

        That is 1 for a real mode, 0 for the second of a conjugate pair, and otherwise 2.
        """
        counts = [matrix.shape[1] for matrix in self._modes.right]
        indices = np.unravel_index(self._modes.order, counts)
        by_factor = zip(indices, self._conjugates, strict=True)
        conjugates = np.array([i if pairs is None else pairs[i] for i, pairs in by_factor])
        # A mode that the basis lacks ranks after all the others.
        ranks = np.full(math.prod(counts), self.n_modes)
        ranks[self._modes.order] = own_ranks = np.arange(self.n_modes)
        conjugate_ranks = ranks[np.ravel_multi_index(conjugates.clip(min=0), counts)]
        conjugate_ranks[(conjugates < 0).any(axis=0)] = self.n_modes
        return 1 + np.sign(conjugate_ranks - own_ranks)


def _analyse(modes: Modes, columns: Array) -> Array:
    return modes.coefficients(columns, "left")[0]


def _synthesise(modes: Modes, coefficients: Array) -> Array:
    return modes.combine([coefficients], "right")


def project(band: Modes, columns: Array) -> Array:
    """Project columns on the band, along the other modes. For real columns, take the real part."""
    kept = _synthesise(band, _analyse(band, columns))
    return kept if np.iscomplexobj(columns) else kept.real


def _filter(modes: Modes, gains: Array, columns: Array) -> Array:
    """Stack the outputs of the rows of gains. For real gains and columns, take the real part."""
    z = _analyse(modes, columns)
    stacked = np.concatenate([_synthesise(modes, row[:, np.newaxis] * z) for row in gains])
    return stacked if np.iscomplexobj(columns) or np.iscomplexobj(gains) else stacked.real


def _energy_ratios(modes: Modes, bandwidths: Array, columns: Array) -> Array:
    """Return ``|z[:M]| / |z|`` for each bandwidth M, where z holds all N coefficients."""
    z = _analyse(modes, columns)
    # Only orthonormal bases may be partial, and their coefficients have the signal's norm.
    total = column_norms(z if len(z) == len(columns) else columns)
    require_energy(total)
    return np.array([column_norms(z[:count]) for count in bandwidths]) / total
