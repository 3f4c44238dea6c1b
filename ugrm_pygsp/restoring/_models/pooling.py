"""Variances of modes, steadied by pooling them with their neighbours in rank."""

from __future__ import annotations

import numpy as np

from ..._utils.typing import Array


def pool(energy: Array, axis: int, width: float) -> Array:
    """Average along `axis` within bins of a `width` in log(rank), and join those geometrically."""
    moved = np.moveaxis(energy, axis, -1)
    ranks = np.log(np.arange(1, moved.shape[-1] + 1))
    starts = np.unique(np.round(ranks / width), return_index=True)[1]
    counts = np.diff(starts, append=len(ranks))
    logs = np.log(np.add.reduceat(moved, starts, axis=-1) / counts + 1e-300)
    centres = np.add.reduceat(ranks, starts) / counts
    hats = np.array([np.interp(ranks, centres, peak) for peak in np.eye(len(centres))])
    return np.moveaxis(np.exp(logs @ hats), -1, axis)


def principal_axes(gram: Array) -> Array:
    """Eigenvectors, the strongest first."""
    return np.linalg.eigh(gram)[1][:, ::-1].copy()
