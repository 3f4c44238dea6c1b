"""Bounds and estimates of the smallest and largest singular values, mostly by Lanczos iteration.

Lanczos from a random start underestimates the largest by an amount that Kuczynski and Wozniakowski
bound in probability (SIAM Journal on Matrix Analysis and Applications 13, 1992, theorem 4.2).
"""

from itertools import islice

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import norm

from ..._utils.typing import Array
from ..operator import Factor, Operator, Topology, lanczos_steps

#: By that theorem, this many steps underestimate the largest sigma by at most this fraction.
_LANCZOS_STEPS, LANCZOS_ERROR = 200, 3e-3
# The steps of a rough estimate, which has no guarantee. Empirical.
_ROUGH_STEPS = 24
# Lanczos on a factor or a subgraph is cheap if the whole graph is this many times as large.
_MIN_SIZE_RATIO = 64
# `estimate_norm` is this multiple of a subgraph's norm, which is itself a lower bound. Empirical.
_SAFETY_FACTOR = 1.08


def norm_upper_bound(operator: Operator) -> float:
    """Tighten a product's `norm_bound` by Lanczos iteration on each of its small factors.

    After 64 steps, sigma^2 is more than 5% too low with a probability below 1e-9, for a factor of
    up to a million vertices.
    """
    if not operator.is_product:
        return operator.norm_bound
    bound = 0.0
    for part in operator.parts:
        # Below 50,000 vertices, a lower order saves less time than Python spends on the steps.
        is_cheap = operator.size >= max(_MIN_SIZE_RATIO * part.size, 50_000) and part.norm_bound
        fraction = _ritz_values(part, 64, 64)[-1] / (1 - 0.05) if is_cheap else 1
        bound += part.norm_bound * min(1, np.sqrt(fraction))
    return bound


def estimate_norm(operator: Operator, n_seeds: int = 20, n_hops: int = 3) -> float:
    """Estimate the norm on a graph that is no product, from the subgraph around its hubs.

    The largest modes are usually localised there. The subgraph is within `n_hops` of the `n_seeds`
    vertices with the largest absolute row and column sums. If it is large, return `norm_bound`.
    """
    A, sums = operator.topology.assembled.A, operator.topology.assembled.absolute_sums
    absolute_sums = np.abs(operator.diagonal) + abs(operator.beta) * (sums[0] + sums[1]) / 2
    near = np.argpartition(absolute_sums, -n_seeds)[-n_seeds:]
    for _ in range(n_hops):
        if len(near := np.union1d(near, A[near].indices)) > operator.size / _MIN_SIZE_RATIO:
            return operator.norm_bound
    subgraph = Factor(operator.beta * A[near][:, near], operator.diagonal[near])
    part = Operator(Topology((subgraph,)), alpha=0, beta=1)
    if not part.norm_bound:
        return operator.norm_bound
    largest = _ritz_values(part, _ROUGH_STEPS, _ROUGH_STEPS)[-1]
    return _SAFETY_FACTOR * part.norm_bound * float(np.sqrt(largest))


def range_from_entries(operator: Operator) -> tuple[float, float]:
    """Return an upper bound on the smallest sigma, and a lower bound on the largest.

    They come from the norms of the rows and columns of each factor's matrix.
    """
    low = high = 0.0
    for part in operator.parts:
        norms = np.concatenate([norm(part.matrix, axis=axis) for axis in (0, 1)])
        low += 0 if part.is_laplacian else norms.min()
        high = max(high, norms.max() if len(operator.parts) == 1 else _off_diagonal_norm(part))
    return min(low, operator.norm_bound), high


def _off_diagonal_norm(part: Operator) -> float:
    """Return the largest row or column norm of beta A. Other factors may cancel the diagonal."""
    A = part.topology.assembled.A
    return abs(part.beta) * max(norm(A, axis=axis).max() for axis in (0, 1)) if A.nnz else 0.0


def range_from_lanczos(operator: Operator) -> tuple[float, float]:
    """Return an upper bound on the smallest sigma, and a lower bound on the largest, by Lanczos.

    The largest sigma exceeds its bound by at most the fraction `LANCZOS_ERROR`.
    """
    values = _ritz_values(operator, _LANCZOS_STEPS)
    low, high = operator.norm_bound * np.sqrt(values[[0, -1]].clip(min=0))
    return float(min(range_from_entries(operator)[0], low)), float(high)


def largest_sigma(operator: Operator, rtol: float = 1e-9) -> float:
    """Return the largest sigma to about `rtol`; or to 1e-5, if a huge graph has many near it."""
    return float(operator.norm_bound * np.sqrt(_ritz_values(operator, _ROUGH_STEPS, rtol=rtol)[-1]))


def _ritz_values(
    operator: Operator, min_steps: int, max_steps: int | None = None, rtol: float = 1e-9
) -> Array:
    """Return the Ritz values of P'P / norm_bound^2 in ascending order, once the largest converges.

    By default the steps end at 3000, or where steps times vertices reach 2e8.
    """
    max_steps = max_steps or max(_LANCZOS_STEPS, min(3000, 2 * 10**8 // operator.size))
    P = operator.normalised().action
    start = np.random.default_rng(0).standard_normal((operator.size, 1))
    steps = lanczos_steps(lambda x: P.T @ (P @ x), start)
    diagonal, off_diagonal, previous = list[float](), list[float](), 0.0
    while True:
        count = min(max_steps, max(min_steps, int(1.25 * len(diagonal))))
        for step in islice(steps, count - len(diagonal)):
            diagonal.append(step.diagonal[0])
            off_diagonal.append(step.off_diagonal[0])
            if not off_diagonal[-1]:  # the Krylov space is invariant
                break
        values = linalg.eigvalsh_tridiagonal(diagonal, off_diagonal[:-1])
        if count == max_steps or not off_diagonal[-1] or values[-1] < (1 + rtol) * previous:
            return values
        previous = values[-1]
