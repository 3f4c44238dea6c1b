"""The adjacency matrices that P is built from, which do not depend on (alpha, k)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from .locality import renumbered
from .weights import is_symmetric


@stored
@dataclass(frozen=True, eq=False)
class Factor:
    """The matrix A of one graph, as its off-diagonal `A` and its diagonal `loops`.

    They are kept apart so that a heavy self-loop cancels exactly in the Laplacian.
    """

    A: sparse.csr_array
    loops: Array
    #: ``A.T`` in CSR format, if the caller already had it.
    transposed: sparse.csr_array | None = None

    @classmethod
    def from_adjacency(
        cls, adjacency: sparse.sparray, transposed: sparse.csr_array | None = None
    ) -> Factor:
        loops = adjacency.diagonal()
        if not loops.any() and adjacency.format == "csr" and adjacency.data.all():
            return cls(sparse.csr_array(adjacency), loops, transposed)
        return cls(sparse.csr_array(adjacency - sparse.diags_array(loops)), loops)

    @property
    def size(self) -> int:
        return len(self.loops)

    @property
    def with_loops(self) -> sparse.csr_array:
        """The adjacency matrix with its diagonal, as `from_adjacency` received it."""
        return sparse.csr_array(self.A + sparse.diags_array(self.loops))

    @cached_property
    def row_sums(self) -> Array:
        """The row sums of A: the weighted degrees without self-loops."""
        return self.absolute_sums[0] if self.magnitudes is self.A else self.A @ np.ones(self.size)

    @cached_property
    def absolute_sums(self) -> tuple[Array, Array]:
        """The row and column sums of ``abs(A)``."""
        return self.magnitudes @ np.ones(self.size), np.ones(self.size) @ self.magnitudes

    @property
    def magnitudes(self) -> sparse.csr_array:
        """``abs(A)``, which is A itself if no weight is negative."""
        return abs(self.A) if self.A.data.min(initial=0) < 0 else self.A

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether A = A' exactly. A symmetric eigensolver would ignore any small difference."""
        # Unequal row and column sums rule out most graphs without a transpose.
        return np.allclose(*self.absolute_sums) and is_symmetric(self.A, rtol=0)

    @property
    def is_sequence(self) -> bool:
        """Whether edges join only vertices with successive numbers, as in a path or cycle."""
        edges = self.A.tocoo()
        return bool(np.isin(np.abs(edges.row - edges.col), (1, self.size - 1)).all())

    def renumbered(self, order: Array) -> Factor:
        return Factor(renumbered(self.A, order).sorted_indices(), self.loops[order])

    @cached_property
    def path_offset(self) -> int:
        """For a directed path of equal positive weights, its diagonal of A (-1 or 1); else 0."""
        if self.A.nnz == self.size - 1 > 0 and self.A.data[0] > 0 and not self.loops.any():
            for offset in (-1, 1):
                if (self.A.diagonal(offset) == self.A.data[0]).all():
                    return offset
        return 0

    @cached_property
    def is_circulant(self) -> bool:
        """Whether a cyclic shift of the vertex numbers leaves the matrix unchanged."""
        shifted = np.roll(np.arange(self.size), 1)
        is_regular = self.size > 1 and np.ptp(self.loops) == 0 == np.ptp(np.diff(self.A.indptr))
        return bool(is_regular and (self.A[shifted][:, shifted] != self.A).nnz == 0)

    @cached_property
    def is_path_or_cycle(self) -> bool:
        """Whether it is a directed path or cycle of equal positive weights, in vertex order."""
        if self.A.nnz != self.size or self.size < 3 or self.loops.any() or not self.is_circulant:
            return bool(self.path_offset)
        return bool((self.A[0, 1] > 0) != (self.A[1, 0] > 0))

    def scaled(self, weight: float) -> Factor:
        return self if weight == 1 else Factor(weight * self.A, weight * self.loops)


@stored
@dataclass(frozen=True, eq=False)
class Topology:
    """The factors of a Cartesian product; a plain graph is its own single factor."""

    factors: tuple[Factor, ...]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(factor.size for factor in self.factors)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_symmetric(self) -> bool:
        return all(factor.is_symmetric for factor in self.factors)

    @property
    def parts(self) -> tuple[Factor, ...]:
        """The graphs that `weighted` scales, one for each weight."""
        return self.factors

    def weighted(self, weights: Sequence[float]) -> Topology:
        return Topology(tuple(f.scaled(w) for f, w in zip(self.factors, weights, strict=True)))

    def matrix_sizes(self, method: str) -> tuple[int, ...]:
        """Return the orders of the matrices that must be decomposed for a full basis."""
        return self.shape if method == "separable" or self.is_symmetric else (self.size,)

    @cached_property
    def assembled(self) -> Factor:
        """The whole product as one factor: the Kronecker sum of eq. 4 of the paper."""
        if len(self.factors) == 1:
            return self.factors[0]
        loops = reduce(np.add.outer, (factor.loops for factor in self.factors))
        return Factor(kronecker_sum([factor.A for factor in self.factors]), loops.ravel())


@stored
@dataclass(frozen=True, eq=False)
class Layers(Topology):
    """A multilayer graph of stations x layers. It is no product, so it has a single factor."""

    layers: tuple[Factor, ...]
    coupling: Factor

    @classmethod
    def of(cls, layers: Sequence[Factor], coupling: Factor) -> Layers:
        A = stack_layers([layer.A for layer in layers], coupling.A)
        loops = np.transpose([layer.loops for layer in layers]) + coupling.loops
        return cls((Factor(A, loops.ravel()),), tuple(layers), coupling)

    @cached_property
    def parts(self) -> tuple[Factor, ...]:
        """The mean of the layers' absolute weights, and the coupling between layers."""
        A, count = sum(abs(layer.A) for layer in self.layers), len(self.layers)
        return Factor(sparse.csr_array(A / count), np.zeros(self.layers[0].size)), self.coupling

    def weighted(self, weights: Sequence[float]) -> Layers:
        return self.of(
            [layer.scaled(weights[0]) for layer in self.layers], self.coupling.scaled(weights[1])
        )


def stack_layers(
    layers: Sequence[sparse.sparray], coupling: sparse.sparray | None = None
) -> sparse.csr_array:
    """Return the sum of ``layers[t] (x) e_t e_t'``, plus ``I (x) coupling``."""
    count, size = len(layers), layers[0].shape[0]
    order = np.arange(count * size).reshape(count, size).T.ravel()
    total = sparse.csr_array(sparse.block_diag(layers, "csr"))[order][:, order]
    if coupling is not None:
        total = sparse.csr_array(total + sparse.kron(sparse.eye_array(size), coupling, "csr"))
    total.eliminate_zeros()
    return total


def kronecker_sum(matrices: Sequence[sparse.sparray]) -> sparse.csr_array:
    """Form the Kronecker sum M1 (x) I + I (x) M2 + ... as a sparse matrix."""
    size = math.prod(matrix.shape[0] for matrix in matrices)
    entries = sum(matrix.nnz * (size // matrix.shape[0]) for matrix in matrices)
    require_memory(
        48 * (entries + size),
        f"Assembling a product of {size:,} vertices and {entries:,} edges",
        'compute_ugrm_svd(method="separable"), denoise and filter_signal(solver="chebyshev") '
        "work without it.",
    )
    # kronsum lets the index of its first argument run fastest.
    total = reduce(lambda slow, fast: sparse.kronsum(fast, slow, format="csr"), matrices)
    total = sparse.csr_array(total, dtype=np.float64, copy=len(matrices) == 1)
    total.eliminate_zeros()
    return total
