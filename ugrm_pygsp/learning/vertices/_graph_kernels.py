"""The ways in which two vertices may be alike. A new one must earn its place on the benchmark."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._linalg.operator import (
    Factor,
    Operator,
    Topology,
    absolute_undirected,
    divide_by_roots,
    normalise_rows,
    spectral_shifts,
)
from ..._linalg.solvers import estimate_fill, largest_eigenpairs, prefers_factors
from ..._utils.typing import Array
from ._covariances import Gram, Kernel, Linear, Radial, exponential, gaussian, matern, squared
from ._smoothness import Resolvent

# Of the normalised Laplacian: the shifts that reach a few hops, and a few dozen.
_NEAR, _FAR = 0.11, 0.003
FAR_REACH = _FAR**-0.5
# A kernel acts as if its reach had no end, if that is so many times the way to a known vertex.
_GAPS = 4
# More known vertices are solved by iteration, which such a kernel slows several times over.
_MOST_JOINED = 2000
# Factors of so few entries are quick in any case. A graph without geometry is at most so deep.
_FEW_ENTRIES, _SHALLOW = 1_000_000, 6
_MOST_SLOWING = 1e4
_MOST_MODES = 16
# The ranges of the kernels of position, in typical distances.
_RANGES = (0.05, 0.2, 0.8, 3.2)


@dataclass(frozen=True, eq=False)
class Term:
    #: Unique, as in "smooth: near". Users see the part before the colon. Stored models hold their
    #: weights by these names, so a kernel that is defined anew needs a new one.
    name: str
    #: Called when the kernel is first needed, which in a stored model may be never.
    build: Callable[[], Kernel]
    #: Whether it is also a model by itself, which a few known vertices cannot overfit.
    stands_alone: bool = False
    #: Whether it is only there for those models to add with a free slope, as in universal kriging.
    is_trend: bool = False
    #: Whether its own model may add those.
    takes_trends: bool = True

    @cached_property
    def kernel(self) -> Kernel:
        return self.build()


def can_factorise(W: sparse.csr_array) -> bool:
    """Whether the smooth kernels are exact. If not, polynomials stand in for them."""
    if not (W.nnz and prefers_factors(both := absolute_undirected(W), n_solves=np.inf)):
        return False
    if W.shape[0] ** 2 <= _FEW_ENTRIES:
        return True
    # On a shallow graph, polynomials do as well, with fewer products than iteration would take.
    fill = estimate_fill(both)
    return fill.depth > _SHALLOW or fill.entries <= _FEW_ENTRIES


def reach_between(W: sparse.csr_array, is_known: Array) -> float:
    """The hops over which a kernel must act, to join known vertices across the widest gap."""
    if is_known.sum() > _MOST_JOINED:
        return 0.0
    both = absolute_undirected(W)
    hops = csgraph.dijkstra(both, indices=np.flatnonzero(is_known), unweighted=True, min_only=True)
    # Uneven weights slow a diffusion down, by their arithmetic mean over their harmonic one.
    slowing = min(np.mean(both.data) * np.mean(1 / both.data), _MOST_SLOWING)
    return float(
        min(_GAPS * hops[np.isfinite(hops)].max(), estimate_fill(both).depth) * slowing**0.5
    )


def graph_terms(W: sparse.csr_array, reach: float, *, is_factorised: bool) -> list[Term]:
    """`W` has no loops, and a median weight of 1."""
    if not W.nnz:
        return []
    damped = damp(W)

    @cache
    def resolvent(shift: float) -> Resolvent:
        return Resolvent(absolute_undirected(W), shift, is_factorised=is_factorised)

    def near() -> Linear:
        inverse = Resolvent(absolute_undirected(damped), _NEAR, is_factorised=is_factorised)
        return inverse.kernel(1, is_normalised=True)

    terms = [
        Term("smooth: near", near, True),
        Term("smooth: far", lambda: resolvent(_FAR).kernel(1), True),
    ]
    if is_factorised:  # a graph without geometry has no slopes to carry on
        terms.append(Term("smooth: slopes", lambda: resolvent(_FAR).kernel(2), True))
    if is_factorised and reach > FAR_REACH:
        terms.append(Term("smooth: across", lambda: resolvent(reach**-2).kernel(1), True))
        terms.append(Term("smooth: slopes across", lambda: resolvent(reach**-2).kernel(2), True))
    if (W != W.T).nnz:
        terms += _likeness("sends alike", damped)
        terms += _likeness("receives alike", sparse.csr_array(damped.T))
        terms.append(
            Term(
                "shared neighbours: cosine", lambda: Gram.of(unit_rows(absolute_undirected(damped)))
            )
        )
    else:
        terms += _likeness("shared neighbours", damped)
    return [
        *terms,
        *role_terms(lambda: np.column_stack([roles_of(W), _heights(W, resolvent(_FAR).kernel(1))])),
        Term("leading modes: radial", lambda: Radial.spanning(_embedding(damped), gaussian), True),
    ]


def role_terms(find_roles: Callable[[], Array]) -> list[Term]:
    """The first four columns of the roles are the degrees."""
    roles = cache(lambda: standardised(find_roles()))
    return [
        Term("degrees: radial", lambda: Radial.spanning(roles()[:, :4], gaussian)),
        Term("role: linear", lambda: Gram.of(roles())),
        Term("role: radial", lambda: Radial.spanning(roles(), exponential), True),
    ]


def roles_of(W: sparse.csr_array) -> Array:
    """Each vertex's degrees, its share of two-way edges, and the degrees of those that it sends to
    and receives from.
    """
    edges, sizes = sparse.csr_array(W != 0, dtype=float), abs(W)
    counts = np.column_stack([links.sum(axis=axis) for links in (edges, sizes) for axis in (0, 1)])
    degrees, damped = np.log1p(counts), sizes.log1p()
    two_way = (edges * edges.T).sum(axis=1)
    reciprocity = two_way / (counts[:, 0] + counts[:, 1] - two_way).clip(min=1)
    usual = degrees[:, :2].mean(axis=0)  # for a vertex without such neighbours
    around = [usual + normalise_rows(x) @ (degrees[:, :2] - usual) for x in (damped, damped.T)]
    return np.column_stack([degrees, reciprocity, *around])


def position_terms(points: Array) -> list[Term]:
    return [
        Term(f"position: {r}", partial(Radial.spanning, points, matern, r), True) for r in _RANGES
    ]


def _likeness(name: str, links: sparse.csr_array) -> list[Term]:
    """Vertices whose rows, U S V', are alike: by U S^4 U', and by the angle between two rows."""

    def spectral() -> Linear:
        operator = Operator(Topology((Factor.from_adjacency(balanced(links)),)), 0.0, 1.0)
        return squared(operator.size, spectral_shifts(operator)["left"])

    return [
        Term(f"{name}: sigma^4", spectral),
        Term(f"{name}: cosine", lambda: Gram.of(unit_rows(links))),
        Term(f"{name}: radial", lambda: Radial(np.sqrt(1.5) * unit_rows(links), gaussian), True),
    ]


def _heights(W: sparse.csr_array, smooth: Linear) -> Array:
    """Each vertex's height in the flow."""
    heights = smooth.multiply((abs(W).sum(axis=0) - abs(W).sum(axis=1))[:, np.newaxis])
    return np.arcsinh(heights / (np.median(np.abs(heights)) + 1e-6))  # a hub's is far out


