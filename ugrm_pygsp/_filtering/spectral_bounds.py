"""Where the spectrum ends. A kernel's gains beyond the ends belong to no mode."""

from __future__ import annotations

from itertools import islice

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import norm

from .._operator import Operator, lanczos_steps, source_groups
from .._solvers import largest_singular_value

_LANCZOS_STEPS = 200


def quick_ends(operator: Operator) -> tuple[float, float]:
    """Return values that the least sigma is not above, and the largest not below.

    They are the lengths of rows and columns, or of their sums over the factors.
    """
    least = most = 0.0
    for part in operator.parts:
        lengths = np.concatenate([norm(part.matrix, axis=axis) for axis in (0, 1)])
        least += 0 if source_groups(part)[0] else lengths.min()
        most = (
            max(most, lengths.max()) if len(operator.parts) == 1 else max(most, _off_diagonal(part))
        )
    return min(least, operator.norm_bound), most


def _off_diagonal(part: Operator) -> float:
    """Another factor may cancel the diagonal, but none of this one's links."""
    links = part.topology.assembled.links
    return (
        abs(part.beta) * max(norm(links, axis=axis).max() for axis in (0, 1)) if links.nnz else 0.0
    )


def close_ends(operator: Operator) -> tuple[float, float]:
    """Likewise, by Lanczos iteration. The second is the largest sigma to eight digits."""
    P, start = (
        operator.normalised().action,
        np.random.default_rng(0).standard_normal((operator.size, 1)),
    )
    steps = islice(
        lanczos_steps(lambda x: P.T @ (P @ x), start), min(_LANCZOS_STEPS, operator.size)
    )
    diagonal, beside = np.array([(step.diagonal[0], step.beside[0]) for step in steps]).T
    count = 1 + int(np.argmin(np.append(beside[:-1], 0) > 0))  # a complete space ends the steps
    lowest = linalg.eigvalsh_tridiagonal(diagonal[:count], beside[: count - 1])[0]
    least = min(quick_ends(operator)[0], operator.norm_bound * np.sqrt(max(0, lowest)))
    return float(least), largest_singular_value(operator, 1e-8)
