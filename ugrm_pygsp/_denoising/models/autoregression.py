"""A lagged model with free coefficients: each station follows the last few steps of all.

    x[t] = F1 x[t - 1] + ... + Fp x[t - p] + scales[t] * shock[t]

Each F is drawn towards ``a I + b A + c A'`` for the normalised weights A; more so between
strangers than between neighbours. The shocks are correlated. Arrays are steps x stations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, sparse

from ..._operator import normalise_rows
from ..._support.typing import Array
from .smoother import Smoother, shocks

# Ridges to try, in steps' worth of shocks, and shares of the shocks' covariance to give up.
_STRANGER_RIDGES, _NEIGHBOUR_RIDGES = (1e1, 1e2, 1e3, 1e4, 1e6), (1e1, 1e2, 1e3, 1e6)
_TAPERS, _LOADINGS = (0, 0.1, 0.3, 0.6, 0.9), (1e-4, 0.003, 0.03, 0.1, 0.3, 0.9)
_MOST_NEIGHBOURS = 12
_MOST_ERAS, _SHORTEST_ERA, _ERA_STEPS_PER_STATION = 16, 300, 20
# How much the distant eras count in the fit of each; the last makes all eras the same.
_ERA_FLOORS = (0.1, 0.5, 1e6)
# The widths, in steps, over which the size of the shocks is averaged.
_NETWORK_WIDTH, _STATION_WIDTH = 2.0, 4.0


class Penalties(NamedTuple):
    stranger: float
    neighbour: float
    taper: float
    loading: float


_START = Penalties(stranger=1e3, neighbour=1e2, taper=0.3, loading=0.03)


@dataclass(frozen=True, eq=False)
class Network:
    """What the model takes from the graph."""

    #: The matrices whose combination each F is drawn towards.
    terms: Array
    #: For each station, itself and its closest neighbours.
    near: list[Array]
    #: A correlation matrix that falls with the distance on the graph.
    closeness: Array

    @classmethod
    def of(cls, links: sparse.csr_array) -> Network:
        size, weights = links.shape[0], abs(links)
        along, against = (normalise_rows(w).toarray() for w in (weights, weights.T))
        strength = along + against + 3 * np.eye(size)
        ranked = np.argsort(-strength.round(9), axis=1, kind="stable")[:, : 1 + _MOST_NEIGHBOURS]
        near = [row[strength[station, row] > 0] for station, row in enumerate(ranked)]
        spread = np.linalg.matrix_power((np.eye(size) + (along + against) / 2) / 2, 2)
        spread /= np.linalg.norm(spread, axis=1, keepdims=True)
        terms = np.array([np.eye(size), along, against, np.full((size, size), 1 / size)])
        return cls(terms, near, spread @ spread.T)


@dataclass(frozen=True, eq=False)
class Autoregression:
    steps: Array
    whitener: Array
    penalties: Penalties

    @classmethod
    def fit(
        cls, data: Array, seen: Array, network: Network, n_lags: int, earlier: Autoregression | None
    ) -> Autoregression:
        """Fit to complete data. An `earlier` fit weighs the steps, and gives its penalties."""
        windows, precision = _weighted_windows(data, seen, n_lags, earlier)
        train, test = _split_grams(windows)
        penalties = _choose_penalties(
            _Moments(train, network, precision), test, earlier.penalties if earlier else _START
        )
        return cls._from(_Moments(train + test, network, precision), penalties)

    @classmethod
    def _from(cls, moments: _Moments, penalties: Penalties) -> Autoregression:
        coefficients = moments.coefficients(penalties)
        steps = coefficients.reshape(len(coefficients), -1, len(coefficients)).transpose(1, 0, 2)
        return cls(_stabilised(steps), moments.whitener(coefficients, penalties), penalties)

    def by_era(
        self, data: Array, seen: Array, network: Network
    ) -> list[tuple[slice, Autoregression]]:
        """Refit to each stretch of a long record, as far as its dynamics change over time."""
        n_steps, size = data.shape
        n_eras = min(_MOST_ERAS, n_steps // max(_SHORTEST_ERA, _ERA_STEPS_PER_STATION * size))
        if n_eras < 4:
            return [(slice(0, n_steps), self)]
        windows, precision = _weighted_windows(data, seen, len(self.steps), self)
        trains, tests = zip(*map(_split_grams, np.array_split(windows, n_eras)), strict=True)
        nearness = np.exp(-0.5 * np.subtract.outer(range(n_eras), range(n_eras)) ** 2)

        def around(grams: Sequence[_Gram], era: int, floor: float) -> _Moments:
            weights = (nearness[era] + floor) / (1 + floor)
            total = np.tensordot(weights, [gram.sums for gram in grams], 1)
            return _Moments(
                _Gram(total, weights @ [gram.count for gram in grams]), network, precision
            )

        def deviance(floor: float) -> float:
            return sum(
                _deviance(around(trains, e, floor), test, self.penalties)
                for e, test in enumerate(tests)
            )

        floor = min(_ERA_FLOORS, key=deviance)
        wholes = [train + test for train, test in zip(trains, tests, strict=True)]
        ends = np.linspace(0, n_steps, n_eras + 1).astype(int)
        return [
            (
                slice(ends[era], ends[era + 1]),
                self._from(around(wholes, era, floor), self.penalties),
            )
            for era in range(n_eras)
        ]

    def smoother(self, data: Array, seen: Array) -> Smoother:
        """`data` is complete; the size of its shocks where it was `seen` sets their scales."""
        scales = self.network_scales(data, seen)[:, np.newaxis]
        deviations = np.linalg.norm(np.linalg.inv(self.whitener), axis=1)
        sizes = np.abs(shocks(self.steps, data)) / (scales * deviations)
        # One station's few shocks are weak evidence, so they count by their square root.
        scales = scales * _running_level(sizes, seen, _STATION_WIDTH, 0.3) ** 0.5
        # Nothing is known of the steps before the first, so its shocks are as large as the signal.
        scales[: len(self.steps)] = np.maximum(scales[: len(self.steps)], 1 / deviations)
        return Smoother(self.steps, self.whitener, scales, ~seen)

    def network_scales(self, data: Array, seen: Array) -> Array:
        """How large the shocks are around each step, over the whole network."""
        sizes = np.abs(shocks(self.steps, data) @ self.whitener.T)
        shares = seen.mean(axis=1)
        return _running_level(sizes.mean(axis=1), shares, _NETWORK_WIDTH, 0.1)


def _running_level(sizes: Array, weights: Array, width: float, prior: float) -> Array:
    """The weighted running mean over the overall one, which counts with the weight `prior`."""
    overall = (sizes * weights).sum(axis=0) / weights.sum(axis=0).clip(min=1e-9)
    relative = sizes / overall.clip(min=1e-9)
    total, count = (
        ndimage.gaussian_filter1d(values * 1.0, width, axis=0)
        for values in (relative * weights, weights)
    )
    return (total + prior) / (count + prior)


def _weighted_windows(
    data: Array, seen: Array, n_lags: int, earlier: Autoregression | None
) -> tuple[Array, Array]:
    """Return rows (x[t], x[t - 1], ...) with shocks of even size, and those shocks' precision."""
    windows = np.hstack([data[n_lags - lag : len(data) - lag] for lag in range(n_lags + 1)])
    if earlier is None:
        return windows, np.eye(data.shape[1])
    windows /= earlier.network_scales(data, seen)[n_lags:, np.newaxis]
    return windows, earlier.whitener.T @ earlier.whitener


