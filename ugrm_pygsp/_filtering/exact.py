"""Filtering in a basis."""

import numpy as np

from .._solvers import Modes
from .._support.typing import Array


def apply_gains(modes: Modes, gains: Array, columns: Array) -> Array:
    """Filter by each row of `gains`; the results are stacked by rows."""
    on_u, on_v = modes.analyse(columns)
    return np.concatenate([modes.synthesise(g * on_u, g * on_v) for g in gains[:, :, np.newaxis]])
