"""The posterior mean under one weighted sum of kernels: by a dense inverse, or by iteration."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._solvers import conjugate_gradients
from .._support.typing import Array
from .covariances import Kernel, Linear, Radial, chunks
from .marginal_likelihood import leave_one_out

# As shares of the error to expect: what a solve may leave, and the least noise that it assumes.
_TOLERANCE, _LEAST_NOISE = 0.05, 0.2
_PRECONDITIONER_RANK, _ROWS = 64, 1000


class Prior(NamedTuple):
    """A covariance: the kernels with their weights, plus white noise."""

    terms: list[tuple[float, Kernel]]
    noise: float
    size: int
    #: The root-mean-square error that this model had where it was fitted.
    error: float

    def linear(self, vertices: Array, columns: Array) -> Array:
        """The linear kernels times `columns`, which lie on some vertices."""
        whole, total = np.zeros((2, self.size, columns.shape[1]))
        whole[vertices] = columns
        for weight, kernel in self.terms:
            if isinstance(kernel, Linear):
                total += weight * kernel.multiply(whole)
        return total

    def radial(self, rows: Array, columns: Array) -> Array:
        total = np.zeros((len(rows), len(columns)))
        for weight, kernel in self.terms:
            if isinstance(kernel, Radial):
                total += weight * kernel.between(rows, columns)
        return total

    def predict(self, known: Array, dual: Array, landmarks: Array, radial_dual: Array) -> Array:
        """The mean at the vertices that are not known; 0 at the others."""
        mean = self.linear(known, dual) + dual.sum(axis=0)
        mean[known] = 0
        rows = np.setdiff1d(np.arange(self.size), known)
        for chunk in chunks(len(rows), len(landmarks)) if self.radial_variance else ():
            mean[rows[chunk]] += self.radial(rows[chunk], landmarks) @ radial_dual
        return mean

    @property
    def radial_variance(self) -> float:
        return sum(weight for weight, kernel in self.terms if isinstance(kernel, Radial))

    def nystroem(self, rows: Array, candidates: Array) -> tuple[Array, Array, Array]:
        """Return features whose products are nearly the radial kernels, the landmarks that they
        need among the `candidates`, and the Cholesky factor of the kernels on those.
        """
        if not self.radial_variance:
            return np.zeros((len(rows), 0), np.float32), candidates[:0], np.eye(0)
        least = max(0.1 * (_LEAST_NOISE * self.error) ** 2, 1e-7 * self.radial_variance)
        block = self.radial(candidates, candidates)
        factor, pivots, rank, _ = linalg.lapack.dpstrf(
            block, min(least, block.max() / 2), lower=True
        )
        landmarks, factor = candidates[pivots[:rank] - 1], np.asfortranarray(factor[:rank, :rank])
        features = np.empty((len(rows), rank), np.float32)
        for start in range(0, len(rows), _ROWS):
            block = self.radial(rows[start : start + _ROWS], landmarks)
            features[start : start + _ROWS] = linalg.solve_triangular(factor, block.T, lower=True).T
        return features, landmarks, factor

    def draw(self, count: int, landmarks: Array) -> Array:
        """Signals with this covariance. What the landmarks leave of the radial kernels is white."""
        rng, rows = np.random.default_rng(0), np.arange(self.size)
        features = self.nystroem(rows, landmarks)[0]
        rest = (self.radial_variance - np.einsum("ij,ij->i", features, features)).clip(min=0)
        draws = np.sqrt(self.noise + rest)[:, np.newaxis] * rng.standard_normal((self.size, count))
        draws += features @ rng.standard_normal((features.shape[1], count), np.float32)
        for weight, kernel in self.terms:
            if isinstance(kernel, Linear):
                draws += np.sqrt(weight) * kernel.correlate(
                    rng.standard_normal((kernel.n_sources, count))
                )
        return draws


def solve_directly(prior: Prior, block: Array, known: Array, values: Array) -> tuple[Array, Array]:
    """Return the mean at the other vertices, and at each known one if it is left out."""
    dual, held_out = leave_one_out(block, prior.noise, values)
    return prior.predict(known, dual, known, dual), held_out


def solve_iteratively(
    prior: Prior,
    known: Array,
    values: Array,
    n_held: int,
    n_landmarks: int,
    tick: Callable[[], object],
) -> tuple[Array, Array]:
    """Likewise by conjugate gradients, with the last `n_held` known vertices left out together."""
    features, landmarks, factor = prior.nystroem(known, known[:n_landmarks])
    rest = (prior.radial_variance - np.einsum("ij,ij->i", features, features)).clip(min=0)
    noise = np.maximum(prior.noise + rest, (_LEAST_NOISE * prior.error) ** 2)[:, np.newaxis]

    def covariance(x: Array) -> Array:
        """At all the known vertices, for columns on the first few."""
        tick()
        low_rank = features @ (features[: len(x)].T @ x.astype(np.float32))
        return prior.linear(known[: len(x)], x)[known] + low_rank + x.sum(axis=0)

    vectors, sizes = _leading_modes(covariance, len(known))

    def solve(target: Array) -> Array:
        ridge, basis = noise[: len(target)], vectors[: len(target)] * np.sqrt(sizes)
        # The leading modes, and the least of them in place of the rest; inverted by Woodbury.
        level = sizes.min() + ridge.mean()
        inner = linalg.inv(level * np.eye(len(sizes)) + basis.T @ basis)
        return conjugate_gradients(
            lambda x: covariance(x)[: len(x)] + ridge * x,
            target,
            lambda x: x - basis @ (inner @ (basis.T @ x)),
            rtol=1e-4,
            atol=_TOLERANCE * prior.error * np.sqrt(target.size),
        )

    dual = solve(values[: len(known) - n_held])
    held_out = covariance(dual)
    dual = np.pad(dual, ((0, n_held), (0, 0)))
    dual += solve(values - held_out - noise * dual)
    radial_dual = linalg.solve_triangular(factor, features.T @ dual, trans="T", lower=True)
    return prior.predict(known, dual, landmarks, radial_dual), held_out[len(known) - n_held :]


def _leading_modes(multiply: Callable[[Array], Array], size: int) -> tuple[Array, Array]:
    """A randomised Nystroem approximation of a covariance, as vectors and their variances."""
    probes = np.random.default_rng(0).standard_normal((size, min(size, _PRECONDITIONER_RANK)))
    images = multiply(probes)
    values, rotation = linalg.eigh(probes.T @ images)
    root = images @ rotation / np.sqrt(values.clip(min=1e-6 * values[-1]))
    vectors, roots, _ = linalg.svd(root, full_matrices=False)
    return vectors, roots**2
