"""Search the weights of the factors, at one angle."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._linalg.operator import Topology
from .._utils.typing import Array

Weights = tuple[float, ...]

# In octaves around the weights that make the factors equally strong: how far the scan reaches, and
# its step where a weight needs no new SVD and where it does.
_REACH, _FINE, _COARSE = 10, 0.5, 2.0


def balanced_weights(topology: Topology) -> Array:
    """The weights that give every factor the mean degree of the first."""
    degrees = np.array([part.absolute_sums[0].mean() for part in topology.parts])
    return np.where(degrees * degrees[0] > 0, degrees[0] / degrees.clip(min=1e-300), 1)


def search_weights(loss: Callable[[Weights], float], balanced: Array, *, is_cheap: bool) -> None:
    """Call `loss`, which must remember its results, on each weight in turn, and then near the best.

    Only the ratios matter, so the first weight stays 1. The graph's own are always tried.
    """
    best, step = (1.0,) * len(balanced), _FINE if is_cheap else _COARSE

    def best_of(axis: int, values: Array) -> Weights:
        tried = [(*best[:axis], float(f"{value:.4g}"), *best[axis + 1 :]) for value in values]
        return min([best, *tried], key=loss)

    for axis in [*range(1, len(best))] * min(2, len(best) - 1):
        best = best_of(axis, balanced[axis] * 2 ** np.arange(-_REACH, _REACH + step, step))
        for finer in (step / 2, step / 4):
            best = best_of(axis, best[axis] * 2 ** np.array([-finer, finer]))
