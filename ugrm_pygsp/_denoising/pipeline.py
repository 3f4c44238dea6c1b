"""From readings to the estimate: standardise, fill the gaps, shrink, and undo."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._operator import Factor, Topology, parameters_at
from .._support.typing import Array
from .bandlimit import best_bandlimit
from .frames import LAPLACIAN_ANGLE, other_axes
from .gaps import fill_gaps, uninformed_entries
from .noise import estimate_noise
from .result import DenoisingResult
from .shrinkage import Choice, Shrinkage

ESTIMATORS = ("adaptive", "wiener", "bandlimit")

# The least noise that is modelled, as a share of the data's spread.
_NOISE_FLOOR = 1e-6


def restore(
    topology: Topology, readings: Array, sigma: float | None, estimator: str
) -> DenoisingResult:
    """Denoise real readings of shape (*factor sizes, batch), with NaN in their gaps."""
    missing = np.isnan(readings)
    uninformed = uninformed_entries(topology, missing) if missing.any() else missing
    offset = _column_means(readings)
    spread = float(np.nanmax(np.abs(readings - offset)))
    if spread <= 8 * np.finfo(float).eps * np.abs(offset).max():  # constant, up to rounding
        choice = Choice(np.zeros(readings.shape), 0, LAPLACIAN_ANGLE, {"unchanged": 1.0})
        level, fill_risk = 0.0, 0.0
    else:
        data = (readings - offset) / spread
        order = _canonical_order(topology, data)
        renumbered = Topology(tuple(map(_renumber, topology.factors, order)))
        choice, level, fill_risk = _estimate(
            renumbered, data[np.ix_(*order)], None if sigma is None else sigma / spread, estimator
        )
        choice = replace(choice, values=choice.values[np.ix_(*map(np.argsort, order))])

    signal = np.where(uninformed, offset, offset + spread * choice.values)
    if sigma == 0:
        signal = np.where(missing, signal, readings)
    share = missing.mean()
    risk = (1 - share) * choice.risk + share * fill_risk
    axes = range(len(topology.factors))
    return DenoisingResult(
        signal,
        level * spread if sigma is None else sigma,
        spread * math.sqrt(risk),
        spread * math.sqrt(fill_risk) if share else None,
        *parameters_at(choice.angle),
        tuple(choice.strengths.get(axis, 0.0) for axis in axes),
        tuple(choice.exponents.get(axis, 0.0) for axis in axes),
        choice.weights,
        choice.bandwidth,
        uninformed,
    )


def _estimate(
    topology: Topology, data: Array, sigma: float | None, estimator: str
) -> tuple[Choice, float, float]:
    """Return the choice in the units of `data`, the noise level, and the filled entries' risk."""
    shrinkage, missing = Shrinkage(topology), np.isnan(data)
    floor = _NOISE_FLOOR * float(np.nanstd(data))

    def noise_level(complete: Array) -> float:
        if sigma is None:
            return max(floor, estimate_noise(complete, shrinkage.frame, shrinkage.bands))
        return max(floor, sigma)

    def shrink(complete: Array, level: float) -> Choice:
        if estimator == "bandlimit":
            choice = best_bandlimit(topology, complete / level)
        else:
            choice = shrinkage(complete / level, adaptive=estimator == "adaptive")
        # Removing the mean costs one mode.
        risk = max(choice.risk, 0) + data.shape[-1] / data.size
        return replace(choice, values=level * choice.values, risk=level**2 * risk)

    if not missing.any():
        level = noise_level(data)
        return shrink(data, level), level, 0.0

    # SURE needs white noise everywhere, so the gaps get a draw of it, and then its opposite.
    filling = fill_gaps(topology, shrinkage.frame, data, noise_level)
    plus, minus = (shrink(filling.mean + s * filling.deviation, filling.sigma) for s in (1, -1))
    values = (plus.values + minus.values) / 2
    between_draws = np.mean(((plus.values - minus.values)[~missing] / 2) ** 2)
    risk = (plus.risk + minus.risk) / 2 + between_draws
    # A filled entry is known no better than one that was read.
    return replace(plus, values=values, risk=risk), filling.sigma, max(filling.risk, risk)


def _column_means(readings: Array) -> Array:
    """The mean of each signal of the batch; for one without readings, the mean of all."""
    columns = readings.reshape(-1, readings.shape[-1])
    counts = np.count_nonzero(~np.isnan(columns), axis=0)
    return np.where(counts, np.nansum(columns, axis=0) / counts.clip(min=1), np.nanmean(columns))


def _canonical_order(topology: Topology, data: Array) -> list[Array]:
    """Order each factor's vertices by their data, so that their numbers cannot sway the result.

    Numbers would otherwise decide how ties are broken, and which readings are held out.
    """
    orders = []
    for axis, factor in enumerate(topology.factors):
        energy = np.nansum(data**2, axis=other_axes(axis, data.ndim))
        keys = [*factor.absolute_sums, energy]
        rounded = [np.round(key / (key.max() or 1), 10) for key in keys]
        orders.append(np.arange(factor.size) if factor.is_sequence else np.lexsort(rounded))
    return orders


def _renumber(factor: Factor, order: Array) -> Factor:
    return Factor(factor.links[order][:, order].sorted_indices(), factor.loops[order])
