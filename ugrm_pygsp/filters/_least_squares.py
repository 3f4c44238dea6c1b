"""The signal back from the output of a bank of filters.

With both sides, each filter averages two matrices that do not commute, so no dual bank undoes it.
The normal equations are solved instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._linalg.solvers import conjugate_gradients
from .._utils.norms import column_norms
from .._utils.parallel import blas_threads
from .._utils.typing import Array
from ._exact import ExactFilter
from ._kernels import FilterBank
from ._planning import Request
from ._spectral_bounds import SHORTFALL, close_ends

# An uneven bank needs more iterations, up to so many times the number of vertices in all.
_LEAST_ITERATIONS, _MOST_WORK = 500, 1e8
# Where the summed power is below this share of its peak, rounding outweighs the signal.
_LEAST_POWER = 1e-13
# A lost mode leaves less than this of a standard normal signal once in 1000.
_LOST = 1e-3


def invert(request: Request, filters: FilterBank, stacked: Array) -> Array:
    """Return the columns whose filtered bands are nearest to `stacked`, by least squares."""
    is_exact = isinstance(filters, ExactFilter)
    sigma = (
        filters.modes.sigma
        if isinstance(filters, ExactFilter)
        else np.linspace(*close_ends(request.operator), 4001)
    )
    power = _power(request, sigma)
    is_lost, weakest = power.min() <= _LEAST_POWER * power.max(), sigma[power.argmin()]
    if not (is_exact or is_lost):
        above = sigma[-1] * (1 + np.geomspace(1e-9, SHORTFALL, 10_000))
        above = above[above < request.operator.norm_bound]
        beyond = np.append(np.linspace(0, sigma[0], 100), above)
        if (outer := _power(request, beyond)).min() <= _LEAST_POWER * power.max():
            # The spectrum may or may not reach further. A random signal shows whether it does.
            probe = np.random.default_rng(0).standard_normal((request.operator.size, 1))
            miss = _solve(request, filters, filters.analyse(probe), power) - probe
            is_lost, weakest = np.linalg.norm(miss) > _LOST, beyond[outer.argmin()]
    if is_lost:
        raise ValueError(
            f"These filters pass nothing at sigma = {weakest:.4g}, so that part of the signal is "
            "lost. Add a filter that covers it."
        )
    # BLAS's threads would only contend with those of the sparse products, and change the rounding.
    with blas_threads(None if is_exact else 1):
        return _solve(request, filters, stacked, power)


def _power(request: Request, sigma: Array) -> Array:
    return (np.abs(request.bank.gains(sigma)) ** 2).sum(axis=0)


def _solve(request: Request, filters: FilterBank, stacked: Array, power: Array) -> Array:
    lengths = column_norms(stacked).clip(min=np.finfo(float).tiny)
    target, spread = filters.synthesise(stacked / lengths), power.max() / power.min()
    # In a basis, dividing by the power is cheap; on one side it is the whole answer.
    undo = None
    if isinstance(filters, ExactFilter):
        undo = replace(filters, gains=1 / power[np.newaxis]).analyse
    return lengths * conjugate_gradients(
        lambda x: filters.synthesise(filters.analyse(x)),
        target,
        undo,
        rtol=max(1e-15, request.tol / 100 / spread),
        most_steps=max(_LEAST_ITERATIONS, int(min(20 * spread**0.5, _MOST_WORK / len(target)))),
        advice=f"The inverse did not reach tol={request.tol:g}. Use filters that cover the "
        'spectrum more evenly, or side="right".',
    )
