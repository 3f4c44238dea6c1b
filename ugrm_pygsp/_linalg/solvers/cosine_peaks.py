"""Where a sampled cosine is largest, found by arithmetic and not by forming it.

The wave is ``cos(pi * turns * t / n + phase)`` for t = 0, ..., n - 1. Up to its sign it takes
n / gcd(turns, n) values, evenly spaced in angle.
"""

from __future__ import annotations

import numpy as np

from ..._utils.typing import Array
from .conventions import SAME


def peak_heights(turns: Array, phases: Array, n: int) -> Array:
    spacing = np.pi * np.gcd(turns, n) / n
    return np.cos(phases - spacing * np.rint(phases / spacing))


def first_peaks(
    turns: Array, phases: Array, n: int, least: Array | None = None, *, reverse: bool = False
) -> tuple[Array, Array]:
    """Return the first t at which each wave reaches `least` in size, and its sign there.

    By default that is its peak, as `leading_signs` has it. With `reverse`, the last such t.
    """
    least = (1 - SAME) * peak_heights(turns, phases, n) if least is None else least
    divisors = np.gcd(turns, n)
    periods, spacing = n // divisors, np.pi * divisors / n

    # The multiples of the spacing that bring the angle near enough to 0.
    reach = np.arccos(np.minimum(least, 1)) + 1e-12
    lowest = np.ceil((-phases - reach) / spacing).astype(int)
    highest = np.floor((-phases + reach) / spacing).astype(int)
    strides = turns // divisors % periods
    start = -strides - highest if reverse else lowest
    best, is_reached = np.full(len(turns), n), highest >= lowest
    jobs = strides, periods, start % periods, highest - lowest
    best[is_reached] = _first_multiple(*(part[is_reached] for part in jobs))
    best = n - 1 - best if reverse else best
    return best, np.sign(np.cos(np.pi / n * (turns * best % (2 * n)) + phases))


def _first_multiple(stride: Array, period: Array, low: Array, width: Array) -> Array:
    """The least t for which ``stride * t`` lies from `low` to ``low + width``, modulo `period`.

    If the first lap misses, the number of laps solves a smaller such problem, as in Euclid's
    algorithm. So the work grows as the logarithm of the period.
    """
    low = np.where(low + width >= period, 0, low)
    misses = -low % stride.clip(min=1) > width
    if misses.any():
        a, m, w = stride[misses], period[misses], width[misses]
        low[misses] += m * _first_multiple(m % a, a, -(low[misses] + w) % a, w)
    return -(-low // stride.clip(min=1))
