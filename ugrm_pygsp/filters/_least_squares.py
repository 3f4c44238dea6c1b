"""Invert a filter bank by least squares, with conjugate gradients on the normal equations.

With both sides, each filter averages two matrices that do not commute, so no dual bank inverts it.
"""

from dataclasses import replace

import numpy as np

from .._linalg.solvers import LANCZOS_ERROR, conjugate_gradients, range_from_lanczos
from .._utils.norms import column_norms
from .._utils.parallel import blas_threads
from .._utils.typing import Array
from ..transform._internal import ExactFilter
from ._planning import FilterBank, FilterProblem

# Where the frame response is below this fraction of its peak, rounding outweighs the signal.
_MIN_RESPONSE = 1e-13


def invert(problem: FilterProblem, filters: FilterBank, stacked: Array) -> Array:
    """Return the columns whose filtered bands are nearest to `stacked`, by least squares."""
    is_exact = isinstance(filters, ExactFilter)
    if isinstance(filters, ExactFilter):
        sigma = filters.modes.sigma
    else:
        sigma = np.linspace(*range_from_lanczos(problem.operator), 4001)
    response = _frame_response(problem, sigma)
    floor = _MIN_RESPONSE * response.max()
    is_singular, weakest = response.min() <= floor, sigma[response.argmin()]
    if not (is_exact or is_singular):
        above = sigma[-1] * (1 + np.geomspace(1e-9, LANCZOS_ERROR, 10_000))
        above = above[above < problem.operator.norm_bound]
        beyond = np.append(np.linspace(0, sigma[0], 100), above)
        if (outer := _frame_response(problem, beyond)).min() <= floor:
            # The spectrum may or may not reach further. A random signal shows whether it does.
            probe = np.random.default_rng(0).standard_normal((problem.operator.size, 1))
            error = _solve(problem, filters, filters.analyse(probe), response) - probe
            # A lost mode leaves a standard normal error, which is below 1e-3 about once in 1000.
            is_singular, weakest = np.linalg.norm(error) > 1e-3, beyond[outer.argmin()]
    if is_singular:
        raise ValueError(
            f"These filters pass nothing at sigma = {weakest:.4g}, so that part of the signal is "
            "lost. Add a filter that covers it."
        )
    # BLAS's threads would only contend with those of the sparse products, and change the rounding.
    with blas_threads(None if is_exact else 1):
        return _solve(problem, filters, stacked, response)


def _frame_response(problem: FilterProblem, sigma: Array) -> Array:
    """Return the sum of the filters' squared gains at each sigma."""
    return (np.abs(problem.bank.gains(sigma)) ** 2).sum(axis=0)


def _solve(problem: FilterProblem, filters: FilterBank, stacked: Array, response: Array) -> Array:
    """Solve H'H x = H'y. The range of the frame `response` estimates the condition number."""
    norms = column_norms(stacked).clip(min=np.finfo(float).tiny)
    target, condition = filters.synthesise(stacked / norms), response.max() / response.min()
    # In a basis, dividing by the response is a cheap preconditioner, and exact on one side.
    preconditioner = None
    if isinstance(filters, ExactFilter):
        preconditioner = replace(filters, gains=1 / response[np.newaxis]).analyse
    # The steps grow as the root of the condition number, until steps times vertices reach 1e8.
    return norms * conjugate_gradients(
        lambda x: filters.synthesise(filters.analyse(x)),
        target,
        preconditioner,
        rtol=max(1e-15, problem.tol / 100 / condition),
        max_iter=max(500, int(min(20 * condition**0.5, 1e8 / len(target)))),
        advice=f"The inverse did not reach tol={problem.tol:g}. Use filters that cover the "
        'spectrum more evenly, or side="right".',
    )
