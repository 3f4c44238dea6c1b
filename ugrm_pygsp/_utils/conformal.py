"""Conformal intervals, whose widths are quantiles of held-out errors (Lei et al., 2018)."""

from typing import Any

import numpy as np

from .typing import Array

# The shape that the errors are expected to have counts as much as this many independent tests.
_SHAPE_PRIOR = 20


def conformal_widths(
    levels: Any, shares: Array, scores: Array, n_tests: float, expected: Any, beyond: Any = None
) -> Any:
    """Half-widths in standard errors. Few tests give way to the `expected` widths.

    `scores` are the sorted sizes of the errors, each over its standard error, and `shares` tell
    how many tests lie below each. `beyond` stands in for the levels that no test reaches.
    """
    trust = n_tests / (n_tests + _SHAPE_PRIOR)
    return trust * np.interp(levels, shares, scores, right=beyond) + (1 - trust) * expected
