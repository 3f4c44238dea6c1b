"""Where a sampled cosine is largest, found by arithmetic and not by forming it.

The wave is ``cos(pi * turns * t / n + phase)`` for t = 0, ..., n - 1. Up to its sign it takes
n / gcd(turns, n) values, evenly spaced in angle.
"""

from __future__ import annotations

import numpy as np

from .._support.typing import Array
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
    kinds, first, kind = np.unique(turns, return_index=True, return_inverse=True)
    pairs = zip((kinds // divisors[first]).tolist(), periods[first].tolist(), strict=True)
    inverses = np.array([pow(step, -1, period) for step, period in pairs], int)[kind]

    # The multiples of the spacing that bring the angle near enough to 0, and the t of each.
    reach = np.arccos(np.minimum(least, 1)) + 1e-12
    lowest = np.ceil((-phases - reach) / spacing).astype(int)
    counts = np.floor((-phases + reach) / spacing).astype(int) - lowest + 1
    times, best = lowest % periods * inverses % periods, np.full(len(turns), n)
    for number in range(counts.max(initial=0)):
        np.minimum(best, periods - 1 - times if reverse else times, out=best, where=number < counts)
        times = (times + inverses) % periods
    best = n - 1 - best if reverse else best
    return best, np.sign(np.cos(np.pi / n * (turns * best % (2 * n)) + phases))
