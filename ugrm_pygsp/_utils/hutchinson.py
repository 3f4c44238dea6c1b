"""Hutchinson's trace estimator: the mean of z'Mz over Rademacher (random sign) vectors z."""

import math

import numpy as np

from .typing import Array


def sign_probes(size: int, n_entries: int, most: float = math.inf) -> Array:
    """Return at most `most` seeded Rademacher columns, with about `n_entries` entries in total."""
    count = int(min(most, math.ceil(n_entries / size)))
    return np.random.default_rng(0).choice([-1.0, 1.0], (size, count))


def hutchinson_trace(probes: Array, images: Array, size: int) -> float:
    """Estimate the trace of a `size` x `size` matrix M from ``images = M @ probes``."""
    return float(np.vdot(probes, images) / (probes.size // size))
