"""The full bases of a path, a cycle and a diagonal matrix, as fast transforms and not matrices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from ..._utils.storage import stored
from ..._utils.typing import Array
from ..operator import Operator
from .closed_form import diagonal_order, path_null_mode, path_sigma
from .conventions import fix_signs
from .cosine_peaks import first_peaks
from .triplets import TIE


class FastTriplets(NamedTuple):
    """A full SVD whose U and V are matrix-free. It follows the tie and sign `conventions`."""

    U: RealBasis
    sigma: Array
    V: RealBasis


def fast_transform(operator: Operator) -> tuple[FastTriplets, str]:
    """Return all the modes of a diagonal P, a path or a cycle, and the solver's name."""
    if operator.is_diagonal:
        order, sigma, signs = diagonal_order(operator)
        V = sparse.csc_array((np.ones(len(order)), order, np.arange(len(order) + 1)))
        sigma[sigma <= TIE * operator.norm_bound] = 0
        return FastTriplets(_SparseBasis(V * signs), sigma, _SparseBasis(V)), "diagonal"
    if operator.topology.assembled.path_offset:
        return _path(operator), "path"
    return _cycle(operator), "cycle"


class RealBasis:
    """A real orthogonal matrix B, given by `analyse` (B'x) and `synthesise` (B c) on real columns.

    It is not a ``LinearOperator``, because those pickles do not open in other releases of SciPy.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape

    def analyse(self, columns: Array) -> Array:
        raise NotImplementedError

    def synthesise(self, coefficients: Array) -> Array:
        raise NotImplementedError

    def __matmul__(self, columns: Array) -> Array:
        if np.iscomplexobj(columns):
            return self.synthesise(columns.real) + 1j * self.synthesise(columns.imag)
        return self.synthesise(columns)

    @property
    def T(self) -> RealBasis:
        transposed = RealBasis(self.shape)
        vars(transposed).update(analyse=self.synthesise, synthesise=self.analyse)
        return transposed


@stored
class _SparseBasis(RealBasis):
    def __init__(self, matrix: sparse.sparray) -> None:
        super().__init__(matrix.shape)
        self.matrix = sparse.csc_array(matrix)

    def analyse(self, columns: Array) -> Array:
        return self.matrix.T @ columns

    def synthesise(self, coefficients: Array) -> Array:
        return self.matrix @ coefficients


@stored
class _PathBasis(RealBasis):
    """U or V of a directed path: the `null` vector, and ``scales * (a s[t] + b s[t + 1])``.

    Here s runs over the sine vectors of the DST-I. `solve_path` has the derivation.
    """

    def __init__(self, operator: Operator, a: float, b: float, scales: Array, null: Array) -> None:
        super().__init__((operator.size,) * 2)
        self.a, self.b, self.scales, self.null = a, b, scales[:, np.newaxis], null
        self.rows = slice(None, None, -operator.topology.assembled.path_offset)
        self.sine_indices: slice
        self.null_index, self.sine_indices = (
            (0, slice(1, None)) if operator.ascending else (-1, slice(-1))
        )
        if a == -b:  # a difference of sines is a cosine, and the DCT-II is twice as fast
            half_angles = np.pi / 2 * np.arange(1, len(null)) / len(null)
            self.scales = self.scales * 2 * b * np.sin(half_angles)[:, np.newaxis]

    def analyse(self, columns: Array) -> Array:
        x, result = columns[self.rows], np.empty(columns.shape)
        if self.a == -self.b:
            waves = fft.dct(x, axis=0, norm="ortho")[1:]
        else:
            combined = self.a * x[1:] + self.b * x[:-1] if self.b else x[1:]
            waves = fft.dst(combined, 1, axis=0, norm="ortho")
        np.multiply(waves, self.scales, out=result[self.sine_indices])
        result[self.null_index] = self.null @ columns
        return result

    def synthesise(self, coefficients: Array) -> Array:
        waves, x = coefficients[self.sine_indices] * self.scales, np.zeros(coefficients.shape)
        if self.a == -self.b:
            x[1:] = waves
            x = fft.idct(x, axis=0, norm="ortho", overwrite_x=True)
        else:
            sines = fft.dst(waves, 1, axis=0, norm="ortho", overwrite_x=True)
            x[1:] = self.a * sines
            x[:-1] += self.b * sines
        return x[self.rows] + np.outer(self.null, coefficients[self.null_index])


def _path(operator: Operator) -> FastTriplets:
    """Return the SVD of a directed path. Each v is a sampled cosine, whose peak fixes its sign."""
    factor, n = operator.topology.assembled, operator.size
    a, b = factor.A.data[0] * np.array([operator.alpha, operator.beta])
    wavenumbers = np.arange(1, n)
    sigma, phases = (
        path_sigma(operator, wavenumbers),
        np.angle(a + b * np.exp(1j * np.pi * wavenumbers / n)),
    )
    signs = first_peaks(wavenumbers, phases - np.pi / 2, n, reverse=factor.path_offset > 0)[1]
    null = path_null_mode(operator)
    fix_signs(operator, null)
    return FastTriplets(
        _PathBasis(operator, 1, 0, signs, null.U[:, 0]),
        np.insert(sigma, 0 if operator.ascending else n - 1, 0),
        _PathBasis(operator, a, b, signs / sigma, null.V[:, 0]),
    )


@stored
class _CycleBasis(RealBasis):
    """Mode j is the real part of ``amplitudes[j] * exp(2 pi i t * frequency / n)``."""

    def __init__(self, amplitudes: Array) -> None:
        super().__init__((len(amplitudes),) * 2)
        self.amplitudes = amplitudes[:, np.newaxis]
        self.frequencies = (np.arange(len(amplitudes)) + 1) // 2

    def analyse(self, columns: Array) -> Array:
        return (self.amplitudes.conj() * fft.rfft(columns, axis=0)[self.frequencies]).real

    def synthesise(self, coefficients: Array) -> Array:
        n, terms = len(coefficients), self.amplitudes * coefficients
        spectrum = np.add.reduceat(terms, np.append(0, np.arange(1, n, 2)))
        spectrum[1 : (n + 1) // 2] /= 2
        return fft.irfft(spectrum, n, axis=0, norm="forward")


def _cycle(operator: Operator) -> FastTriplets:
    """Return the SVD of a directed cycle, whose modes are real Fourier modes by frequency.

    The cosine and sine of one frequency are tied. Their phase is the one that `break_ties` would
    choose, which follows from the DFT of the position weights sqrt(t).
    """
    n = operator.size
    frequencies = (np.arange(n) + 1) // 2
    eigenvalues = fft.rfft(operator.matrix[:, [0]].toarray()[:, 0])[frequencies]
    is_pair = 2 * frequencies % n > 0
    moments = fft.fft(np.sqrt(np.arange(n)))[2 * frequencies % n]
    phases = is_pair * (np.angle(moments) + np.pi * (np.arange(n) % 2)) / 2
    signs = first_peaks(2 * frequencies, phases, n)[1]
    amplitudes = signs * np.sqrt((1 + is_pair) / n) * np.exp(1j * phases)
    sigma = np.where(np.abs(eigenvalues) > TIE * operator.norm_bound, np.abs(eigenvalues), 0)
    eigenvalue_phases = np.where(sigma > 0, np.exp(1j * np.angle(eigenvalues)), 1)
    return FastTriplets(_CycleBasis(eigenvalue_phases * amplitudes), sigma, _CycleBasis(amplitudes))
