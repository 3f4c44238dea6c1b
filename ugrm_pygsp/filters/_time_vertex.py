"""Filters of sigma and the frequency in time. Records are stations x steps x batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from .._linalg.solvers import Modes
from .._signals import as_numbers
from .._utils.typing import Array


def joint_gains(kernel: Callable[[Array, Array], Any], sigma: Array, n_steps: int) -> Array:
    """A row for each mode, and a column for each frequency from 0 to 1/2."""
    sigmas, frequencies = np.meshgrid(sigma, fft.rfftfreq(n_steps), indexing="ij")
    gains = as_numbers(kernel(sigmas.copy(), frequencies.copy()), "The kernel's result")
    if gains.shape not in ((), sigmas.shape):
        raise ValueError(
            f"The kernel must return a gain for each pair of sigma and f, in their shape "
            f"{sigmas.shape}; got {gains.shape}."
        )
    gains = np.broadcast_to(gains, sigmas.shape)
    if (bad := ~np.isfinite(gains)).any():
        raise ValueError(
            f"The kernel's gain is not finite at sigma = {sigmas[bad][0]:g}, "
            f"f = {frequencies[bad][0]:g}. Define it there."
        )
    return gains


def filter_record(modes: Modes, gains: Array, side: str, is_cycle: bool, record: Array) -> Array:
    """A path goes on as its mirror image, so that its end does not leak into its start."""
    if np.iscomplexobj(record):
        real, imaginary = (
            filter_record(modes, gains, side, is_cycle, part) for part in (record.real, record.imag)
        )
        return real + 1j * imaginary
    n_steps, filtered = record.shape[1], []
    for block in modes.coefficients(record.reshape(len(record), -1), side):
        series = block.reshape(record.shape)
        series = series if is_cycle else np.concatenate([series, series[:, ::-1]], axis=1)
        spectrum = fft.rfft(series, axis=1)
        spectrum *= gains[..., np.newaxis]
        filtered.append(
            fft.irfft(spectrum, n_steps * (2 - is_cycle), axis=1)[:, :n_steps].reshape(block.shape)
        )
    return modes.combine(filtered, side).reshape(record.shape)
