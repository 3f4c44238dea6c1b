"""The basis functions of piecewise linear interpolation."""

import numpy as np

from .typing import Array


def hat_functions(x: Array, knots: Array) -> Array:
    """Evaluate the basis of linear interpolation at `x`, with one row for each knot."""
    return np.array([np.interp(x, knots, peak) for peak in np.eye(len(knots))])
