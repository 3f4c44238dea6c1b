"""The modes of a product that are Kronecker products of its factors' modes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ..._utils.memory import require_memory
from ..._utils.typing import Array
from ..operator import Operator
from .decomposition import check_memory, decompose
from .fast_transforms import fast_transform
from .modes import Modes
from .selection import choose_solvers
from .triplets import TIE, tie_groups, tied_with_next


class FactorModes(NamedTuple):
    """The SVD of each factor. A factor's weight only scales its sigma, so all weights share it."""

    operator: Operator
    n_modes: int
    triplets: list[Any]
    solver: str

    @classmethod
    def of(cls, operator: Operator, n_modes: int, solver: str = "auto") -> FactorModes:
        """Decompose each factor. The first n sums need at most n modes of each.

        Memory is checked for all factors before any is decomposed.
        """
        counts = [min(n_modes, part.size) for part in operator.parts]
        _require_memory_for_sums(math.prod(counts))
        jobs: list[Any] = []
        for part, count in zip(operator.parts, counts, strict=True):
            choice = "auto" if solver == "iterative" and 2 * count > part.size else solver
            if choice == "auto" and choose_solvers(part, count) == ["fast transform"]:
                jobs.append(partial(fast_transform, part))
            else:
                check_memory(part, count, choice, is_factor=True)
                jobs.append(partial(decompose, part, count, choice))
        triplets, names = zip(*(job() for job in jobs), strict=True)
        return cls(operator, n_modes, list(triplets), " x ".join(names))

    def modes(self, weights: Sequence[float] | Array) -> Modes:
        """Return the separable modes, whose sigma are sums of the factors' (Definition 3)."""
        left, sigmas, right = zip(*self.triplets, strict=True)
        heads = [w * sigma[: self.n_modes + 1] for w, sigma in zip(weights, sigmas, strict=True)]
        norm = np.dot(weights, [part.norm_bound for part in self.operator.parts])
        order, sigma, tied = _spectral_order(self.operator.ascending, norm, _all_sums(heads))
        if (lengths := [len(head) for head in heads]) != (widths := [len(s) for s in sigmas]):
            order = np.ravel_multi_index(np.unravel_index(order, lengths), widths)
        signs = np.ones(len(order)) if all(t.U is t.V for t in self.triplets) else None
        return Modes(left, right, order, sigma, tied, self.solver, signs).head(self.n_modes)


def undirected_product(operator: Operator, n_modes: int) -> Modes:
    """Return the joint modes of a product of undirected factors (eq. 33).

    Each v is a Kronecker product of the factors' eigenvectors, with eigenvalue l1 + l2. P may be
    indefinite, so sigma = |l1 + l2| and u = sign(l1 + l2) v.
    """
    jobs = [(p, p.size, "diagonal" if p.is_diagonal else "auto") for p in operator.parts]
    for job in jobs:
        check_memory(*job, is_factor=True)
    _require_memory_for_sums(operator.size)
    triplets = [decompose(*job)[0] for job in jobs]
    sums = _all_sums(tuple(sigma * np.sign((U * V).sum(axis=0)) for U, sigma, V in triplets))
    norm = operator.norm_bound
    signs = np.where(sums < -TIE * norm, -1.0, 1.0)
    order, sigma, tied = _spectral_order(operator.ascending, norm, np.abs(sums), signs)
    vectors = tuple(V for _, _, V in triplets)
    return Modes(vectors, vectors, order, sigma, tied, "kronecker", signs[order]).head(n_modes)


def ordered_sums(
    values: Sequence[Array], frequency: Callable[[Array], Array]
) -> tuple[Array, Array, Array]:
    """Sort the Kronecker products of the factors' modes by ``frequency(sum of their values)``.

    Return the fields `order`, `sigma` and `tied` of `Modes`.
    """
    _require_memory_for_sums(math.prod(map(len, values)))
    frequencies = np.array(frequency(_all_sums(values)))
    return _spectral_order(True, np.abs(frequencies).max(), frequencies)


def _require_memory_for_sums(count: int) -> None:
    require_memory(
        64 * count,
        f"Ordering {count:,} products of the factors' modes",
        "Ask for fewer with compute_ugrm_svd(n_modes=...), or use filter_signal.",
    )


def _all_sums(values: Sequence[Array]) -> Array:
    """Return every sum of one value per factor, in the order of the Kronecker product."""
    return reduce(np.add.outer, values).ravel()


def _spectral_order(
    ascending: bool, norm: float, sigma: Array, signs: Array | None = None
) -> tuple[Array, Array, Array]:
    """Sort by sigma (eq. 27), then by the `signs` u . v if given, then by index.

    Return the fields `order`, `sigma` and `tied` of `Modes`.
    """
    direction, tolerance = 1 if ascending else -1, TIE * norm
    order = np.argsort(direction * sigma)
    sigma = sigma[order]
    sigma[np.abs(sigma) <= tolerance] = 0
    groups = tie_groups(sigma, tolerance)
    if groups[-1] < len(groups) - 1:
        by_sign = () if signs is None else (direction * signs[order],)
        order = order[np.lexsort((order, *by_sign, groups))]
    return order, sigma, tied_with_next(groups)
