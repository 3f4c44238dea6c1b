"""The posterior mean of one Gaussian process: by a dense inverse, or by conjugate gradients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..._linalg.solvers import conjugate_gradients
from ..._utils.typing import Array
from ._kernels import ArrayFunction, OperatorKernel, RadialKernel, chunks
from ._marginal_likelihood import leave_one_out

#: Up to this many known vertices the covariance is inverted. More use conjugate gradients.
MAX_DIRECT = 2000
# In the iterative solver, the radial kernels are exact within clusters of this many known vertices.
# A cluster's dense block then takes 36 MB.
_CLUSTER_SIZE = 3000
# Between clusters they have at most this rank, which bounds the cost of a product.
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
        padded, product = np.zeros((2, self.size, x.shape[1]))
        padded[vertices] = x
        for weight, kernel in self.operators:
            product += weight * kernel.multiply(padded)
        return product

    def radial_block(self, rows: Array, columns: Array) -> Array:
        """Return K[rows, columns], where K is the sum of the radial kernels."""
        block = np.zeros((len(rows), len(columns)))
        for weight, kernel in self.radials:
            block += weight * kernel.cross_block(rows, columns)
        return block

    def add_radial_product(self, out: Array, rows: Array, columns: Array, x: Array) -> None:
        """Add ``radial_block(rows, columns) @ x`` to ``out[rows]``, without forming the block."""
        for chunk in chunks(len(rows), len(columns)) if self.radials else ():
            out[rows[chunk]] += self.radial_block(rows[chunk], columns) @ x

    def bisect(self, vertices: Array, n_clusters: int) -> list[Array]:
        """Form equal clusters, by recursive splits on the first principal component."""
        if n_clusters == 1:
            return [vertices]
        parts = [sparse.csr_array(np.sqrt(w) * k.points[vertices]) for w, k in self.radials]
        points = sparse.hstack(parts, "csr")
        scores = np.random.default_rng(0).standard_normal(len(vertices))
        for _ in range(10):  # power iterations; a rough axis is enough
            scores = points @ (points.T @ (scores - scores.mean()))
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
        K = self.radial_block(candidates, candidates)
        lower, pivots, rank, _ = linalg.lapack.dpstrf(K, min(tol, K.max() / 2), lower=True)
        landmarks, lower = candidates[pivots[:rank] - 1], np.asfortranarray(lower[:rank, :rank])
        F = np.empty((len(rows), rank), dtype)
        for start in range(0, len(rows), step := 1000):  # in batches, to bound the memory
            K = self.radial_block(rows[start : start + step], landmarks)
            F[start : start + step] = linalg.solve_triangular(lower, K.T, lower=True).T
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

    def covariance(x: Array) -> Array:
        tick()
        return prior.operator_product(known, x)[known] + radial.multiply(x) + x.sum(axis=0)

    eigenvectors, eigenvalues = _randomized_nystroem(covariance, len(known))

    def solve(rhs: Array, left_out: Array) -> Array:
        mask = np.ones((len(known), 1))
        mask[left_out] = 0
        # The preconditioner is B B' + (smallest eigenvalue + ridge) I, inverted by Woodbury.
        B = mask * eigenvectors * np.sqrt(eigenvalues)
        inner = linalg.inv((eigenvalues.min() + ridge) * np.eye(len(eigenvalues)) + B.T @ B)
        return conjugate_gradients(
            lambda x: mask * covariance(x) + ridge * x,
            mask * rhs,
            lambda x: x - B @ (inner @ (B.T @ x)),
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
        n_clusters = -(-len(known) // _CLUSTER_SIZE)
        candidates = known[: _MAX_LANDMARKS if n_clusters > 1 else 0]
        self.F, self.landmarks, self.lower = prior.nystroem(known, candidates, float)
        #: For each cluster: its unknown vertices, its indices into `known`, and K - F F' on those.
        self.clusters = []
        for vertices in prior.bisect(np.arange(prior.size), n_clusters) if prior.radials else ():
            rows = np.flatnonzero(np.isin(known, vertices))
            residual = self.F[rows] @ -self.F[rows].T
            for chunk in chunks(len(rows), len(rows)):
                residual[chunk] += prior.radial_block(known[rows[chunk]], known[rows])
            np.fill_diagonal(residual, prior.radial_variance - np.sum(self.F[rows] ** 2, axis=1))
            self.clusters.append((np.setdiff1d(vertices, known), rows, residual.astype(np.float32)))

    def multiply(self, x: Array) -> Array:
        """Return K[known, known] @ x."""
        product = self.F @ (self.F.T @ x)
        for _, rows, residual in self.clusters:
            product[rows] += residual @ x[rows].astype(np.float32)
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
