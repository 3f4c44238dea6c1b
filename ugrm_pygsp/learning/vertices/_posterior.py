"""The posterior mean under one weighted sum of kernels: by a dense inverse, or by iteration."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..._linalg.solvers import conjugate_gradients
from ..._utils.typing import Array
from ._covariances import Kernel, Linear, Radial, chunks
from ._marginal_likelihood import leave_one_out

# As shares of the error to expect: what a solve may leave, and the least noise that it assumes.
_TOLERANCE, _LEAST_NOISE = 0.05, 0.2
_PRECONDITIONER_RANK, _ROWS = 64, 1000
# Iteration has the radial kernels exactly within clusters of so many known vertices, and by way of
# so many landmarks between them.
_CLUSTER, _LANDMARKS = 3000, 1000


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

    def add_radial(self, mean: Array, rows: Array, columns: Array, dual: Array) -> None:
        for chunk in chunks(len(rows), len(columns)) if self.radial_variance else ():
            mean[rows[chunk]] += self.radial(rows[chunk], columns) @ dual

    def clusters(self, count: int) -> list[Array]:
        """Split the vertices evenly, each time across the principal axis of the radial kernels."""
        scaled = [np.sqrt(w) * k.points for w, k in self.terms if isinstance(k, Radial)]

        def split(vertices: Array, count: int) -> list[Array]:
            if count == 1:
                return [vertices]
            points = sparse.hstack([sparse.csr_array(part[vertices]) for part in scaled], "csr")
            heights = np.random.default_rng(0).standard_normal(len(vertices))
            for _ in range(10):  # of the power method; any axis would do, but for the accuracy
                heights = points @ (points.T @ (heights - heights.mean()))
                heights /= np.abs(heights).max() or 1
            low, high = np.split(
                vertices[np.argsort(heights)], [len(vertices) * (count // 2) // count]
            )
            return split(low, count // 2) + split(high, count - count // 2)

        return split(np.arange(self.size), count) if scaled else []

    @property
    def radial_variance(self) -> float:
        return sum(weight for weight, kernel in self.terms if isinstance(kernel, Radial))

    def nystroem(
        self, rows: Array, candidates: Array, dtype: type = np.float32
    ) -> tuple[Array, Array, Array]:
        """Return features whose products are nearly the radial kernels, the landmarks that they
        need among the `candidates`, and the Cholesky factor of the kernels on those.
        """
        if not (self.radial_variance and len(candidates)):
            return np.zeros((len(rows), 0), np.float32), candidates[:0], np.eye(0)
        least = max(0.1 * (_LEAST_NOISE * self.error) ** 2, 1e-7 * self.radial_variance)
        block = self.radial(candidates, candidates)
        factor, pivots, rank, _ = linalg.lapack.dpstrf(
            block, min(least, block.max() / 2), lower=True
        )
        landmarks, factor = candidates[pivots[:rank] - 1], np.asfortranarray(factor[:rank, :rank])
        features = np.empty((len(rows), rank), dtype)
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
    mean = prior.linear(known, dual) + dual.sum(axis=0)
    prior.add_radial(mean, np.setdiff1d(np.arange(prior.size), known), known, dual)
    mean[known] = 0
    return mean, held_out


def solve_iteratively(
    prior: Prior, known: Array, values: Array, folds: list[Array], tick: Callable[[], object]
) -> tuple[Array, Array]:
    """Likewise by conjugate gradients, with the rows of each fold left out together."""
    radial = _Clustered(prior, known)
    ridge = max(prior.noise, (_LEAST_NOISE * prior.error) ** 2)

    def covariance(x: Array) -> Array:
        tick()
        return prior.linear(known, x)[known] + radial.multiply(x) + x.sum(axis=0)

    vectors, sizes = _leading_modes(covariance, len(known))

    def solve(target: Array, left_out: Array) -> Array:
        mask = np.ones((len(known), 1))
        mask[left_out] = 0
        basis = mask * vectors * np.sqrt(sizes)
        # The leading modes, and the least of them in place of the rest; inverted by Woodbury.
        inner = linalg.inv((sizes.min() + ridge) * np.eye(len(sizes)) + basis.T @ basis)
        return conjugate_gradients(
            lambda x: mask * covariance(x) + ridge * x,
            mask * target,
            lambda x: x - basis @ (inner @ (basis.T @ x)),
            rtol=1e-4,
            atol=_TOLERANCE * prior.error * np.sqrt(target.size),
        )

    held_out = []
    for fold in folds:
        dual = solve(values, fold)
        fitted = covariance(dual)
        held_out.append(fitted[fold])
    dual += solve(values - fitted - ridge * dual, fold[:0])
    mean = prior.linear(known, dual) + radial.predict(dual) + dual.sum(axis=0)
    mean[known] = 0
    return mean, np.concatenate(held_out)


class _Clustered:
    """The radial kernels: exact within clusters of like vertices, and of low rank between them.

    Landmarks alone miss what makes two vertices near duplicates. This is the partially independent
    conditional of Snelson and Ghahramani (AISTATS 2007).
    """

    def __init__(self, prior: Prior, known: Array) -> None:
        self.prior, self.known = prior, known
        count = -(-len(known) // _CLUSTER)
        candidates = known[: _LANDMARKS if count > 1 else 0]
        self.features, self.landmarks, self.factor = prior.nystroem(known, candidates, float)
        #: For each cluster: its unknown vertices, its rows of `known`, and what landmarks miss.
        self.clusters = []
        for vertices in prior.clusters(count):
            rows = np.flatnonzero(np.isin(known, vertices))
            rest = self.features[rows] @ -self.features[rows].T
            for chunk in chunks(len(rows), len(rows)):
                rest[chunk] += prior.radial(known[rows[chunk]], known[rows])
            np.fill_diagonal(rest, prior.radial_variance - np.sum(self.features[rows] ** 2, axis=1))
            self.clusters.append((np.setdiff1d(vertices, known), rows, rest.astype(np.float32)))

    def multiply(self, columns: Array) -> Array:
        product = self.features @ (self.features.T @ columns)
        for _, rows, rest in self.clusters:
            product[rows] += rest @ columns[rows].astype(np.float32)
        return product

    def predict(self, dual: Array) -> Array:
        mean, total = np.zeros((self.prior.size, dual.shape[1])), self.features.T @ dual
        for others, rows, _ in self.clusters:
            outside = total - self.features[rows].T @ dual[rows]
            far = linalg.solve_triangular(self.factor, outside, trans="T", lower=True)
            self.prior.add_radial(mean, others, self.landmarks, far)
            self.prior.add_radial(mean, others, self.known[rows], dual[rows])
        return mean


def _leading_modes(multiply: Callable[[Array], Array], size: int) -> tuple[Array, Array]:
    """A randomised Nystroem approximation of a covariance, as vectors and their variances."""
    probes = np.random.default_rng(0).standard_normal((size, min(size, _PRECONDITIONER_RANK)))
    images = multiply(probes)
    values, rotation = linalg.eigh(probes.T @ images)
    root = images @ rotation / np.sqrt(values.clip(min=1e-6 * values[-1]))
    vectors, roots, _ = linalg.svd(root, full_matrices=False)
    return vectors, roots**2
