"""Principal components, and smoothed estimates of the variance in each."""

from __future__ import annotations

import numpy as np

from ..._utils.interpolation import hat_functions
from ..._utils.typing import Array


def smooth_in_log_rank(energy: Array, axis: int, width: float = 0.5) -> Array:
    """Smooth `energy` along `axis`, which lists components in order of rank or frequency.

    It is averaged in bins of `width` in log(rank), and interpolated between them on log-log axes.
    The default gives about three bins for each factor of 4 in rank.
    """
    moved = np.moveaxis(energy, axis, -1)
    ranks = np.log(np.arange(1, moved.shape[-1] + 1))
    starts = np.unique(np.round(ranks / width), return_index=True)[1]
    counts = np.diff(starts, append=len(ranks))
    logs = np.log(np.add.reduceat(moved, starts, axis=-1) / counts + 1e-300)
    centres = np.add.reduceat(ranks, starts) / counts
    return np.moveaxis(np.exp(logs @ hat_functions(ranks, centres)), -1, axis)


def principal_axes(gram: Array) -> Array:
    """Return the eigenvectors of `gram`, in order of decreasing eigenvalue."""
    return np.linalg.eigh(gram)[1][:, ::-1].copy()
