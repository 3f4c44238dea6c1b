"""Conformal intervals, whose widths are quantiles of held-out errors (Lei et al., 2018)."""

from typing import Any

import numpy as np

from .typing import Array

# The prior counts as this many calibration points: a 95% quantile is undefined with fewer than 19.
_PRIOR_SAMPLE_SIZE = 20


def conformal_widths(
    levels: Any, cdf: Array, scores: Array, n_samples: float, prior: Any, beyond: Any = None
) -> Any:
    """Return the half-widths, in standard errors, of the intervals with coverage `levels`.

    Each is the empirical quantile of the nonconformity scores |error| / standard error, shrunk
    towards the `prior` half-width if `n_samples` is small. `scores` are sorted, and `cdf` is their
    empirical distribution function. `beyond` is the quantile for levels above ``cdf[-1]``.
    """
    weight = n_samples / (n_samples + _PRIOR_SAMPLE_SIZE)
    return weight * np.interp(levels, cdf, scores, right=beyond) + (1 - weight) * prior
