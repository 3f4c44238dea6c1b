"""Smooth a periodogram by Daniell windows whose widths adapt to it.

Each pair of widths, in graph frequency and in time frequency, gives one estimate. They are averaged
with local Akaike weights from the Whittle likelihood. So a peak keeps a narrow window, and a flat
region, such as the noise floor, gets a wide one.
"""

import itertools
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array


class _Window(NamedTuple):
    """Around index i, it reaches ``max(least, fraction * i)`` bins to each side."""

    least: int
    fraction: float

    def sums(self, values: Array, axis: int) -> Array:
        size = values.shape[axis]
        if size == 1 or not self.least:
            return values
        index = np.arange(size)
        reach = np.maximum(self.least, self.fraction * index).astype(int)
        # Summed from the high frequencies down, so that a steep spectrum keeps its small values.
        tails = np.flip(np.cumsum(np.flip(values, axis), axis), axis)
        tails = np.insert(tails, size, 0, axis)
        first, stop = (index - reach).clip(min=0), (index + reach + 1).clip(max=size)
        return tails.take(first, axis) - tails.take(stop, axis)


# The candidates along each axis, from none to about an octave. Each is about three times the last.
_WINDOWS = (_Window(0, 0), _Window(2, 0.04), _Window(3, 0.15), _Window(8, 0.5))
# The neighbourhood over which the candidates' likelihoods are compared.
_NEIGHBOURHOOD = _Window(3, 0.2), _Window(12, 0.3)
# The log-likelihoods are divided by this, so that similar candidates are averaged. Empirical.
_TEMPERATURE = 4


def smooth_periodogram(power: Array, dof: Array, tied: Array) -> Array:
    """Return a positive estimate of the expected `power`, an array of modes x time frequencies.

    `dof` has each entry's degrees of freedom. Modes that are `tied` with the next share one
    estimate, which is then independent of the choice of their vectors.
    """
    groups = np.append(0, np.cumsum(~tied[:-1]))
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    energy, dof = (np.add.reduceat(values, starts) for values in (power * dof, dof))
    floor = 1e-24 * power.max() + np.finfo(float).tiny  # below the rounding of the transform
    first = _adaptive_mean(energy, dof, floor)
    # A mean over a convex spectrum is too high. Smoothing the ratio to it removes most of that bias
    # (Jones, Linton and Nielsen, Biometrika 82, 1995).
    return (first * _adaptive_mean(energy / first, dof, 1e-3))[groups].clip(min=floor)


def _adaptive_mean(energy: Array, dof: Array, floor: float) -> Array:
    """Return a local mean of ``energy / dof`` that is at least `floor`."""
    estimate, log_total = np.zeros(energy.shape), np.full(energy.shape, -np.inf)
    for windows in itertools.product(*(_WINDOWS[: 1 if n == 1 else None] for n in energy.shape)):
        counts = _sums(dof, windows)
        mean = np.maximum(_sums(energy, windows) / counts.clip(min=1), floor)
        # A mean of n squared normal values fits new ones worse, by 2 / (n - 2) each.
        optimism = 2 / (counts - 2).clip(min=0.01)
        deviance = dof * (np.log(mean) + optimism) + energy / mean
        log_weight = -_sums(deviance, _NEIGHBOURHOOD) / (2 * _TEMPERATURE) - optimism
        log_total = np.logaddexp(log_total, log_weight)
        estimate += (mean - estimate) * np.exp(log_weight - log_total)
    return estimate.clip(min=floor)


def _sums(values: Array, windows: tuple[_Window, ...]) -> Array:
    return windows[1].sums(windows[0].sums(values, 0), 1)


def noise_floor(power: Array, dof: Array) -> float:
    """Estimate the variance of white noise, as the least mean power among 4 x 4 blocks of it."""
    totals = np.stack([power * dof, dof])
    for axis in (1, 2):
        totals = np.add.reduceat(totals, np.unique(np.arange(4) * totals.shape[axis] // 4), axis)
    energy, counts = totals[:, totals[1] > 0]
    return float((energy / counts).min())
