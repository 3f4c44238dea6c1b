"""From known values on plain matrices to predictions, calibrated on held-out vertices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from .._support.conformal import conformal_widths
from .._support.typing import Array
from .covariances import rounded
from .features import Features
from .gaussian_process import Process, Tick, require_room
from .network import Network

# The overall error counts as much as this many simulated signals do at one vertex.
_POOLED_DRAWS = 2
# Each class counts as seen this many times more, since a few vertices misjudge their shares.
_EVEN_PRIOR = 3
# The prior of the inverse temperature: its median, and the spread of its logarithm.
_SHARPNESS, _SHARPNESS_SPREAD = 4.0, 0.5


class Values(NamedTuple):
    mean: Array
    std: Array
    #: The sizes of the held-out errors, each over its `std`.
    scores: Array
    error: float
    kernel_weights: dict[str, float]


def fit_values(W: Any, values: Array, features: Features | None, tick: Tick) -> Values:
    """`values` has NaN where a vertex is not known."""
    is_known = ~np.isnan(values)
    unit = np.abs(values[is_known]).max() or 1
    level, spread = unit * np.mean(values[is_known] / unit), unit * np.std(values[is_known] / unit)
    if spread <= 1e-14 * unit:
        return Values(
            np.where(is_known, values, level),
            np.zeros(len(values)),
            np.zeros(0),
            0.0,
            {"noise": 1.0},
        )
    standard = rounded(np.round((values - level) / spread, 9))
    network = Network.of(W, standard, features)
    standard = standard[network.order, np.newaxis]
    known = np.flatnonzero(is_known[network.order])
    process = Process.fit(network, known, standard[known], tick)
    signals = np.hstack([standard, process.simulate(known)])
    found = process.predict(known, signals[known], tick, 1)

    misses = found.held_mean - signals[found.held]
    typical = np.mean(misses[:, 1:] ** 2)

    def variance(errors: Array) -> Array:
        return (np.sum(errors**2, axis=1) + _POOLED_DRAWS * typical) / (
            errors.shape[1] + _POOLED_DRAWS
        )

    errors = np.abs(misses[:, 0]) * _optimism(len(known))
    scores = errors / np.sqrt(variance(misses[:, 1:]))
    scale = np.sqrt(np.mean(scores**2)) + 1e-300
    std = (scale * np.sqrt(variance(found.mean[:, 1:] - signals[:, 1:]))).clip(
        max=np.ptp(standard[known])
    )
    mean, std = network.restore(np.column_stack([found.mean[:, 0], std])).T
    return Values(
        np.where(is_known, values, level + spread * mean),
        np.where(is_known, 0, spread * std),
        np.sort(scores / scale),
        float(spread * np.sqrt(np.mean(errors**2))),
        process.explain(found.shares),
    )


def half_width(scores: Array, level: float) -> float:
    """An interval's, in standard errors. Few scores give way to Student's distribution."""
    count, scores = len(scores), np.append(0, scores)
    student = special.stdtrit(max(1, count), (1 + level) / 2)
    shares = np.arange(count + 1) / (count + 1)
    return float(conformal_widths(level, shares, scores, count, student, max(scores[-1], student)))


def fit_classes(
    W: Any, codes: Array, features: Features | None, tick: Tick
) -> tuple[Array, dict[str, float]]:
    """Return probabilities and the kernels' weights. `codes` has -1 for no class."""
    is_known = codes >= 0
    counts = np.bincount(codes[is_known])
    if len(counts) == 1:
        return np.ones((len(codes), 1)), {"noise": 1.0}
    require_room(W, int(counts.sum()), len(counts))
    network = Network.of(W, np.where(is_known, codes, np.nan), features)
    known = np.flatnonzero(is_known[network.order])
    ordered, usual = codes[network.order], counts / counts.sum()
    spread = np.sqrt(np.mean(usual * (1 - usual)))
    values = (np.equal.outer(ordered[known], np.arange(len(counts))) - usual) / spread
    process = Process.fit(network, known, values, tick)
    found = process.predict(known, values, tick, len(counts))

    usual = (counts + _EVEN_PRIOR) / np.sum(counts + _EVEN_PRIOR)
    sharpness = _temperature(spread * found.held_mean, ordered[found.held], usual)
    probabilities = special.softmax(
        _logits(spread * network.restore(found.mean), usual, sharpness), axis=1
    )
    probabilities[is_known] = np.equal.outer(codes[is_known], np.arange(len(counts)))
    return probabilities, process.explain(found.shares)


def _logits(departures: Array, usual: Array, sharpness: float) -> Array:
    """Where nothing departs from the usual shares of the classes, those are the probabilities."""
    return np.log(usual) + sharpness * departures


def _temperature(departures: Array, codes: Array, usual: Array) -> float:
    """Temperature scaling. Its prior keeps a few held-out vertices from deciding all or nothing."""

    def loss(log: float) -> float:
        logits = special.log_softmax(_logits(departures, usual, np.exp(log)), axis=1)
        return (log - np.log(_SHARPNESS)) ** 2 / (2 * _SHARPNESS_SPREAD**2) - logits[
            np.arange(len(codes)), codes
        ].sum()

    return float(np.exp(optimize.minimize_scalar(loss, bounds=(-3, 5)).x))


def _optimism(n_known: int) -> float:
    """Held-out vertices helped to weigh the models, so their errors are too small by about this."""
    return 1 + 2 / n_known