@dataclass(frozen=True, eq=False)
class _Gram:
    """The sums of products over `count` windows."""

    sums: Array
    count: float

    def __add__(self, other: _Gram) -> _Gram:
        return _Gram(self.sums + other.sums, self.count + other.count)

    def residual_covariance(self, coefficients: Array) -> Array:
        filters = np.hstack([np.eye(len(coefficients)), -coefficients])
        return filters @ self.sums @ filters.T / self.count


def _split_grams(windows: Array) -> tuple[_Gram, _Gram]:
    """Set every fifth run of steps aside, to judge the penalties on."""
    is_test = np.arange(len(windows)) // max(1, min(50, len(windows) // 25)) % 5 == 2
    train, test = windows[~is_test], windows[is_test]
    return _Gram(train.T @ train, len(train)), _Gram(test.T @ test, len(test))


class _Moments:
    """What can be fitted from one Gram matrix, for any penalties."""

    def __init__(self, gram: _Gram, network: Network, precision: Array) -> None:
        self.gram, self.network, size = gram, network, len(precision)
        self.past, cross = gram.sums[size:, size:], gram.sums[:size, size:]
        self.prior = self._pooled_fit(cross, precision)
        self.unexplained = cross - self.prior @ self.past
        self.noise = self.gram.residual_covariance(self.prior).diagonal().mean() + 1e-10
        self.eigenvalues, self.eigenvectors = np.linalg.eigh(self.past)

    def _pooled_fit(self, cross: Array, precision: Array) -> Array:
        """The best combination of the network's terms at each lag, by generalised least squares."""
        terms, size = self.network.terms, len(precision)
        n_lags, weighted = len(self.past) // size, precision @ terms
        pairs = terms.transpose(0, 2, 1)[:, np.newaxis] @ weighted
        past = self.past.reshape(n_lags, size, n_lags, size)
        normal = np.einsum("abij,limj->lamb", pairs, past, optimize=True)
        target = np.einsum(
            "aij,ilj->la", weighted, cross.reshape(size, n_lags, size), optimize=True
        )
        normal = normal.reshape(target.size, -1)
        normal += (1e-8 * normal.trace() + 1e-12) * np.eye(target.size)
        weights = np.linalg.solve(normal, target.ravel()).reshape(target.shape)
        return np.hstack(list(np.tensordot(weights, terms, 1)))

    def coefficients(self, penalties: Penalties) -> Array:
        """Return [F1, F2, ...]: a ridge regression, with more freedom for the near stations."""
        size, ridge = len(self.prior), penalties.stranger * self.noise
        inverse = self.eigenvectors / (self.eigenvalues.clip(min=0) + ridge) @ self.eigenvectors.T
        # What is left for the near stations to explain, once all have had their share.
        gram, targets = ridge * inverse @ self.past, ridge * self.unexplained @ inverse
        extra = np.zeros(self.prior.shape)
        for station, near in enumerate(self.network.near):
            own = np.add.outer(np.arange(0, len(gram), size), near).ravel()
            ridges = penalties.neighbour * self.noise * np.where(own % size == station, 0.1, 1)
            system = gram[np.ix_(own, own)] + np.diag(ridges)
            extra[station, own] = np.linalg.solve(system, targets[station, own])
        return self.prior + extra + (self.unexplained - extra @ self.past) @ inverse

    def whitener(self, coefficients: Array, penalties: Penalties) -> Array:
        """The inverse square root of the shocks' covariance, drawn towards near stations alone."""
        sample = self.gram.residual_covariance(coefficients)
        variances = sample.diagonal().clip(min=1e-8)
        tapered = sample * (1 - penalties.taper * (1 - self.network.closeness))
        covariance = (1 - penalties.loading) * tapered
        np.fill_diagonal(covariance, variances)
        factor = linalg.cholesky(covariance, lower=True, check_finite=False)
        return linalg.solve_triangular(factor, np.eye(len(factor)), lower=True, check_finite=False)


