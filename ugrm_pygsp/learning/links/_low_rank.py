"""Low-rank scores: entries of U h(S) V', where U S V' is the SVD of an adjacency matrix.

Entry (i, j) is high if vertices whose out-neighbours resemble i's have edges to j. The filter h
either truncates the SVD, or is that of ridge regression, sigma^3 / (sigma^2 + lambda).
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_by_degrees
from ..._linalg.solvers import randomized_svd
from ..._utils.typing import Array

# The ranks of the truncated SVDs. They double, so that a few scores cover all scales.
_RANKS = (2, 4, 8, 16, 32, 64)
# Each ridge filter has lambda = sigma[k]^2 for one of these k, so it halves that mode. Empirical.
_RIDGE_MODES = (4, 16, 48)


class LowRankScores:
    """Scores from the randomised SVD of D_out^-power W D_in^-power. `name` is part of theirs."""

    def __init__(self, name: str, W: sparse.csr_array, power: float) -> None:
        self.name, self.total, size = name, W.sum(), W.shape[0]
        self.degrees = W.sum(axis=1), W.sum(axis=0)
        # Regularised, or the leading modes would be those of the smallest components.
        self.scales = [(degrees + degrees.mean() / 2) ** power for degrees in self.degrees]
        normalised = normalise_by_degrees(W, *(scales**2 for scales in self.scales))
        # A small graph affords more modes than the largest rank: up to 2^16 entries of U.
        self.U, sigma, self.V = randomized_svd(normalised, max(*_RANKS, 2**16 // size))
        last, squares = min(size // 3, len(sigma) - 1), sigma[:, np.newaxis] ** 2
        shrinkage = squares / (squares + squares[np.minimum(_RIDGE_MODES, last), 0])
        truncation = np.arange(len(sigma))[:, np.newaxis] < np.minimum(_RANKS, last + 1)
        self.gains = sigma[:, np.newaxis] * np.hstack([truncation, shrinkage])
        # The diagonals of the ridge regressions' hat matrices, for the rows and for the columns.
        self.leverages = [vectors**2 @ shrinkage for vectors in (self.U, self.V)]
        # Cosines weight the modes by the middle ridge filter.
        self.metric = shrinkage[:, 1] ** 2
        self.norms = [np.sqrt(Q**2 @ self.metric).clip(min=1e-6) for Q in (self.U, self.V)]

    def at(self, i: Array, j: Array) -> Iterator[tuple[str, Array]]:
        """Yield each score's name and its values at the pairs (i, j)."""
        U, V, (u_norms, v_norms) = self.U, self.V, self.norms
        products = U[i] * V[j]
        fitted = (products @ self.gains).T
        # A ridge fit is pulled towards the 0 of an absent pair. Dividing by 1 - leverage gives the
        # leave-one-out prediction for row i, and for column j Steck's autoencoder (WWW 2019).
        loo_i, loo_j = 1 - self.leverages[0][i].T, 1 - self.leverages[1][j].T
        fitted[len(_RANKS) :] /= (loo_i * loo_j).clip(min=1e-3)
        # Undo the normalisation, and scale by the root of the edge's probability given the degrees.
        odds = (self.degrees[0][i] + 1) * (self.degrees[1][j] + 1) / self.total
        null_scale = np.sqrt(odds / (1 + odds) * self.total) / len(U)
        scores = np.arcsinh(fitted * (self.scales[0][i] * self.scales[1][j] / null_scale))
        filters = [f"rank {rank}" for rank in _RANKS] + [f"ridge {k}" for k in _RIDGE_MODES]
        yield from zip((f"low rank: {self.name}, {h}" for h in filters), scores, strict=True)
        for side, Q, norms in (("U", U, u_norms), ("V", V, v_norms)):
            cosines = (Q[i] * Q[j]) @ self.metric / (norms[i] * norms[j])
            yield f"similarity: {self.name}, rows of {side}", cosines
        yield f"low rank: {self.name}, cosine", products @ self.metric / (u_norms[i] * v_norms[j])
        yield f"low rank: {self.name}, 1 - leverage of source", loo_i[1]
        yield f"low rank: {self.name}, 1 - leverage of target", loo_j[1]

    def block(self, sources: Array, targets: Array) -> Array:
        """Return the middle ridge filter's dense estimate of ``W[sources][:, targets]``."""
        left = self.U[sources] * self.gains[:, -2] * self.scales[0][sources, np.newaxis]
        return left @ (self.V[targets] * self.scales[1][targets, np.newaxis]).T
