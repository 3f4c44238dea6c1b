"""Where the spectrum ends. A kernel's gains beyond the ends belong to no mode."""

from __future__ import annotations

from itertools import islice

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import norm

from .._linalg.operator import Factor, Operator, Topology, lanczos_steps
from .._utils.typing import Array

#: By the theorem in `quick_bound`, the largest sigma is then missed by at most this share.
_LANCZOS_STEPS, SHORTFALL = 200, 3e-3
_FEWEST_STEPS, _GROWTH, _SETTLED = 24, 1.25, 1e-9
_MOST_STEPS, _MOST_WORK = 3000, 2 * 10**8
_HEAVIEST, _HOPS, _ABOVE = 20, 3, 1.08
_FEW_STEPS, _MARGIN = 64, 0.05
# On a smaller product, a lower order saves less than Python spends on those steps.
_LEAST_SIZE = 50_000


def quick_bound(operator: Operator) -> float:
    """Like `norm_bound`, but with nearly the true norm of each factor that is cheap to iterate on.

    Lanczos falls short by `_MARGIN` with a chance below 1e-9, up to a million vertices (Kuczynski
    and Wozniakowski, SIAM Journal on Matrix Analysis and Applications 13, 1992, theorem 4.2).
    """
    if not operator.is_product:
        return operator.norm_bound
    bound = 0.0
    for part in operator.parts:
        is_cheap = operator.size >= max(_FEW_STEPS * part.size, _LEAST_SIZE) and part.norm_bound
        share = _ritz_values(part, _FEW_STEPS, _FEW_STEPS)[-1] / (1 - _MARGIN) if is_cheap else 1
        bound += part.norm_bound * min(1, np.sqrt(share))
    return bound


def likely_norm(operator: Operator) -> float:
    """A guess, for a plain graph. Its largest modes usually lie around its heaviest vertices."""
    A, sums = operator.topology.assembled.A, operator.topology.assembled.absolute_sums
    loads = np.abs(operator.diagonal) + abs(operator.beta) * (sums[0] + sums[1]) / 2
    near = np.argpartition(loads, -_HEAVIEST)[-_HEAVIEST:]
    for _ in range(_HOPS):
        if len(near := np.union1d(near, A[near].indices)) > operator.size / _FEW_STEPS:
            return operator.norm_bound
    patch = Factor(operator.beta * A[near][:, near], operator.diagonal[near])
    part = Operator(Topology((patch,)), alpha=0, beta=1)
    if not part.norm_bound:
        return operator.norm_bound
    return (
        _ABOVE
        * part.norm_bound
        * float(np.sqrt(_ritz_values(part, _FEWEST_STEPS, _FEWEST_STEPS)[-1]))
    )


def quick_ends(operator: Operator) -> tuple[float, float]:
    """Return values that the least sigma is not above, and the largest not below.

    They are the lengths of rows and columns, or of their sums over the factors.
    """
    least = most = 0.0
    for part in operator.parts:
        lengths = np.concatenate([norm(part.matrix, axis=axis) for axis in (0, 1)])
        least += 0 if part.is_laplacian else lengths.min()
        most = (
            max(most, lengths.max()) if len(operator.parts) == 1 else max(most, _off_diagonal(part))
        )
    return min(least, operator.norm_bound), most


def _off_diagonal(part: Operator) -> float:
    """Another factor may cancel the diagonal, but none of this one's links."""
    A = part.topology.assembled.A
    return abs(part.beta) * max(norm(A, axis=axis).max() for axis in (0, 1)) if A.nnz else 0.0


def close_ends(operator: Operator) -> tuple[float, float]:
    """Likewise, by Lanczos iteration. The largest sigma is at most `SHORTFALL` above the second."""
    values = _ritz_values(operator, _LANCZOS_STEPS, _most_steps(operator))
    least, most = operator.norm_bound * np.sqrt(values[[0, -1]].clip(min=0))
    return float(min(quick_ends(operator)[0], least)), float(most)


def largest_sigma(operator: Operator) -> float:
    """To eight digits; or to about five, where a very large graph has many that are as large."""
    values = _ritz_values(operator, _FEWEST_STEPS, _most_steps(operator))
    return float(operator.norm_bound * np.sqrt(values[-1]))


def _most_steps(operator: Operator) -> int:
    return max(_LANCZOS_STEPS, min(_MOST_STEPS, _MOST_WORK // operator.size))


def _ritz_values(operator: Operator, least_steps: int, most_steps: int) -> Array:
    """Estimates of sigma squared, as rising shares of its bound, once the last has settled."""
    P = operator.normalised().action
    start = np.random.default_rng(0).standard_normal((operator.size, 1))
    steps = lanczos_steps(lambda x: P.T @ (P @ x), start)
    diagonal, beside, top = list[float](), list[float](), 0.0
    while True:
        count = min(most_steps, max(least_steps, int(_GROWTH * len(diagonal))))
        for step in islice(steps, count - len(diagonal)):
            diagonal.append(step.diagonal[0])
            beside.append(step.beside[0])
            if not beside[-1]:  # a complete space ends the steps
                break
        values = linalg.eigvalsh_tridiagonal(diagonal, beside[:-1])
        if count == most_steps or not beside[-1] or values[-1] < (1 + _SETTLED) * top:
            return values
        top = values[-1]
