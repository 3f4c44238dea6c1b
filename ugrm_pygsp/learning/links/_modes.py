"""Scores of the form U h(S) V': those who send as i does, send to j."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._linalg.operator import divide_by_roots
from ..._linalg.solvers import randomized_svd
from ..._utils.typing import Array

# A small graph affords more modes than these, up to so many entries of U.
_LEAST_MODES, _ENTRIES = 64, 2**16
# Sharp filters keep so many modes. Smooth ones, sigma^2 / (sigma^2 + ridge), halve at these.
_RANKS, _RIDGES = (2, 4, 8, 16, 32, 64), (4, 16, 48)
_CHUNK = 2**14


class LeadingModes:
    """Of the adjacency matrix, over its degrees to a `power` on each side."""

    def __init__(self, links: sparse.csr_array, power: float) -> None:
        size, self.total = links.shape[0], links.sum()
        self.degrees = links.sum(axis=1), links.sum(axis=0)
        # Regularised, or the leading modes would be those of the smallest components.
        self.scales = [(degrees + degrees.mean() / 2) ** power for degrees in self.degrees]
        balanced = divide_by_roots(links, *(scales**2 for scales in self.scales))
        self.U, sigma, self.V = randomized_svd(balanced, max(_LEAST_MODES, _ENTRIES // size))
        places, most = np.arange(len(sigma))[:, np.newaxis], min(size // 3, len(sigma) - 1)
        squares = sigma[:, np.newaxis] ** 2
        self.smooth = squares / (squares + squares[np.minimum(_RIDGES, most), 0])
        sharp = places < np.minimum(_RANKS, most + 1)
        self.gains = sigma[:, np.newaxis] * np.hstack([sharp, self.smooth])
        # How much a vertex's own edges sway its fit, as in Steck's autoencoder (WWW 2019).
        self.leverages = [vectors**2 @ self.smooth for vectors in (self.U, self.V)]
        self.lengths = [
            np.sqrt(vectors**2 @ self.smooth[:, 1] ** 2).clip(min=1e-6)
            for vectors in (self.U, self.V)
        ]

    def at(self, pairs: Array) -> Iterator[tuple[str, Array]]:
        """Yield names, each with rows of scores that have a column for each pair."""
        i, j = pairs.T
        runs = np.split(pairs, range(_CHUNK, len(pairs), _CHUNK))
        fitted, cosines = np.split(np.vstack([self._products(*run.T) for run in runs]).T, [-3])
        free_i, free_j = (1 - rows[end].T for rows, end in zip(self.leverages, (i, j), strict=True))
        fitted[len(_RANKS) :] /= (free_i * free_j).clip(min=1e-3)
        expected = (self.degrees[0][i] + 1) * (self.degrees[1][j] + 1) / self.total
        usual = np.sqrt(expected / (1 + expected) * self.total) / len(self.U)
        yield (
            "those who send alike",
            np.arcsinh(fitted * (self.scales[0][i] * self.scales[1][j] / usual)),
        )
        left, right = self.lengths
        cosines /= [left[i] * left[j], right[i] * right[j], left[i] * right[j]]
        yield "likeness of the ends", cosines[:2]
        yield "those who send alike", np.vstack([cosines[2], free_i[1], free_j[1]])

    def _products(self, i: Array, j: Array) -> Array:
        sender, receiver, weights = self.U[i], self.V[j], self.smooth[:, 1] ** 2
        across = sender * receiver
        alike = [(sender * self.U[j]) @ weights, (self.V[i] * receiver) @ weights]
        return np.column_stack([across @ self.gains, *alike, across @ weights])

    def block(self, senders: Array, receivers: Array) -> Array:
        """One smooth filter's estimate of the weights between all of these."""
        left = self.U[senders] * self.gains[:, -2] * self.scales[0][senders, np.newaxis]
        return left @ (self.V[receivers] * self.scales[1][receivers, np.newaxis]).T
