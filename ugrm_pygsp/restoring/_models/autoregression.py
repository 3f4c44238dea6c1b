"""Fit a dense vector autoregression (VAR) to complete data.

    x[t] = F1 x[t - 1] + ... + Fp x[t - p] + innovation[t]

A ridge penalty shrinks each F towards ``diag(a) + b A + c A' + d 1 1'``, where A and A' are
normalised by rows. The innovations' covariance is tapered with the distance on the graph, and
shrunk towards its diagonal. The three penalties are chosen by the likelihood of held-out steps.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg, ndimage, sparse

from ..._linalg.operator import normalise_rows
from ..._utils.storage import stored
from ..._utils.typing import Array
from .banded_smoother import lagged_windows

# The grids of the three penalties: the ridge, in units of the innovation variance; the strength of
# the covariance taper; and the shrinkage of the covariance towards its diagonal.
_PENALTIES = (
    np.geomspace(0.1, 1e6, 8),
    np.array([0, 0.03, 0.1, 0.3, 0.6, 0.9]),
    np.array([1e-6, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9]),
)
# The search starts near the middle of each grid.
_INITIAL_INDICES = (4, 2, 4)
# The standard deviation, in steps, of the Gaussian window over which volatility is estimated.
_VOLATILITY_WIDTH = 2.0


@dataclass(frozen=True, eq=False)
class GraphPrior:
    """The matrices through which the graph regularises the VAR."""

    #: The matrices whose linear combination is the prior mean of each F.
    terms: Array
    #: A correlation matrix that decays with the distance on the graph, to taper the covariance.
    taper: Array

    @classmethod
    def of(cls, A: sparse.csr_array) -> GraphPrior:
        size = A.shape[0]
        along, against = (normalise_rows(w).toarray() for w in (A, A.T))
        diffusion = np.linalg.matrix_power((np.eye(size) + (along + against) / 2) / 2, 2)
        diffusion /= np.linalg.norm(diffusion, axis=1, keepdims=True)
        terms = np.array([np.eye(size), along, against, np.full((size, size), 1 / size)])
        return cls(terms, diffusion @ diffusion.T)


@stored
@dataclass(frozen=True, eq=False)
class DenseVAR:
    """A fitted VAR. `BandedSmoother` defines `filters` and `initial_precision`.

    `penalty_indices` are the positions of the chosen penalties in their grids.
    """

    filters: Array
    initial_precision: Array
    penalty_indices: tuple[int, ...]

    @classmethod
    def fit(
        cls,
        parts: Array,
        volatility: Array,
        prior: GraphPrior,
        n_lags: int,
        previous: DenseVAR | None,
    ) -> DenseVAR:
        """Fit to `parts`, the posterior mean and deviation from EM, stacked on the first axis.

        Each step is divided by its `volatility`, as in weighted least squares. The search for the
        penalties starts from those of the `previous` fit.
        """
        size = parts.shape[1]
        windows = [lagged_windows(part, n_lags) / volatility[n_lags:] for part in parts]
        count = windows[0].shape[1]
        # Every fifth block of up to 50 consecutive steps is held out.
        is_test = np.arange(count) // max(1, min(50, count // 25)) % 5 == 2
        train, test = (_gram(windows, fold) for fold in (~is_test, is_test))
        precision = previous.filters[0].T @ previous.filters[0] if previous else np.eye(size)
        train_fit = _RidgeFit(train, count - is_test.sum(), prior, precision)

        @cache
        def residuals(ridge: int) -> tuple[Array, Array]:
            filters = train_fit.filters(_PENALTIES[0][ridge])
            return train_fit.covariance(filters), filters @ test @ filters.T

        @cache
        def deviance(indices: tuple[int, ...]) -> float:
            covariance, test_scatter = residuals(indices[0])
            whitener = _whitener(covariance, prior, indices)
            log_det = np.log(whitener.diagonal()).sum()
            return np.sum(whitener @ test_scatter * whitener) - 2 * is_test.sum() * log_det

        indices = previous.penalty_indices if previous else _INITIAL_INDICES
        # Greedy descent on the grid. A move must lower the deviance by 2 for each station, or noise
        # could make the choice oscillate between EM iterations.
        while (
            deviance(best := min(_adjacent(indices), key=deviance)) < deviance(indices) - 2 * size
        ):
            indices = best

        full_fit = _RidgeFit(train + test, count, prior, precision)
        filters = _stabilised(full_fit.filters(_PENALTIES[0][indices[0]]))
        filters = _whitener(full_fit.covariance(filters), prior, indices) @ filters
        # The first `n_lags` steps get the stationary covariance. The windows list the latest step
        # first, so the blocks are reversed.
        order = np.arange(n_lags * size).reshape(n_lags, size)[::-1].ravel()
        past = full_fit.past[np.ix_(order, order)] / count
        initial_precision = np.linalg.inv(past + np.diag(0.1 * past.diagonal() + 1e-9))
        return cls(np.array(np.hsplit(filters, n_lags + 1)), initial_precision, indices)

    def volatility(self, data: Array, observed: Array) -> Array:
        """Return each step's local mean absolute innovation, relative to the overall mean."""
        n_lags = len(self.filters) - 1
        sizes = np.abs(np.hstack(list(self.filters)) @ lagged_windows(data, n_lags)).mean(axis=0)
        sizes, coverage = np.pad(sizes, (n_lags, 0), "edge"), observed.mean(axis=0)
        sizes /= np.average(sizes, weights=coverage) + 1e-300
        total, count = ndimage.gaussian_filter1d([sizes * coverage, coverage], _VOLATILITY_WIDTH)
        return (total + 0.1) / (count + 0.1)


