"""The posterior mean of one Gaussian process: by a dense inverse, or by conjugate gradients."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._linalg.solvers import conjugate_gradients
from ..._utils.typing import Array
from ._kernels import ArrayFunction, OperatorKernel, RadialKernel, chunks, column_batches
from ._marginal_likelihood import leave_one_out

#: Up to this many known vertices the covariance is inverted. More use conjugate gradients.
MAX_DIRECT = 2000
# In the iterative solver, the radial kernels relate a vertex to at most this many known ones: those
# of its cluster, and the landmarks. This bounds the time and the memory for each vertex.
_MAX_SUPPORT = 3000
# The largest number of landmarks, which is the rank of the radial kernels between clusters.
_MAX_LANDMARKS = 1000

#: Advances a progress bar.
Tick = Callable[[], object]


class Prior(NamedTuple):
    """A Gaussian process prior on `size` vertices: a weighted sum of kernels, plus white noise."""

    operators: list[tuple[float, OperatorKernel]]
    radials: list[tuple[float, RadialKernel]]
    noise: float
    size: int
    #: The model's RMS leave-one-out error, which sets the accuracy that approximations need.
    error: float

    @property
    def radial_variance(self) -> float:
        return sum(weight for weight, _ in self.radials)

    @property
    def min_noise(self) -> float:
        """A floor on the noise that bounds the condition number: 4% of the squared error."""
        return (0.2 * self.error) ** 2

    def operator_product(self, vertices: Array, x: Array) -> Array:
        """Return K[:, vertices] @ x, where K is the sum of the operator kernels."""
        product = np.zeros((self.size, x.shape[1]))
        for batch in column_batches(x.shape[1], self.size):
            padded = np.zeros(product[:, batch].shape)
            padded[vertices] = x[:, batch]
            for weight, kernel in self.operators:
                product[:, batch] += weight * kernel.multiply(padded)
        return product

    def radial_blocks(self, rows: Array, columns: Array) -> Iterator[tuple[slice, Array]]:
        """Yield batches of `rows`, each with its part of the radial kernels' K[rows, columns]."""
        batches = chunks(len(rows), len(columns))
        terms = [(w, kernel.cross_blocks(rows, columns, batches)) for w, kernel in self.radials]
        for chunk in batches if terms else ():
            total = np.zeros((len(rows[chunk]), len(columns)))
            for weight, blocks in terms:
                total += weight * next(blocks)
            yield chunk, total

    def add_radial_product(self, out: Array, rows: Array, columns: Array, x: Array) -> None:
        """Add the radial kernels' K[rows, columns] @ x to ``out[rows]``, without forming K."""
        for chunk, block in self.radial_blocks(rows, columns):
            out[rows[chunk]] += block @ x

    def bisect(self, vertices: Array, n_clusters: int) -> list[Array]:
        """Form equal clusters, by recursive splits on the first principal component."""
        if n_clusters == 1:
            return [vertices]
        parts = [np.sqrt(weight) * kernel.points[vertices] for weight, kernel in self.radials]
        scores = np.random.default_rng(0).standard_normal(len(vertices))
        for _ in range(10):  # power iterations; a rough axis is enough
            scores -= scores.mean()
            scores = np.sum([points @ (points.T @ scores) for points in parts], axis=0)
            scores /= np.abs(scores).max() or 1
        half = n_clusters // 2
        low, high = np.split(vertices[np.argsort(scores)], [len(vertices) * half // n_clusters])
        return self.bisect(low, half) + self.bisect(high, n_clusters - half)

    def nystroem(self, rows: Array, candidates: Array, dtype: type) -> tuple[Array, Array, Array]:
        """Approximate the radial kernels on `rows` by F F', using pivoted Cholesky.

        Return F, the landmarks chosen among the `candidates`, and the lower Cholesky triangle of
        the kernels on those landmarks.
        """
        if not (self.radials and len(candidates)):
            return np.zeros((len(rows), 0), np.float32), candidates[:0], np.eye(0)
        tol = max(0.1 * self.min_noise, 1e-7 * self.radial_variance)
        K = np.vstack([block for _, block in self.radial_blocks(candidates, candidates)])
        lower, pivots, rank, _ = linalg.lapack.dpstrf(K, min(tol, K.max() / 2), lower=True)
        landmarks, lower = candidates[pivots[:rank] - 1], np.asfortranarray(lower[:rank, :rank])
        F = np.empty((len(rows), rank), dtype)
        for chunk, K in self.radial_blocks(rows, landmarks):
            F[chunk] = linalg.solve_triangular(lower, K.T, lower=True, check_finite=False).T
        return F, landmarks, lower

    def sample(self, n_samples: int, landmarks: Array) -> Array:
        """Draw signals from the prior. The radial kernels' Nystroem residual is drawn as noise."""
        rng = np.random.default_rng(0)
        F = self.nystroem(np.arange(self.size), landmarks, np.float32)[0]
        noise = self.noise + (self.radial_variance - np.einsum("ij,ij->i", F, F)).clip(min=0)
        samples = np.sqrt(noise)[:, np.newaxis] * rng.standard_normal((self.size, n_samples))
        samples += F @ rng.standard_normal((F.shape[1], n_samples), np.float32)
        for weight, kernel in self.operators:
            white = rng.standard_normal((kernel.root_width, n_samples))
            samples += np.sqrt(weight) * kernel.root(white)
        return samples


def solve_directly(prior: Prior, K: Array, known: Array, y: Array) -> tuple[Array, Array]:
    """Return the posterior mean, which is 0 at the `known` vertices, and their LOO predictions.

    `K` is the prior's kernel matrix on the known vertices.
    """
    dual, loo = leave_one_out(K, prior.noise, y)
    mean = prior.operator_product(known, dual) + dual.sum(axis=0)
    prior.add_radial_product(mean, np.setdiff1d(np.arange(prior.size), known), known, dual)
    mean[known] = 0
    return mean, loo


def solve_iteratively(
    prior: Prior, known: Array, y: Array, folds: list[Array], tick: Tick
) -> tuple[Array, Array]:
    """Return the posterior mean, which is 0 at the `known` vertices, and out-of-fold predictions.

    Each of the `folds` is an array of indices into `known`, and takes one solve by preconditioned
    conjugate gradients.
    """
    radial, ridge = _PICApproximation(prior, known), max(prior.noise, prior.min_noise)

    def remainder(x: Array) -> Array:
        """Multiply by the covariance without its term F F'."""
        tick()
        return prior.operator_product(known, x)[known] + radial.residual(x) + x.sum(axis=0)

    def covariance(x: Array) -> Array:
        return remainder(x) + radial.F @ (radial.F.T @ x)

    # The preconditioner is B B' + (smallest eigenvalue + ridge) I, inverted by Woodbury's identity.
    # With F in B, the number of steps hardly grows with the number of known vertices.
    eigenvectors, eigenvalues = _randomized_nystroem(remainder, len(known))
    B = np.hstack([radial.F, eigenvectors * np.sqrt(eigenvalues)])
    gram = B.T @ B + (eigenvalues.min() + ridge) * np.eye(B.shape[1])

    def solve(rhs: Array, left_out: Array) -> Array:
        mask, omitted = np.ones((len(known), 1)), B[left_out]
        mask[left_out] = 0
        inner = linalg.lu_factor(gram - omitted.T @ omitted)
        return conjugate_gradients(
            lambda x: mask * covariance(x) + ridge * x,
            mask * rhs,
            lambda x: x - mask * (B @ linalg.lu_solve(inner, B.T @ x)),
            rtol=1e-4,
            atol=0.05 * prior.error * np.sqrt(rhs.size),  # an RMS residual of 5% of the error
        )

    held_out = []
    for fold in folds:
        dual = solve(y, fold)
        fitted = covariance(dual)
        held_out.append(fitted[fold])
    # The solve on all known vertices starts from the last fold's solution.
    dual += solve(y - fitted - ridge * dual, fold[:0])
    mean = prior.operator_product(known, dual) + radial.predict(dual) + dual.sum(axis=0)
    mean[known] = 0
    return mean, np.concatenate(held_out)


class _PICApproximation:
    """The radial kernels as a Nystroem approximation F F', plus its exact residual in each cluster.

    This is the partially independent conditional (PIC) of Snelson and Ghahramani (AISTATS 2007).
    F F' alone would lose the high covariance of near duplicates.
    """

    def __init__(self, prior: Prior, known: Array) -> None:
        self.prior, self.known = prior, known
        is_split = len(known) > _MAX_SUPPORT
        n_clusters = -(-len(known) // (_MAX_SUPPORT - _MAX_LANDMARKS)) if is_split else 1
        candidates = known[: _MAX_LANDMARKS if is_split else 0]
        self.F, self.landmarks, self.lower = prior.nystroem(known, candidates, float)
        #: For each cluster: its unknown vertices, its indices into `known`, and K - F F' on those.
        self.clusters = []
        for vertices in prior.bisect(np.arange(prior.size), n_clusters) if prior.radials else ():
            rows = np.flatnonzero(np.isin(known, vertices))
            F = self.F[rows]
            residual = -(F @ F.T)
            for chunk, block in prior.radial_blocks(known[rows], known[rows]):
                residual[chunk] += block
            np.fill_diagonal(residual, prior.radial_variance - np.sum(F**2, axis=1))
            self.clusters.append((np.setdiff1d(vertices, known), rows, residual.astype(np.float32)))

    def residual(self, x: Array) -> Array:
        """Return (K[known, known] - F F') @ x."""
        product = np.zeros(x.shape)
        for _, rows, residual in self.clusters:
            product[rows] = residual @ x[rows].astype(np.float32)
        return product

    def predict(self, dual: Array) -> Array:
        """Return K[:, known] @ dual at the unknown vertices, and 0 at the known ones."""
        mean, projection = np.zeros((self.prior.size, dual.shape[1])), self.F.T @ dual
        for unknown, rows, _ in self.clusters:
            of_others = projection - self.F[rows].T @ dual[rows]
            landmark_dual = linalg.solve_triangular(self.lower, of_others, trans="T", lower=True)
            self.prior.add_radial_product(mean, unknown, self.landmarks, landmark_dual)
            self.prior.add_radial_product(mean, unknown, self.known[rows], dual[rows])
        return mean


def _randomized_nystroem(multiply: ArrayFunction, size: int, rank: int = 64) -> tuple[Array, Array]:
    """Return approximate leading eigenvectors and eigenvalues of a semidefinite operator."""
    probes = np.random.default_rng(0).standard_normal((size, min(size, rank)))
    sketch = multiply(probes)
    values, rotation = linalg.eigh(probes.T @ sketch)
    root = sketch @ rotation / np.sqrt(values.clip(min=1e-6 * values[-1]))
    U, sigma, _ = linalg.svd(root, full_matrices=False)
    return U, sigma**2
