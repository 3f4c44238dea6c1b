"""The joint time-vertex Fourier transform, which all space-time filters share.

A record has the shape (stations, steps, batch). In time, a path takes the DCT, which extends the
record by reflection; a cycle takes the FFT.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from .._linalg.operator import Operator, Topology
from .._linalg.solvers import Modes, find_modes
from .._utils.storage import stored
from .._utils.typing import Array


def station_operator(space: Topology, alpha: float = 0.5, k: float = 1.0) -> Operator:
    """Return the stations' P. It may be zero only if they have no edges."""
    has_edges = any(factor.A.nnz for factor in space.factors)
    return (Operator.nonzero if has_edges else Operator.of)(space, alpha, k)


@stored
@dataclass(frozen=True, eq=False)
class JointTransform:
    """The stations' orthonormal `modes`, on one `side` or both, times a transform in time."""

    modes: Modes
    side: str
    is_cycle: bool

    @classmethod
    def of(cls, space: Topology, is_cycle: bool) -> "JointTransform":
        """Return the transform by V, the right singular vectors of the stations' Laplacian."""
        return cls(find_modes(station_operator(space)), "right", is_cycle)

    def time_frequencies(self, n_steps: int) -> Array:
        """Return the frequency of each coefficient in time, in cycles per step."""
        return fft.rfftfreq(n_steps) if self.is_cycle else np.arange(n_steps) / (2 * n_steps)

    def filter(self, record: Array, bank: Iterable[Array]) -> Iterator[Array]:
        """Yield a real record, filtered by each array of gains: modes x frequencies in time."""
        n_steps, spectra = record.shape[1], [self.forward(z) for z in self.analyse_space(record)]
        for gains in bank:
            yield self.synthesise_space([self._filter_time(z, gains, n_steps) for z in spectra])

    def periodogram(self, record: Array) -> tuple[Array, Array]:
        """Return the mean squared coefficient over the batch, and its degrees of freedom."""
        (z,) = self.analyse_space(record)
        power = (np.abs(self.forward(z)) ** 2).sum(axis=2) / record.shape[2]
        # The FFT's coefficients are complex, except at the frequencies 0 and 1/2.
        is_complex = self.is_cycle & (self.time_frequencies(z.shape[1]) % 0.5 > 0)
        return power, np.broadcast_to(record.shape[2] * (1.0 + is_complex), power.shape)

    def resample(self, power: Array, old: int, new: int) -> Array:
        """Convert the variances of the coefficients from a record of `old` steps to one of `new`.

        A longer record interpolates them. In a shorter one, neighbouring frequencies leak into each
        coefficient, so its variance is c' R c, for its basis vector c and the autocovariance R.
        """
        frequencies = self.time_frequencies(new)
        if new >= old:
            known = self.time_frequencies(old)
            return (
                power if new == old else np.array([np.interp(frequencies, known, p) for p in power])
            )
        if self.is_cycle:
            covariance = fft.irfft(power, old)[:, :new]
        else:
            covariance = fft.irfft(np.pad(power, ((0, 0), (0, 1)), "edge"))[:, :new]
        covariance[:, 1:] *= 2  # for the negative lags
        n_fft, count = new * (2 - self.is_cycle), len(frequencies)
        variances = fft.rfft(covariance * (1 - np.arange(new) / new), n_fft).real[:, :count]
        if not self.is_cycle:  # the DCT's vectors add -sin(w lag) / (n sin(w)) to the lag window
            sines = fft.rfft(covariance, n_fft).imag[:, 1:count]
            variances[:, 1:] += sines / (new * np.sin(2 * np.pi * frequencies[1:]))
        return variances

    def filter_diagonal(self, gains: Array, n_steps: int) -> Array:
        """Return the diagonal of the matrix that `filter` applies, as stations x steps."""
        by_station = np.abs(self.modes.vectors(left=False)) ** 2 @ gains
        if self.is_cycle:
            return fft.irfft(by_station, n_steps)[:, :1]
        # The DCT's entry (k, t) has the square (1 + cos(pi k (2 t + 1) / n)) / n; for k = 0, 1 / n.
        shifted = by_station * np.exp(1j * np.pi * np.arange(n_steps) / n_steps)
        return by_station[:, 1:].sum(axis=1, keepdims=True) / n_steps + fft.ifft(shifted).real

    def analyse_space(self, record: Array) -> list[Array]:
        """Return V'x, U'x or both. Complex coefficients come as two real ones along the batch."""
        blocks = self.modes.coefficients(record.reshape(len(record), -1), self.side)
        return [z.conj().view(float).reshape(*record.shape[:2], -1) for z in blocks]

    def synthesise_space(self, blocks: list[Array]) -> Array:
        """Undo `analyse_space`, and take the real part."""
        columns = [np.ascontiguousarray(z).reshape(len(z), -1).view(self._dtype) for z in blocks]
        return self.modes.combine(columns, self.side).real.reshape(*blocks[0].shape[:2], -1)

    def forward(self, series: Array) -> Array:
        """Transform along the steps."""
        return (fft.rfft if self.is_cycle else fft.dct)(series, axis=1, norm="ortho")

    def inverse(self, spectrum: Array, n_steps: int) -> Array:
        """Undo `forward`. It may overwrite `spectrum`."""
        transform = fft.irfft if self.is_cycle else fft.idct
        return transform(spectrum, n=n_steps, axis=1, norm="ortho", overwrite_x=True)

    @cached_property
    def _dtype(self) -> np.dtype:
        """Whether the modes are real or complex. A fast transform shows that only when applied."""
        return self.modes.vectors(left=False, which=slice(1)).dtype

    def _filter_time(self, spectrum: Array, gains: Array, n_steps: int) -> Array:
        if self.is_cycle or not np.iscomplexobj(gains):
            return self.inverse(spectrum * gains[..., np.newaxis], n_steps)
        # A complex gain turns each cosine's phase: cos(a + b) = cos(a) cos(b) - sin(a) sin(b).
        sines = np.roll(spectrum * gains.imag[..., np.newaxis], -1, axis=1)
        sines[:, -1] = 0
        cosines = self.inverse(spectrum * gains.real[..., np.newaxis], n_steps)
        return cosines - fft.idst(sines, axis=1, norm="ortho", overwrite_x=True)