class _RidgeFit:
    """Ridge regression of x[t] on its past, from the Gram matrix of the lagged windows."""

    def __init__(self, gram: Array, count: int, prior: GraphPrior, precision: Array) -> None:
        self.gram, self.count, self.size = gram, count, len(precision)
        self.past, cross = gram[self.size :, self.size :], gram[: self.size, self.size :]
        # The coefficients towards which the ridge penalty shrinks.
        self.centre = self._structured_fit(cross, prior.terms, precision) if cross.size else cross
        prior_filters = np.hstack([np.eye(self.size), -self.centre])
        self.noise = self.covariance(prior_filters).trace() / self.size
        self.residual_cross = cross - self.centre @ self.past

    def _structured_fit(self, cross: Array, terms: Array, precision: Array) -> Array:
        """Fit each F as a combination of `terms` plus a diagonal, by generalised least squares."""
        size, n_lags = self.size, len(self.past) // self.size
        shared = np.array([np.kron(lag, term) for lag in np.eye(n_lags) for term in terms])
        weighted = precision @ shared @ self.past

        def project(matrices: Array) -> Array:
            self_lags = matrices[:, np.tile(np.arange(size), n_lags), np.arange(n_lags * size)]
            return np.hstack([np.tensordot(matrices, shared, ((1, 2), (1, 2))), self_lags])

        upper = project(weighted)
        gram = np.tile(precision, (n_lags, n_lags)) * self.past
        # A station's own coefficient has a prior standard deviation of 0.1 around the shared one.
        lower = np.hstack([upper[:, len(shared) :].T, gram + 100 * np.eye(len(gram))])
        normal = np.vstack([upper, lower])
        normal += np.diag(1e-8 * normal.diagonal() + 1e-9)
        weights = np.linalg.solve(normal, project((precision @ cross)[np.newaxis])[0])
        diagonals = np.hstack([np.diag(w) for w in weights[len(shared) :].reshape(n_lags, size)])
        return np.tensordot(weights[: len(shared)], shared, 1) + diagonals

    def filters(self, ridge: float) -> Array:
        """Return [I, -F1, -F2, ...]."""
        system = self.past + np.diag(ridge * self.noise + 1e-10 * self.past.diagonal() + 1e-12)
        correction = np.linalg.solve(system, self.residual_cross.T).T
        return np.hstack([np.eye(self.size), -self.centre - correction])

    def covariance(self, filters: Array) -> Array:
        return filters @ self.gram @ filters.T / self.count


def _gram(windows: list[Array], columns: Array) -> Array:
    """Return the sum of the Gram matrices of `windows`, restricted to `columns`."""
    return np.sum([rows @ rows.T for rows in (w[:, columns] for w in windows)], axis=0)


def _adjacent(indices: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Return the points of the grid of penalties that are one step away."""
    return [
        (*indices[:axis], index + move, *indices[axis + 1 :])
        for axis, index in enumerate(indices)
        for move in (-1, 1)
        if 0 <= index + move < len(_PENALTIES[axis])
    ]


def _whitener(sample: Array, prior: GraphPrior, indices: tuple[int, ...]) -> Array:
    """Regularise the `sample` covariance, and return the inverse of its Cholesky factor."""
    strength, shrinkage = _PENALTIES[1][indices[1]], _PENALTIES[2][indices[2]]
    covariance = (1 - shrinkage) * sample * (1 - strength * (1 - prior.taper))
    np.fill_diagonal(covariance, sample.diagonal().clip(min=0) + 1e-8)
    cholesky = linalg.cholesky(covariance, lower=True, check_finite=False)
    return linalg.lapack.dtrtri(cholesky, lower=True)[0]


def _stabilised(filters: Array) -> Array:
    """Divide each F[l] by radius**l, if the companion matrix has a spectral radius above 1."""
    size, width = filters.shape
    if width == size:
        return filters
    power = np.vstack([-filters[:, size:], np.eye(width - 2 * size, width - size)])
    # Gelfand's formula, radius = lim |C^n|^(1/n), by repeated squaring. This is much faster than
    # computing the eigenvalues.
    logs = [0.0]
    for _ in range(9):
        scale = np.linalg.norm(power) + 1e-300
        logs.append(2 * (logs[-1] + np.log(scale)))
        power = (power / scale) @ (power / scale)
    radius = np.exp((logs[-1] / 2 - logs[-2] / 2) / 2**7)
    return filters / np.repeat(max(1, radius) ** np.arange(width // size), size)