def _embedding(links: sparse.csr_array) -> Array:
    """Each vertex's direction in the leading modes of the adjacency matrix, U beside V."""
    size = links.shape[0]
    if (count := min(_MOST_MODES, size // 6)) == 0:
        return np.zeros((size, 1))
    start = np.random.default_rng(0).standard_normal(size)
    squares, V = largest_eigenpairs(lambda v: links.T @ (links @ v), start, count, 1e-3)
    sigma = np.sqrt(squares.clip(min=1e-12 * squares[0]))
    points = np.hstack([links @ V / np.sqrt(sigma), V * np.sqrt(sigma)])
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    # Where the modes do not reach, a direction would be that of the rounding.
    return points / lengths.clip(min=1e-3 * lengths.mean())


def damp(W: sparse.csr_array) -> sparse.csr_array:
    """Weights over many decades would leave each vertex with its one heaviest edge."""
    return W.sign() * abs(W).log1p()


def balanced(links: sparse.csr_array) -> sparse.csr_array:
    return divide_by_roots(links, abs(links).sum(axis=1), abs(links).sum(axis=0))


def standardised(columns: Array) -> Array:
    """Columns of mean 0 and deviation 1; or 0, if only rounding makes them vary."""
    spreads = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(spreads > 1e-6, spreads, np.inf)


def unit_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    return divide_by_roots(matrix, matrix.power(2).sum(axis=1), np.ones(matrix.shape[1]))
