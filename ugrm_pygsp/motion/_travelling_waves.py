"""Split a record into waves that travel along the edges and against them.

The eigenvectors of i(A - A') are waves on the graph, and the sign of an eigenvalue tells which way
its phase turns along the edges. With the sign of the frequency in time, that gives the direction.
Records are stations x steps x batch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, sparse

from .._utils.memory import require_memory
from .._utils.typing import Array


@dataclass(frozen=True, eq=False)
class Waves:
    """Eigenvalues over the largest, and their vectors. Those of 0 are waves that do not turn."""

    turns: Array
    vectors: Array

    @classmethod
    def of(cls, A: sparse.csr_array) -> Waves:
        """``A[j, i]`` is the weight of the edge from i to j."""
        size = A.shape[0]
        require_memory(
            80 * size**2, f"Finding the waves on {size:,} stations", "Work on a subgraph of them."
        )
        values, vectors = linalg.eigh(1j * (A - A.T).toarray())
        turns = values / (np.abs(values).max() or 1)
        return cls(np.where(np.abs(values) > 1e-9 * abs(A).max(), turns, 0), vectors)

    def analyse(self, record: Array) -> tuple[Array, Array]:
        """Return the coefficients at frequencies from 0 to 1/2; and 1 for those that travel along
        the edges, -1 for those against them, and 0 for the rest.
        """
        spectrum = np.tensordot(self.vectors.conj().T, fft.rfft(record, axis=1), 1)
        moves = 2 * np.arange(spectrum.shape[1]) % record.shape[1] > 0
        return spectrum, -np.outer(np.sign(self.turns), moves)

    def parts(self, record: Array) -> list[Array]:
        """What travels along the edges, and what travels against them."""
        spectrum, ways = self.analyse(record)
        return [
            fft.irfft(
                np.tensordot(self.vectors, spectrum * (ways == way)[..., np.newaxis], 1),
                record.shape[1],
                axis=1,
            )
            for way in (1, -1)
        ]

    def share(self, record: Array) -> float:
        """Of the energy that travels, the share that goes along the edges; 0.5 if none does."""
        spectrum, ways = self.analyse(record / (np.abs(record).max() or 1))
        energy = np.sum(np.abs(spectrum) ** 2, axis=2)
        energy[energy < 1e-26 * energy.sum()] = 0  # rounding has no direction
        travelling = energy[ways != 0].sum()
        return float(energy[ways > 0].sum() / travelling) if travelling else 0.5
