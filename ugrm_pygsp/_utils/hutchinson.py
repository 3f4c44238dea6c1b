"""Hutchinson's estimate of a trace: the mean of z'Mz over random vectors z of signs."""

from __future__ import annotations

import math

import numpy as np

from .typing import Array


def sign_probes(size: int, n_entries: int, most: float = math.inf) -> Array:
    """Columns of random signs, with about `n_entries` in all. Every call gives the same ones."""
    count = int(min(most, math.ceil(n_entries / size)))
    return np.random.default_rng(0).choice([-1.0, 1.0], (size, count))


def hutchinson_trace(probes: Array, images: Array, size: int) -> float:
    """The trace of the matrix of order `size` that maps `probes` to `images`."""
    return float(np.vdot(probes, images) / (probes.size // size))
