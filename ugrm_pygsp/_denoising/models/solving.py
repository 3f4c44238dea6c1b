"""The iterative solve that the Gaussian models share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._support.typing import Array

# Small problems are solved so finely that rounding, as from a change of unit, cannot show.
_SMALL, _FINE, _COARSE = 15_000, 1e-9, 1e-4
# An unconverged prediction is still a prediction: held-out readings weigh it as it is.
_MOST_ITERATIONS = 400


def conjugate_gradients(
    multiply: Callable[[Array], Array],
    target: Array,
    precondition: Callable[[Array], Array],
    size: int,
) -> Array:
    """Solve a positive definite system whose vectors have the shape of `target`.

    `size` is the number of readings in the whole problem.
    """

    def as_map(function: Callable[[Array], Array]) -> LinearOperator:
        return LinearOperator(
            (target.size,) * 2, lambda x: function(x.reshape(target.shape)), dtype=float
        )

    solution, _ = cg(
        as_map(multiply),
        target.ravel(),
        M=as_map(precondition),
        rtol=_FINE if size <= _SMALL else _COARSE,
        maxiter=_MOST_ITERATIONS,
    )
    return solution.reshape(target.shape)


def most_likely(
    precision: Callable[[Array], Array], diagonal: Array, data: Array, guess: Array | float = 0
) -> Array:
    """Fill the NaN in `data` so as to minimise ``x' precision x``, starting from a `guess`."""
    gaps = np.isnan(data)
    filled, padded = np.where(gaps, guess, data), np.zeros(data.shape)

    def on_gaps(values: Array) -> Array:
        padded[gaps] = values
        return precision(padded)[gaps]

    if gaps.any():
        scales = np.where(diagonal[gaps] > 1e-300, diagonal[gaps], 1)
        filled[gaps] += conjugate_gradients(
            on_gaps, -precision(filled)[gaps], lambda x: x / scales, data.size
        )
    return filled
