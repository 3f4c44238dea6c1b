"""The modes of a graph or product, by either of the paper's methods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._operator import Layers, Operator
from .._support.memory import require_memory
from .._support.typing import Array
from .decomposition import TINY, candidates, decompose, require_room
from .fast_transforms import find_waves
from .modes import Modes
from .split import normal_axis, solve_split
from .triplets import TIE, tie_groups, tied_with_next

METHODS = ("joint", "separable")

# The largest factor that is decomposed in full when only a few joint modes are wanted.
_FULL_FACTOR = 3000
# For each vertex, iteration costs about as much as the SVD of a matrix with this many entries.
_SPLIT_WORK = 1e4


def find_modes(
    operator: Operator, method: str = "joint", n_modes: int | None = None, solver: str = "auto"
) -> Modes:
    """Return the first `n_modes` modes of P (all by default), in spectral order."""
    n_modes = operator.size if n_modes is None else n_modes
    check_method(operator, method)
    if operator.is_product and method == "separable":
        return FactorModes.of(operator, n_modes, solver).modes(np.ones(len(operator.parts)))
    if solver == "auto" and (modes := _without_a_full_svd(operator, n_modes)):
        return modes
    (U, sigma, V), name = decompose(operator, n_modes, solver)
    tied = tied_with_next(tie_groups(sigma, TIE * operator.norm_bound))
    # Copies let go of a solver's larger arrays, of which these may be views.
    kept_v = np.ascontiguousarray(V[:, :n_modes])
    kept_u = kept_v if U is V else np.ascontiguousarray(U[:, :n_modes])
    signs = np.ones(n_modes) if U is V else None
    return Modes((kept_u,), (kept_v,), np.arange(n_modes), sigma, tied, name, signs).head(n_modes)


def check_method(operator: Operator, method: str) -> None:
    if method == "separable" and isinstance(operator.topology, Layers):
        raise ValueError(
            "The layers of this graph differ, so it has no factors whose modes to multiply. "
            'Use method="joint", or a cartesian_product with their mean.'
        )


def _without_a_full_svd(operator: Operator, n_modes: int) -> Modes | None:
    if operator.is_product and _factorises(operator, n_modes):
        return _undirected_product(operator, n_modes)
    if found := find_waves(operator, n_modes):
        (U, sigma, V), name = found
        tied = tied_with_next(tie_groups(sigma, TIE * operator.norm_bound))
        return Modes((U,), (V,), np.arange(len(sigma)), sigma, tied, name).head(n_modes)
    first = candidates(operator, n_modes)[0]
    axis = normal_axis(operator.topology) if operator.is_product else None
    if axis is None or first == "diagonal" or operator.size <= TINY:
        return None
    # For a few modes, iteration is quicker than many SVDs, unless those are small.
    factor = operator.topology.factors[axis]
    work = operator.size**3 / factor.size**2 + (0 if factor.is_circulant else factor.size**3)
    is_few = "iterative" in candidates(operator, n_modes)
    return (
        None
        if is_few and work > _SPLIT_WORK * operator.size
        else solve_split(operator, axis, n_modes)
    )


def _factorises(operator: Operator, n_modes: int) -> bool:
    if not operator.topology.is_symmetric:
        return False
    if any(f.is_circulant and f.size > _FULL_FACTOR for f in operator.topology.factors):
        return False  # a long ring is better split off by the FFT
    is_few = "iterative" in candidates(operator, n_modes)
    return not is_few or max(operator.topology.shape) <= _FULL_FACTOR


class FactorModes(NamedTuple):
    """The factors' own modes. A weight only scales a factor's sigma, so all weights share them."""

    operator: Operator
    n_modes: int
    triplets: list[Any]
    solver: str

    @classmethod
    def of(cls, operator: Operator, n_modes: int, solver: str = "auto") -> FactorModes:
        """The first n sums draw on the first n modes of each factor at most."""
        counts = [min(n_modes, part.size) for part in operator.parts]
        _require_room_for_sums(math.prod(counts))
        jobs = []
        for part, count in zip(operator.parts, counts, strict=True):
            own = "auto" if solver == "iterative" and 2 * count > part.size else solver
            waves = find_waves(part, count) if own == "auto" else None
            if not waves:
                require_room(part, count, own, is_factor=True)
            jobs.append((waves, (part, count, own)))
        triplets, names = zip(*(waves or decompose(*job) for waves, job in jobs), strict=True)
        return cls(operator, n_modes, list(triplets), " x ".join(names))

    def modes(self, weights: Sequence[float] | Array) -> Modes:
        """Definition 3."""
        left, sigmas, right = zip(*self.triplets, strict=True)
        heads = tuple(
            w * sigma[: self.n_modes + 1] for w, sigma in zip(weights, sigmas, strict=True)
        )
        norm = np.dot(weights, [part.norm_bound for part in self.operator.parts])
        order, sigma, tied = _spectral_order(self.operator.ascending, norm, _all_sums(heads))
        if (lengths := [len(head) for head in heads]) != (widths := [len(s) for s in sigmas]):
            order = np.ravel_multi_index(np.unravel_index(order, lengths), widths)
        signs = np.ones(len(order)) if all(t.U is t.V for t in self.triplets) else None
        return Modes(left, right, order, sigma, tied, self.solver, signs).head(self.n_modes)


def _undirected_product(operator: Operator, n_modes: int) -> Modes:
    """Eq. 33. P may be indefinite, so sigma = |l1 + l2| and u = sign(l1 + l2) v."""
    for part in operator.parts:
        require_room(part, part.size, "auto", is_factor=True)
    _require_room_for_sums(operator.size)
    triplets = [decompose(part, part.size, "auto")[0] for part in operator.parts]
    sums = _all_sums(tuple(sigma * np.sign((U * V).sum(axis=0)) for U, sigma, V in triplets))
    signs = np.where(sums < -TIE * operator.norm_bound, -1.0, 1.0)
    order, sigma, tied = _spectral_order(
        operator.ascending, operator.norm_bound, np.abs(sums), signs
    )
    vectors = tuple(V for _, _, V in triplets)
    return Modes(vectors, vectors, order, sigma, tied, "kronecker", signs[order]).head(n_modes)


def _require_room_for_sums(count: int) -> None:
    require_memory(
        64 * count,
        f"Ordering {count:,} products of the factors' modes",
        "Ask for fewer with n_modes, or filter without a basis: filter_signal.",
    )


def _all_sums(values: tuple[Array, ...]) -> Array:
    return reduce(np.add.outer, values).ravel()


def _spectral_order(
    ascending: bool, norm: float, sigma: Array, signs: Array | None = None
) -> tuple[Array, Array, Array]:
    """Order by sigma (eq. 27), then by u . v if known, then by the factors' own order."""
    direction, tolerance = 1 if ascending else -1, TIE * norm
    order = np.argsort(direction * sigma)
    sigma = sigma[order]
    sigma[sigma <= tolerance] = 0
    groups = tie_groups(sigma, tolerance)
    if groups[-1] < len(groups) - 1:
        by_sign = () if signs is None else (direction * signs[order],)
        order = order[np.lexsort((order, *by_sign, groups))]
    return order, sigma, tied_with_next(groups)
