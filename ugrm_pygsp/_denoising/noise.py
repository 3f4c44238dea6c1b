"""Estimate the noise level from where the signal is weakest."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .._support.typing import Array
from .bands import Bands
from .frames import LARGEST_FACTOR, Frame, unfold

# The median absolute value of a standard normal variable.
_NORMAL_MAD = float(special.ndtri(0.75))
_LEAST_MATRIX = 8


def estimate_noise(data: Array, frame: Frame, bands: Bands | None) -> float:
    """Return the least of several estimates, since signal can only add to each of them."""
    views = [frame, *(frame.without(axis) for axis in frame.bases)]
    estimates = [_from_roughest_modes(data, view) for view in views if view.bases]
    if frame.bases.keys() - {0} or bands:  # else the batch's columns need not be related
        estimates.append(_from_singular_values(unfold(data, 0)))
    if bands:
        energy = bands.mean_energy(frame.analyse(data)).mean(axis=1)
        counts = bands.counts[:, 0]
        roughest = np.cumsum(counts) >= 0.75 * counts.sum()
        estimates.append(math.sqrt(np.average(energy[roughest], weights=counts[roughest])))
    return min(estimates)


def _from_roughest_modes(data: Array, frame: Frame) -> float:
    """The median coefficient of about the roughest quarter of the modes."""
    share = 0.25 ** (1 / len(frame.bases))
    roughest = tuple(
        slice(-math.ceil(share * size) if axis in frame.bases else None, None)
        for axis, size in enumerate(data.shape)
    )
    return float(np.median(np.abs(frame.analyse(data)[roughest])) / _NORMAL_MAD)


def _from_singular_values(matrix: Array) -> float:
    """The median singular value, against the Marchenko-Pastur law (Gavish and Donoho, 2014)."""
    short, long = sorted(matrix.shape)
    if not _LEAST_MATRIX <= short <= LARGEST_FACTOR:
        return math.inf
    root = math.sqrt(short / long)
    turn = np.linspace(0, np.pi, 2001)
    middle = (turn[1:] + turn[:-1]) / 2
    mass = np.cumsum(np.sin(middle) ** 2 / (1 + root**2 - 2 * root * np.cos(middle)))
    median = 1 + root**2 - 2 * root * np.cos(np.interp(mass[-1] / 2, mass, turn[1:]))
    return float(np.median(np.linalg.svd(matrix, compute_uv=False)) / math.sqrt(long * median))
