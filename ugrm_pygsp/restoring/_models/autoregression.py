"""Fit x[t] = F1 x[t - 1] + ... + Fp x[t - p] + shock[t] to a complete record.

Each F is drawn towards ``diag(a) + b A + c A'`` for the normalised weights A, and the shocks'
covariance towards that of near stations alone. Steps that are set aside decide how far.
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

# Ridges, in steps' worth of shocks; shares of the covariance to give up between distant stations,
# and between all.
_PENALTIES = (
    np.geomspace(0.1, 1e6, 8),
    np.array([0, 0.03, 0.1, 0.3, 0.6, 0.9]),
    np.array([1e-6, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9]),
)
_FIRST_CHOICE = (4, 2, 4)
# The size of the shocks drifts over this many steps.
_DRIFT_WIDTH = 2.0


@dataclass(frozen=True, eq=False)
class Shape:
    """What the model takes from the graph."""

    #: The matrices that every station weighs alike.
    terms: Array
    #: A correlation matrix that falls with the distance on the graph.
    closeness: Array

    @classmethod
    def of(cls, A: sparse.csr_array) -> Shape:
        size = A.shape[0]
        along, against = (normalise_rows(w).toarray() for w in (A, A.T))
        spread = np.linalg.matrix_power((np.eye(size) + (along + against) / 2) / 2, 2)
        spread /= np.linalg.norm(spread, axis=1, keepdims=True)
        terms = np.array([np.eye(size), along, against, np.full((size, size), 1 / size)])
        return cls(terms, spread @ spread.T)


@stored
@dataclass(frozen=True, eq=False)
class Autoregression:
    """`filters` and `opening` are as in `Smoother`; `choice` numbers the penalties."""

    filters: Array
    opening: Array
    choice: tuple[int, ...]

    @classmethod
    def fit(
        cls, parts: Array, sizes: Array, shape: Shape, n_lags: int, earlier: Autoregression | None
    ) -> Autoregression:
        """`parts` are the mean and the deviation, and `sizes` those of the shocks at each step."""
        size = parts.shape[1]
        windows = [lagged_windows(part, n_lags) / sizes[n_lags:] for part in parts]
        count = windows[0].shape[1]
        is_test = np.arange(count) // max(1, min(50, count // 25)) % 5 == 2
        train, test = (
            np.sum([_gram(w[:, fold]) for w in windows], axis=0) for fold in (~is_test, is_test)
        )
        precision = earlier.filters[0].T @ earlier.filters[0] if earlier else np.eye(size)
        trial = _Regression(train, count - is_test.sum(), shape, precision)

        @cache
        def residuals(ridge: int) -> tuple[Array, Array]:
            filters = trial.filters(_PENALTIES[0][ridge])
            return trial.covariance(filters), filters @ test @ filters.T

        @cache
        def deviance(choice: tuple[int, ...]) -> float:
            covariance, tested = residuals(choice[0])
            whitener = _whitener(covariance, shape, choice)
            return (
                np.sum(whitener @ tested * whitener)
                - 2 * is_test.sum() * np.log(whitener.diagonal()).sum()
            )

        choice = earlier.choice if earlier else _FIRST_CHOICE
        # A move must gain more than chance would, or the rounds of EM could go back and forth.
        while deviance(best := min(_beside(choice), key=deviance)) < deviance(choice) - 2 * size:
            choice = best

        whole = _Regression(train + test, count, shape, precision)
        filters = _stabilised(whole.filters(_PENALTIES[0][choice[0]]))
        filters = _whitener(whole.covariance(filters), shape, choice) @ filters
        # The first steps are like any others; the windows list them from the last.
        order = np.arange(n_lags * size).reshape(n_lags, size)[::-1].ravel()
        past = whole.past[np.ix_(order, order)] / count
        opening = np.linalg.inv(past + np.diag(0.1 * past.diagonal() + 1e-9))
        return cls(np.array(np.hsplit(filters, n_lags + 1)), opening, choice)

    def shock_sizes(self, data: Array, seen: Array) -> Array:
        """How large the shocks are around each step, over the whole network."""
        n_lags = len(self.filters) - 1
        sizes = np.abs(np.hstack(list(self.filters)) @ lagged_windows(data, n_lags)).mean(axis=0)
        sizes, shares = np.pad(sizes, (n_lags, 0), "edge"), seen.mean(axis=0)
        sizes /= np.average(sizes, weights=shares) + 1e-300
        total, count = (
            ndimage.gaussian_filter1d(x, _DRIFT_WIDTH) for x in (sizes * shares, shares)
        )
        return (total + 0.1) / (count + 0.1)


class _Regression:
    """What can be fitted from one Gram matrix of windows, for any ridge."""

    def __init__(self, gram: Array, count: int, shape: Shape, precision: Array) -> None:
        self.gram, self.count, self.size = gram, count, len(precision)
        self.past, cross = gram[self.size :, self.size :], gram[: self.size, self.size :]
        self.prior = self._structured_fit(cross, shape.terms, precision) if cross.size else cross
        self.noise = (
            self.covariance(np.hstack([np.eye(self.size), -self.prior])).trace() / self.size
        )
        self.unexplained = cross - self.prior @ self.past

    def _structured_fit(self, cross: Array, terms: Array, precision: Array) -> Array:
        """The best sum of the terms and a diagonal at each lag, by generalised least squares."""
        size, n_lags = self.size, len(self.past) // self.size
        shared = np.array([np.kron(lag, term) for lag in np.eye(n_lags) for term in terms])
        weighted = precision @ shared @ self.past

        def project(matrices: Array) -> Array:
            self_lags = matrices[:, np.tile(np.arange(size), n_lags), np.arange(n_lags * size)]
            return np.hstack([np.tensordot(matrices, shared, ((1, 2), (1, 2))), self_lags])

        upper = project(weighted)
        gram = np.tile(precision, (n_lags, n_lags)) * self.past
        # A station's own coefficient has a prior spread of 0.1 around the shared one.
        normal = np.vstack(
            [upper, np.hstack([upper[:, len(shared) :].T, gram + 100 * np.eye(len(gram))])]
        )
        normal += np.diag(1e-8 * normal.diagonal() + 1e-9)
        weights = np.linalg.solve(normal, project((precision @ cross)[np.newaxis])[0])
        diagonals = np.hstack([np.diag(w) for w in weights[len(shared) :].reshape(n_lags, size)])
        return np.tensordot(weights[: len(shared)], shared, 1) + diagonals

    def filters(self, ridge: float) -> Array:
        """Return [I, -F1, -F2, ...]."""
        system = self.past + np.diag(ridge * self.noise + 1e-10 * self.past.diagonal() + 1e-12)
        free = np.linalg.solve(system, self.unexplained.T).T
        return np.hstack([np.eye(self.size), -self.prior - free])

    def covariance(self, filters: Array) -> Array:
        return filters @ self.gram @ filters.T / self.count


def _gram(rows: Array) -> Array:
    return rows @ rows.T


def _beside(choice: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [
        (*choice[:axis], index + move, *choice[axis + 1 :])
        for axis, index in enumerate(choice)
        for move in (-1, 1)
        if 0 <= index + move < len(_PENALTIES[axis])
    ]


def _whitener(sample: Array, shape: Shape, choice: tuple[int, ...]) -> Array:
    taper, loading = _PENALTIES[1][choice[1]], _PENALTIES[2][choice[2]]
    covariance = (1 - loading) * sample * (1 - taper * (1 - shape.closeness))
    np.fill_diagonal(covariance, sample.diagonal().clip(min=0) + 1e-8)
    factor = linalg.cholesky(covariance, lower=True, check_finite=False)
    return linalg.lapack.dtrtri(factor, lower=True)[0]


def _stabilised(filters: Array) -> Array:
    """Damp a model whose forecasts would grow without bound."""
    size, width = filters.shape
    if width == size:
        return filters
    power = np.vstack([-filters[:, size:], np.eye(width - 2 * size, width - size)])
    # Gelfand's formula gives the growth over many steps, far sooner than the eigenvalues would.
    logs = [0.0]
    for _ in range(9):
        scale = np.linalg.norm(power) + 1e-300
        logs.append(2 * (logs[-1] + np.log(scale)))
        power = (power / scale) @ (power / scale)
    radius = np.exp((logs[-1] / 2 - logs[-2] / 2) / 2**7)
    return filters / np.repeat(max(1, radius) ** np.arange(width // size), size)
