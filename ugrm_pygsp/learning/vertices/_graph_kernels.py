"""The candidate kernels that depend on the edges or on the coordinates.

`W[i, j]` is the edge i -> j. ``benchmarks/kernels.py`` measures what each kernel contributes.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._linalg.operator import (
    absolute_undirected,
    laplacian,
    normalise_by_degrees,
    normalise_rows,
)
from ..._linalg.solvers import estimate_lu_cost, factorise, largest_eigenpairs, prefers_lu
from ..._utils.typing import Array
from .._spectral import MAX_MODES, as_operator, svd_embedding
from ._kernels import (
    ArrayFunction,
    KernelSpec,
    LinearKernel,
    LocalKernel,
    OperatorKernel,
    RadialKernel,
    exponential,
    gaussian,
    matern,
    sparse_product,
)
from ._laplacian_kernels import RegularisedLaplacian
from ._posterior import MAX_DIRECT

# The shifts of the normalised Laplacian in the kernels "smooth: near" and "smooth: far". The length
# scale is shift^(-1/2) hops, so these are about 3 and 18 hops.
_NEAR_SHIFT, _FAR_SHIFT = 0.11, 0.003
FAR_LENGTH_SCALE = _FAR_SHIFT**-0.5
# This bounds the length scale, so that its shift stays well above rounding errors.
_MIN_SHIFT = 1e-10
# An LU with at most this many nonzeros is fast on any graph.
_SMALL_LU = 1_000_000


def should_use_lu(W: sparse.csr_array) -> bool:
    """Whether the Laplacian kernels are exact, by sparse LU, or approximated by polynomials."""
    if not (W.nnz and prefers_lu(undirected := absolute_undirected(W), n_solves=np.inf)):
        return False
    if W.shape[0] ** 2 <= _SMALL_LU:
        return True
    # Up to a diameter of 6, as in a small world, polynomials are as accurate and are cheaper.
    fill = estimate_lu_cost(undirected)
    return fill.depth > 6 or fill.entries <= _SMALL_LU


def gap_length_scale(W: sparse.csr_array, is_known: Array) -> float:
    """Return the length scale that spans the widest gap between known vertices.

    It is measured by the time that a random walk takes to reach a known vertex. On a path, that is
    the square of the distance in hops. Cliques and uneven weights make it much longer.
    """
    if is_known.sum() > MAX_DIRECT:  # such a kernel slows conjugate gradients several times over
        return 0.0
    W = absolute_undirected(W)
    components = csgraph.connected_components(W, directed=False)[1]
    gaps = np.flatnonzero(~is_known & np.isin(components, components[is_known]))
    if not len(gaps):
        return 0.0
    # The mean hitting times solve L h = degrees, with h = 0 at the known vertices.
    degrees = W.sum(axis=1)[gaps]
    grounded = laplacian(W)[gaps][:, gaps] + sparse.diags_array(_MIN_SHIFT * degrees)
    # At 4 times the distance to the nearest known vertex, a length scale acts as an infinite one.
    return float(4 * np.sqrt(factorise(grounded)(degrees, "N").max()))


def graph_kernels(W: sparse.csr_array, length_scale: float, uses_lu: bool) -> Iterator[KernelSpec]:
    """Yield all kernels of the edges. `W` has no self-loops, and a median weight of 1."""
    if not W.nnz:
        return
    log_W, is_isolated = log_scale_weights(W), _is_empty(absolute_undirected(W))
    of_edges = partial(KernelSpec, missing=is_isolated)

    @cache
    def regularised(shift: float) -> RegularisedLaplacian:
        return RegularisedLaplacian(absolute_undirected(W), shift, uses_lu=uses_lu)

    def smooth(name: str, shift: float, power: int) -> KernelSpec:
        return of_edges(name, lambda: regularised(shift).kernel(power), standalone=True)

    def near() -> OperatorKernel:
        matrix = RegularisedLaplacian(absolute_undirected(log_W), _NEAR_SHIFT, uses_lu=uses_lu)
        return matrix.kernel(1, is_normalised=True)

    def roles() -> Array:
        return np.column_stack([role_features(W), _trophic_levels(W, regularised(_FAR_SHIFT))])

    yield of_edges("smooth: near", near, standalone=True)
    yield smooth("smooth: far", _FAR_SHIFT, 1)
    if uses_lu:  # on a graph of small diameter there are no gradients to extrapolate
        yield smooth("smooth: slopes", _FAR_SHIFT, 2)
    if uses_lu and length_scale > FAR_LENGTH_SCALE:
        yield smooth("smooth: across", length_scale**-2, 1)
        yield smooth("smooth: slopes across", length_scale**-2, 2)
    if (W != W.T).nnz:
        yield from _row_kernels("sends alike", log_W)
        yield from _row_kernels("receives alike", sparse.csr_array(log_W.T))
        yield of_edges("shared neighbours: cosine", lambda: _cosine(absolute_undirected(log_W)))
    else:
        yield from _row_kernels("shared neighbours", log_W)
    yield from role_kernels(roles, missing=is_isolated)
    embedding, sides = partial(_embedding_kernel, log_W), [_is_empty(W), _is_empty(W.T.tocsr())]
    yield KernelSpec("leading modes: radial", embedding, True, missing=np.mean(sides, axis=0))


def role_kernels(
    compute_roles: Callable[[], Array], offsets: Any = 0.0, missing: Any = 0.0
) -> Iterator[KernelSpec]:
    """Yield the kernels on a matrix whose first columns are those of `role_features`.

    The `offsets` are added to it, but do not change the scale of its columns. The vertices that
    are `missing` have degrees, but no neighbours to give them a role.
    """

    @cache
    def standardised() -> tuple[Array, Array]:
        X = compute_roles()
        return standardise(X), np.broadcast_to(offsets / _column_scales(X), X.shape)

    def radial(columns: slice, profile: ArrayFunction) -> RadialKernel:
        X, shifts = standardised()
        return RadialKernel.scaled(X[:, columns], profile, offsets=shifts[:, columns])

    yield KernelSpec("degrees: radial", partial(radial, np.s_[:4], gaussian))
    of_roles = partial(KernelSpec, missing=missing)
    yield of_roles("role: linear", lambda: LinearKernel.of(np.add(*standardised())))
    yield of_roles("role: radial", partial(radial, np.s_[:], exponential), standalone=True)


def position_kernels(positions: Array) -> Iterator[KernelSpec]:
    """Yield Matern kernels with length scales of 1/20 to 3 RMS distances, in steps of 4 times."""
    for length_scale in (0.05, 0.2, 0.8, 3.2):
        build = partial(RadialKernel.scaled, positions, matern, length_scale)
        yield KernelSpec(f"position: {length_scale}", build, standalone=True)


def legacy_kernel(name: str, W: sparse.csr_array) -> LinearKernel:
    """Build a kernel that only the gap fillers stored by release 0.4 use.

    The name is "degrees: linear", or "sigma^2" after a prefix of `_row_kernels`.
    """
    if name == "degrees: linear":
        return LinearKernel.of(standardise(role_features(W))[:, :4])
    rows = sparse.csr_array(W.T) if name == "receives alike: sigma^2" else W
    return LinearKernel.of(_degree_normalised(log_scale_weights(rows)))


def role_features(W: sparse.csr_array) -> Array:
    """Return nine features of each vertex's structural role.

    Columns 0 to 3 are log(1 + x) of the in-degree, out-degree, in-strength and out-strength. Column
    4 is the reciprocity. The rest are the means of columns 0 and 1 over the out-neighbours, and
    then over the in-neighbours.
    """
    edges, W = sparse.csr_array(W != 0, dtype=float), abs(W)
    degrees = np.column_stack([M.sum(axis=axis) for M in (edges, W) for axis in (0, 1)])
    logs, log_W = np.log1p(degrees), W.log1p()
    n_mutual = (edges * edges.T).sum(axis=1)
    reciprocity = n_mutual / (degrees[:, 0] + degrees[:, 1] - n_mutual).clip(min=1)
    mean = logs[:, :2].mean(axis=0)  # a vertex without such neighbours gets the global mean
    neighbour_means = [mean + normalise_rows(M) @ (logs[:, :2] - mean) for M in (log_W, log_W.T)]
    return np.column_stack([logs, reciprocity, *neighbour_means])


def _trophic_levels(W: sparse.csr_array, laplacian: RegularisedLaplacian) -> Array:
    """Return the column h that solves (L + shift D) h = in-strength - out-strength.

    It increases along the edges. The arcsinh compresses the extreme values of hubs.
    """
    imbalance = abs(W).sum(axis=0) - abs(W).sum(axis=1)
    levels = laplacian.kernel(1).multiply(imbalance[:, np.newaxis])
    return np.arcsinh(levels / (np.median(np.abs(levels)) + 1e-6))


def _row_kernels(prefix: str, M: sparse.csr_array) -> Iterator[KernelSpec]:
    """Yield three kernels on the similarity of the rows of M.

    They are U S^4 U', for the SVD U S V' of the degree-normalised M; the cosine c of two rows; and
    exp(-3 (1 - c)).
    """

    def spectral() -> OperatorKernel:
        P = _degree_normalised(M)
        P *= 2 / as_operator(P).norm_bound  # the scale that stored models have
        P, P_T = sparse.csc_array(P), sparse.csc_array(P.T)
        return LocalKernel.of(
            lambda x: sparse_product(P, sparse_product(P_T, x)), np.ones((M.shape[0], 1))
        )

    def radial() -> RadialKernel:
        return RadialKernel(np.sqrt(1.5) * unit_rows(M), gaussian)

    of_rows = partial(KernelSpec, missing=_is_empty(M))
    yield of_rows(f"{prefix}: sigma^4", spectral)
    yield of_rows(f"{prefix}: cosine", partial(_cosine, M))
    yield of_rows(f"{prefix}: radial", radial, standalone=True)


def _is_empty(M: sparse.csr_array) -> Array:
    return np.diff(M.indptr) == 0


def _cosine(M: sparse.csr_array) -> LinearKernel:
    return LinearKernel.of(unit_rows(M))


def _embedding_kernel(W: sparse.csr_array, tol: float = 1e-3) -> RadialKernel:
    """Return a Gaussian kernel on the unit rows of [U S^(1/2), V S^(1/2)], for W ~ U S V'."""
    size = W.shape[0]
    if (n_modes := min(MAX_MODES, size // 6)) == 0:
        return RadialKernel(np.zeros((size, 1)), gaussian)
    start = np.random.default_rng(0).standard_normal(size)
    eigenvalues, V = largest_eigenpairs(lambda v: W.T @ (W @ v), start, n_modes, tol)
    gains = np.sqrt(np.sqrt(eigenvalues.clip(min=1e-12 * eigenvalues[0])))
    return RadialKernel.scaled(svd_embedding(W @ V / gains, V * gains, rtol=tol), gaussian)


def log_scale_weights(W: sparse.csr_array) -> sparse.csr_array:
    """Return sign(W) log(1 + |W|), so that a vertex's heaviest edge does not dominate the rest."""
    return W.sign() * abs(W).log1p()


def _degree_normalised(M: sparse.csr_array) -> sparse.csr_array:
    """Return M[i, j] / sqrt(r_i c_j), where r and c are the row and column sums of |M|."""
    return normalise_by_degrees(M, abs(M).sum(axis=1), abs(M).sum(axis=0))


def standardise(X: Array) -> Array:
    """Scale each column to mean 0 and variance 1. One that is constant up to rounding becomes 0."""
    return (X - X.mean(axis=0)) / _column_scales(X)


def _column_scales(X: Array) -> Array:
    std = X.std(axis=0)
    return np.where(std > 1e-6, std, np.inf)


def unit_rows(M: sparse.csr_array) -> sparse.csr_array:
    """Scale each nonzero row to a Euclidean norm of 1."""
    return normalise_by_degrees(M, M.power(2).sum(axis=1), np.ones(M.shape[1]))
