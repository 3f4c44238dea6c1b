"""The modes of a graph or product, by either of the paper's methods."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from .._operator import Operator
from .._support.memory import require_memory
from .._support.typing import Array
from .dispatch import candidates, decompose, require_room
from .modes import Modes
from .triplets import TIE, tie_groups

METHODS = ("joint", "separable")

# The largest factor that is decomposed in full when only a few joint modes are wanted.
_FULL_FACTOR = 3000


def find_modes(
    operator: Operator, method: str = "joint", n_modes: int | None = None, solver: str = "auto"
) -> Modes:
    """Return the first `n_modes` modes of P (all by default), in spectral order."""
    n_modes = operator.size if n_modes is None else n_modes
    if operator.is_product:
        if method == "separable":
            return _separable(operator, n_modes, solver)
        if solver == "auto" and _factorises(operator, n_modes):
            return _undirected_product(operator, n_modes)
    (U, sigma, V), name = decompose(operator, n_modes, solver)
    tied = _tied_with_next(tie_groups(sigma, TIE * operator.norm_bound))
    # Copies let go of a solver's larger arrays, of which these may be views.
    kept_v = np.ascontiguousarray(V[:, :n_modes])
    kept_u = kept_v if U is V else np.ascontiguousarray(U[:, :n_modes])
    signs = np.ones(n_modes) if U is V else None
    return Modes((kept_u,), (kept_v,), np.arange(n_modes), sigma, tied, name, signs).head(n_modes)


def _factorises(operator: Operator, n_modes: int) -> bool:
    if not operator.topology.is_symmetric:
        return False
    is_few = "iterative" in candidates(operator, n_modes)
    return not is_few or max(operator.topology.shape) <= _FULL_FACTOR


def _separable(operator: Operator, n_modes: int, solver: str) -> Modes:
    """Definition 3. The first n sums draw on the first n modes of each factor at most."""
    jobs = []
    for part in operator.parts:
        count = min(n_modes, part.size)
        jobs.append(
            (part, count, "auto" if solver == "iterative" and 2 * count > part.size else solver)
        )
        require_room(*jobs[-1])
    _require_room_for_sums(math.prod(min(n_modes + 1, size) for size in operator.topology.shape))
    triplets, names = zip(*(decompose(*job) for job in jobs), strict=True)
    left, sigmas, right = zip(*triplets, strict=True)
    order, sigma, tied = _spectral_order(operator, _all_sums(sigmas))
    signs = np.ones(len(order)) if all(t.U is t.V for t in triplets) else None
    return Modes(left, right, order, sigma, tied, " x ".join(names), signs).head(n_modes)


def _undirected_product(operator: Operator, n_modes: int) -> Modes:
    """Eq. 33. P may be indefinite, so sigma = |l1 + l2| and u = sign(l1 + l2) v."""
    for part in operator.parts:
        require_room(part, part.size, "auto")
    _require_room_for_sums(operator.size)
    triplets = [decompose(part, part.size, "auto")[0] for part in operator.parts]
    sums = _all_sums(tuple(sigma * np.sign((U * V).sum(axis=0)) for U, sigma, V in triplets))
    signs = np.where(sums < -TIE * operator.norm_bound, -1.0, 1.0)
    order, sigma, tied = _spectral_order(operator, np.abs(sums), signs)
    vectors = tuple(V for _, _, V in triplets)
    return Modes(vectors, vectors, order, sigma, tied, "kronecker", signs[order]).head(n_modes)


def _require_room_for_sums(count: int) -> None:
    require_memory(
        64 * count,
        f"Ordering {count:,} products of the factors' modes",
        'Ask for fewer with n_modes and method="separable".',
    )


def _all_sums(values: tuple[Array, ...]) -> Array:
    return reduce(np.add.outer, values).ravel()


def _spectral_order(
    operator: Operator, sigma: Array, signs: Array | None = None
) -> tuple[Array, Array, Array]:
    """Order by sigma (eq. 27), then by u . v if known, then by the factors' own order."""
    direction, tolerance = 1 if operator.ascending else -1, TIE * operator.norm_bound
    order = np.argsort(direction * sigma)
    sigma = sigma[order]
    sigma[sigma <= tolerance] = 0
    groups = tie_groups(sigma, tolerance)
    if groups[-1] < len(groups) - 1:
        by_sign = () if signs is None else (direction * signs[order],)
        order = order[np.lexsort((order, *by_sign, groups))]
    return order, sigma, _tied_with_next(groups)


def _tied_with_next(groups: Array) -> Array:
    return np.append(groups[1:] == groups[:-1], False)
