"""Locate the largest entry of a sampled cosine by modular arithmetic, without evaluating it.

The wave is ``cos(pi * j * t / n + phase)`` for t = 0, ..., n - 1, with an integer wavenumber j.
Modulo pi, its argument takes n / gcd(j, n) evenly spaced values.
"""

import numpy as np

from ..._utils.typing import Array
from .conventions import VECTOR_TOL


def peak_heights(j: Array, phases: Array, n: int) -> Array:
    """Return the maximum over t of each wave's absolute value."""
    spacing = np.pi * np.gcd(j, n) / n
    return np.cos(phases - spacing * np.rint(phases / spacing))


def first_peaks(
    j: Array,
    phases: Array,
    n: int,
    threshold: Array | None = None,
    *,
    reverse: bool = False,
) -> tuple[Array, Array]:
    """Return the first t at which each wave's magnitude reaches `threshold`, and its sign there.

    The default threshold is the peak, with the tolerance of `leading_signs`. With `reverse`, return
    the last such t.
    """
    threshold = (1 - VECTOR_TOL) * peak_heights(j, phases, n) if threshold is None else threshold
    divisors = np.gcd(j, n)
    periods, spacing = n // divisors, np.pi * divisors / n

    # The range of integers m with |m * spacing + phase| <= arccos(threshold).
    max_angle = np.arccos(np.minimum(threshold, 1)) + 1e-12
    lowest = np.ceil((-phases - max_angle) / spacing).astype(int)
    highest = np.floor((-phases + max_angle) / spacing).astype(int)
    strides = j // divisors % periods
    start = -strides - highest if reverse else lowest
    best, is_reached = np.full(len(j), n), highest >= lowest
    arguments = strides, periods, start % periods, highest - lowest
    best[is_reached] = _first_multiple(*(part[is_reached] for part in arguments))
    best = n - 1 - best if reverse else best
    return best, np.sign(np.cos(np.pi / n * (j * best % (2 * n)) + phases))


def _first_multiple(stride: Array, period: Array, low: Array, width: Array) -> Array:
    """Return the least t with ``low <= stride * t <= low + width``, modulo `period`.

    If no multiple falls in the interval before the first wrap-around, the number of wrap-arounds
    solves the same problem modulo `stride`. As in Euclid's algorithm, the depth is O(log period).
    """
    low = np.where(low + width >= period, 0, low)
    misses = -low % stride.clip(min=1) > width
    if misses.any():
        a, m, w = stride[misses], period[misses], width[misses]
        low[misses] += m * _first_multiple(m % a, a, -(low[misses] + w) % a, w)
    return -(-low // stride.clip(min=1))