def _deviance(
    train: _Moments, test: _Gram, penalties: Penalties, coefficients: Array | None = None
) -> float:
    """Twice the negative log-likelihood of a step of the test, up to a constant."""
    coefficients = train.coefficients(penalties) if coefficients is None else coefficients
    whitener = train.whitener(coefficients, penalties)
    misfit = np.sum(whitener @ test.residual_covariance(coefficients) * whitener)
    return float(misfit - 2 * np.log(whitener.diagonal()).sum())


def _choose_penalties(train: _Moments, test: _Gram, best: Penalties) -> Penalties:
    """Choose each ridge, and then the covariance's penalties."""
    deviance = partial(_deviance, train, test)
    best = min((best._replace(stranger=ridge) for ridge in _STRANGER_RIDGES), key=deviance)
    best = min((best._replace(neighbour=ridge) for ridge in _NEIGHBOUR_RIDGES), key=deviance)
    deviance = partial(deviance, coefficients=train.coefficients(best))
    best = min((best._replace(taper=taper) for taper in _TAPERS), key=deviance)
    return min((best._replace(loading=loading) for loading in _LOADINGS), key=deviance)


def _stabilised(steps: Array) -> Array:
    """Damp a model whose forecasts would grow without bound."""
    n_lags, size = steps.shape[:2]
    companion = np.vstack([np.hstack(list(steps)), np.eye(size * (n_lags - 1), size * n_lags)])
    radius = np.abs(np.linalg.eigvals(companion)).max()
    return steps / max(1, radius) ** np.arange(1, n_lags + 1)[:, np.newaxis, np.newaxis]
