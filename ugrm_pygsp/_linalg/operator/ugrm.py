"""The operator P for one choice of parameters. Equation numbers are those of the UGRM paper."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._utils.parallel import MIN_PARALLEL_SIZE
from ..._utils.storage import stored
from ..._utils.typing import Array
from .kronecker import KroneckerSum
from .parameters import beta_of
from .row_blocks import PlusDiagonal
from .topology import Topology


class ZeroOperatorError(ValueError):
    """P is the zero matrix, which has no basis of its own."""


@stored
@dataclass(frozen=True, eq=False)
class Operator:
    """P = alpha D + beta A (eq. 26); on a product, the Kronecker sum of its `parts` (eq. 7)."""

    topology: Topology
    alpha: float
    beta: float

    @classmethod
    def of(cls, topology: Topology, alpha: float, k: float) -> Operator:
        return cls(topology, alpha, beta_of(alpha, k))

    @classmethod
    def nonzero(cls, topology: Topology, alpha: float, k: float) -> Operator:
        """Return ``Operator.of(topology, alpha, k)``, or raise ZeroOperatorError if it is zero."""
        operator = cls.of(topology, alpha, k)
        if operator.norm_bound > 0:
            return operator
        if operator.alpha == operator.beta == 0:
            cause = "alpha and beta both vanish. Choose other parameters, such as (0.5, 1)"
        else:
            cause = "the graph has no edges, or their weights cancel. Check its weights"
        raise ZeroOperatorError(f"P is the zero matrix at (alpha, k) = ({alpha}, {k}): {cause}.")

    @property
    def size(self) -> int:
        return self.topology.size

    @property
    def n_entries(self) -> int:
        """An upper bound on the number of nonzero entries of P, found without assembling it."""
        return sum(part.matrix.nnz * self.size // part.size for part in self.parts)

    @property
    def is_product(self) -> bool:
        return len(self.topology.factors) > 1

    @property
    def ascending(self) -> bool:
        """Whether the modes ascend in sigma (eq. 27)."""
        return self.beta < 0

    @property
    def is_laplacian(self) -> bool:
        return math.isclose(self.alpha, -self.beta, rel_tol=1e-14)

    @property
    def is_diagonal(self) -> bool:
        return self.beta == 0 or not any(factor.A.nnz for factor in self.topology.factors)

    @property
    def is_symmetric(self) -> bool:
        return self.beta == 0 or self.topology.is_symmetric

    @property
    def is_semidefinite(self) -> bool:
        """True if Gershgorin's discs show that P is positive semidefinite."""
        return self.is_symmetric and all(
            (part.diagonal >= abs(self.beta) * factor.absolute_sums[0]).all()
            for part, factor in zip(self.parts, self.topology.factors, strict=True)
        )

    @cached_property
    def parts(self) -> tuple[Operator, ...]:
        """The operator of each factor."""
        return tuple(Operator(Topology((f,)), self.alpha, self.beta) for f in self.topology.factors)

    @cached_property
    def diagonal(self) -> Array:
        whole = self.topology.assembled
        return self.alpha * whole.row_sums + (self.alpha + self.beta) * whole.loops

    @cached_property
    def norm_bound(self) -> float:
        """The bound sqrt(||P||_1 ||P||_inf) on ||P||_2, summed over a product's factors.

        Every tolerance of the solvers is relative to it.
        """
        if self.is_product:
            return sum(part.norm_bound for part in self.parts)
        return math.prod(
            math.sqrt((np.abs(self.diagonal) + abs(self.beta) * sums).max())
            for sums in self.topology.assembled.absolute_sums
        )

    @cached_property
    def matrix(self) -> sparse.csr_array:
        A = self.topology.assembled.A
        return sparse.csr_array(self.beta * A + sparse.diags_array(self.diagonal))

    @cached_property
    def action(self) -> KroneckerSum | PlusDiagonal:
        """P as a matrix-free operator with ``@`` and ``.T``. A product is not assembled."""
        if not self.is_product and self.size >= MIN_PARALLEL_SIZE:
            whole = self.topology.assembled
            return PlusDiagonal(self.beta, whole.A, self.diagonal, whole.transposed)
        return KroneckerSum([part.matrix for part in self.parts])

    def toarray(self) -> Array:
        dense = self.topology.assembled.A.toarray()
        dense *= self.beta
        np.fill_diagonal(dense, self.diagonal)
        return dense

    def with_norm_bound(self, norm: float) -> Operator:
        """Return the same P with `norm` as its `norm_bound`, if that is tighter."""
        tightened = copy.copy(self)
        vars(tightened)["norm_bound"] = min(norm, self.norm_bound)
        return tightened

    def normalised(self, bound: float = 1) -> Operator:
        """Return P scaled to a norm of at most `bound`, so that its Gram matrix cannot overflow."""
        scale = bound / self.norm_bound
        return replace(self, alpha=self.alpha * scale, beta=self.beta * scale)
