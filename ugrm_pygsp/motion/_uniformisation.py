"""Short times by a sum over jumps; and on a small graph, any time by squaring that."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.linalg import blas

from .._utils.typing import Array
from ._flow import TOLERANCE, Flow, Report

_CHECK_EVERY = 16
# Products of smaller numbers would be denormal, which is slow.
_TINY = 1e-150


def by_jumps(
    flow: Flow,
    start: Array,
    times: Array,
    report: Report = lambda share: None,
    tolerance: float = TOLERANCE,
) -> Array:
    """Sum the powers of `flow.jump` with Poisson's weights. The result has a first axis of times.

    This is Jensen's uniformisation (Skandinavisk Aktuarietidskrift 36, 1953).
    """
    means, term = flow.rate * times, np.ascontiguousarray(start)
    totals, added = np.zeros((len(means), *start.shape)), flow.inflow[:, np.newaxis] / flow.rate
    is_driven = added.any()
    for count in itertools.count():
        weights = np.exp(special.xlogy(count, means) - means - special.gammaln(count + 1))
        for time in np.flatnonzero(weights > _TINY):
            blas.daxpy(term.ravel(), totals[time].ravel(), a=weights[time])
        previous, term = term, flow.jump(term)
        if is_driven:
            term += added
        tails = special.pdtrc(count, means)[:, np.newaxis]
        if tails.max() < tolerance and count % 2:
            if (tails * _lengths(term) <= tolerance * _lengths(totals)).all():
                break
        elif count % _CHECK_EVERY == _CHECK_EVERY - 1:
            report(count / means.max())
            # No later jump changes more than this one, so the rest may not be worth making.
            n_left = max(means.max() - count, 0) + 6 * math.sqrt(means.max()) + 6
            if (n_left * _lengths(term - previous) <= tolerance * _lengths(term)).all():
                break
    for total, tail in zip(totals, tails[:, 0], strict=True):
        blas.daxpy(term.ravel(), total.ravel(), a=tail)
    return totals


def by_squaring(flow: Flow, start: Array, times: Array, report: Report) -> Array:
    """Each binary digit of a time applies a dense matrix, which is the square of the one before.

    This is method 3 of Moler and Van Loan (SIAM Review 45, 2003). Nothing is subtracted, and the
    shares that leave a vertex are brought back to a sum of 1, so errors do not double at each step.
    """
    span, nothing = 2.0 ** -math.ceil(math.log2(flow.rate)), np.zeros((flow.size, 1))
    found = by_jumps(flow, start, np.fmod(times, span), tolerance=1e-16)

    def over_span(flow: Flow, start: Array) -> Array:
        return by_jumps(flow, start, np.array([span]), tolerance=1e-16)[0]

    gained = over_span(flow, nothing)
    # These go by `flow.walk`: the chances to be at each vertex after the span, or to have decayed.
    walk = replace(flow, factors=[flow.walk], keeps_mass=False, inflow=flow.decay)
    lost = over_span(walk, nothing)
    chances = over_span(replace(walk, inflow=0 * flow.decay), np.eye(flow.size))
    n_digits, is_at_rest = math.frexp(times.max())[1] - math.frexp(span)[1] + 1, False
    for digit in range(n_digits):
        matrix = chances.T if flow.keeps_mass else chances
        has_digit = np.floor(times / span) % 2 == 1
        found[has_digit] = matrix @ found[has_digit] + gained
        span, gained = 2 * span, gained + matrix @ gained
        if not is_at_rest:
            before, chances, lost = chances, chances @ chances, lost + chances @ lost
            sums = chances.sum(axis=1, keepdims=True) + lost
            chances, lost = np.where(chances > _TINY, chances / sums, 0), lost / sums
            # The slowest decay shows in `lost`, long before it does in the chances.
            is_at_rest = not flow.decay.any() and np.allclose(chances, before, 1e-13, 0)
        report((digit + 1) / n_digits)
    return found


def _lengths(columns: Array) -> Array:
    return np.sqrt(np.einsum("...ij,...ij->...j", columns, columns))
