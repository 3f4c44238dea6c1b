"""The matrix exponential by uniformisation, and on a small graph by scaling and squaring."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.linalg import blas

from .._utils.typing import Array
from ._ode import TOLERANCE, LaplacianODE, OnProgress

# Smaller probabilities are dropped, since their products could be subnormal, which is slow.
_TINY = 1e-150


def uniformise(
    ode: LaplacianODE,
    start: Array,
    times: Array,
    report: OnProgress = lambda fraction: None,
    tolerance: float = TOLERANCE,
) -> Array:
    """Return the states at `times`, on a first axis, as ``sum(Poisson(n; max_rate t) step^n x)``.

    This is Jensen's uniformisation (Skandinavisk Aktuarietidskrift 36, 1953).
    """
    means, term = ode.max_rate * times, np.ascontiguousarray(start)
    totals, added = np.zeros((len(means), *start.shape)), ode.inflow[:, np.newaxis] / ode.max_rate
    has_inflow = added.any()
    for count in itertools.count():
        weights = np.exp(special.xlogy(count, means) - means - special.gammaln(count + 1))
        for time in np.flatnonzero(weights > _TINY):
            blas.daxpy(term.ravel(), totals[time].ravel(), a=weights[time])
        previous, term = term, ode.step(term)
        if has_inflow:
            term += added
        tails = special.pdtrc(count, means)[:, np.newaxis]
        if tails.max() < tolerance and count % 2:
            if (tails * _column_norms(term) <= tolerance * _column_norms(totals)).all():
                break
        elif count % 16 == 15:  # an occasional test for a steady state
            report(count / means.max())
            # No later step changes the state more than this one, which bounds the remaining change.
            n_left = max(means.max() - count, 0) + 6 * math.sqrt(means.max()) + 6
            if (n_left * _column_norms(term - previous) <= tolerance * _column_norms(term)).all():
                break
    for total, tail in zip(totals, tails[:, 0], strict=True):
        blas.daxpy(term.ravel(), total.ravel(), a=tail)
    return totals


def scale_and_square(ode: LaplacianODE, start: Array, times: Array, report: OnProgress) -> Array:
    """Return the states at `times`, applying exp(-2^k span L) for each binary digit of t / span.

    This is method 3 of Moler and Van Loan (SIAM Review 45, 2003). Nothing is subtracted, and the
    transition probabilities from each vertex are renormalised to a sum of 1, so errors do not
    double at each squaring.
    """
    span, zeros = 2.0 ** -math.ceil(math.log2(ode.max_rate)), np.zeros((ode.size, 1))
    states = uniformise(ode, start, np.fmod(times, span), tolerance=1e-16)

    def over_span(ode: LaplacianODE, start: Array) -> Array:
        return uniformise(ode, start, np.array([span]), tolerance=1e-16)[0]

    forcing = over_span(ode, zeros)
    # The chain's transition probabilities over the span, and its probabilities of having decayed.
    chain = replace(ode, factors=[ode.rates], conserves_mass=False, inflow=ode.decay)
    absorbed = over_span(chain, zeros)
    transition = over_span(replace(chain, inflow=0 * ode.decay), np.eye(ode.size))
    n_digits, has_converged = math.frexp(times.max())[1] - math.frexp(span)[1] + 1, False
    for digit in range(n_digits):
        matrix = transition.T if ode.conserves_mass else transition
        has_digit = np.floor(times / span) % 2 == 1
        states[has_digit] = matrix @ states[has_digit] + forcing
        span, forcing = 2 * span, forcing + matrix @ forcing
        if not has_converged:
            before, transition, absorbed = (
                transition,
                transition @ transition,
                absorbed + transition @ absorbed,
            )
            sums = transition.sum(axis=1, keepdims=True) + absorbed
            transition, absorbed = (
                np.where(transition > _TINY, transition / sums, 0),
                absorbed / sums,
            )
            # A slow decay changes `absorbed` long before `transition`, so it rules out this test.
            has_converged = not ode.decay.any() and np.allclose(transition, before, 1e-13, 0)
        report((digit + 1) / n_digits)
    return states


def _column_norms(columns: Array) -> Array:
    return np.sqrt(np.einsum("...ij,...ij->...j", columns, columns))
