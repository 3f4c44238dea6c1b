"""Coordinate search, on a logarithmic grid, for the weights of a product's factors."""

from collections.abc import Callable

import numpy as np

from .._linalg.operator import Topology
from .._utils.typing import Array

Weights = tuple[float, ...]

# The grid spans this many octaves on each side of the balanced weights: a factor of about 1000.
_OCTAVES = 10


def balanced_weights(topology: Topology) -> Array:
    """Return the weights that give every factor the mean degree of the first."""
    degrees = np.array([part.absolute_sums[0].mean() for part in topology.parts])
    return np.where(degrees * degrees[0] > 0, degrees[0] / degrees.clip(min=1e-300), 1)


def search_weights(loss: Callable[[Weights], float], balanced: Array, *, is_cheap: bool) -> None:
    """Minimise `loss` over each weight in turn: on a grid around `balanced`, then at finer steps.

    Nothing is returned: `loss` must cache and record its evaluations. Only ratios matter, so the
    first weight stays 1. The search starts from the graph's own weights, which are all 1. Its step
    is half an octave if an evaluation `is_cheap` (needs no new SVD), and otherwise two octaves.
    """
    best, step = (1.0,) * len(balanced), 0.5 if is_cheap else 2.0

    def best_of(axis: int, values: Array) -> Weights:
        tried = [(*best[:axis], float(f"{value:.4g}"), *best[axis + 1 :]) for value in values]
        return min([best, *tried], key=loss)

    # With more than one free weight, there are two sweeps.
    for axis in [*range(1, len(best))] * min(2, len(best) - 1):
        best = best_of(axis, balanced[axis] * 2 ** np.arange(-_OCTAVES, _OCTAVES + step, step))
        for finer in (step / 2, step / 4):
            best = best_of(axis, best[axis] * 2 ** np.array([-finer, finer]))
