"""Split a record into waves that travel along the edges and against them.

The eigenvectors of i(A - A') are waves on the graph, and the sign of an eigenvalue tells which way
its phase advances along the edges. With the sign of the frequency in time, that gives the
direction. Records are stations x steps x batch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, sparse

from .._utils.memory import require_memory
from .._utils.typing import Array


@dataclass(frozen=True, eq=False)
class Waves:
    """The eigendecomposition of i(A - A'). The eigenvalues are scaled to lie in [-1, 1]."""

    turns: Array
    vectors: Array

    @classmethod
    def of(cls, A: sparse.csr_array) -> Waves:
        """Decompose A, where ``A[i, j]`` is the edge j -> i. Negligible eigenvalues become 0."""
        size = A.shape[0]
        require_memory(
            80 * size**2, f"Finding the waves on {size:,} stations", "Work on a subgraph of them."
        )
        values, vectors = linalg.eigh(1j * (A - A.T).toarray())
        scaled = values / (np.abs(values).max() or 1)
        return cls(np.where(np.abs(values) > 1e-9 * abs(A).max(), scaled, 0), vectors)

    def analyse(self, record: Array) -> tuple[Array, Array]:
        """Return the joint spectrum at frequencies from 0 to 1/2, and each coefficient's direction.

        That is 1 along the edges, -1 against them, and 0 for neither.
        """
        spectrum = np.tensordot(self.vectors.conj().T, fft.rfft(record, axis=1), 1)
        is_oscillating = 2 * np.arange(spectrum.shape[1]) % record.shape[1] > 0
        return spectrum, -np.outer(np.sign(self.turns), is_oscillating)

    def parts(self, record: Array) -> list[Array]:
        """Return the component that travels along the edges, and the one against them."""
        spectrum, directions = self.analyse(record)
        masked = (spectrum * (directions == sign)[..., np.newaxis] for sign in (1, -1))
        return [fft.irfft(np.tensordot(self.vectors, z, 1), record.shape[1], 1) for z in masked]

    def fraction_along(self, record: Array) -> float:
        """Return the fraction of the travelling energy that goes along the edges; 0.5 if none."""
        spectrum, directions = self.analyse(record / (np.abs(record).max() or 1))
        energy = np.sum(np.abs(spectrum) ** 2, axis=2)
        energy[energy < 1e-26 * energy.sum()] = 0  # discard rounding error
        travelling = energy[directions != 0].sum()
        return float(energy[directions > 0].sum() / travelling) if travelling else 0.5
