"""From readings to the estimate: set faults aside, standardise, restore, and undo."""

from __future__ import annotations

import math

import numpy as np

from .._support.typing import Array
from .domain import Domain
from .faults.outliers import find_outliers, natural_bounds
from .faults.stations import Gauge
from .noise.shrinkage import Shrinkage
from .restoration import Options, Restoration, Tick
from .standard import restore_standard, typical_noise


class Restorer:
    """Restores records on one graph, and keeps its bases from one to the next."""

    def __init__(self) -> None:
        self._key: object = None
        self._shrinkage: Shrinkage | None = None

    def __call__(
        self, domain: Domain, readings: Array, options: Options, tick: Tick
    ) -> Restoration:
        """Restore real readings of shape `domain.shape`. The arguments of `tick` add up to 1."""
        series = domain.series(readings)
        outliers = find_outliers(domain, series)
        sound = np.where(outliers, np.nan, series)
        gauge = Gauge.fit(domain, sound)
        result = self._restore_in_line(domain, gauge, options, tick)

        gain = gauge.gain[:, np.newaxis]
        result.values = gauge.offset[:, np.newaxis] + gain * result.values
        is_exact = options.estimator is None
        # A very noisy station was calmed. Its next reading would have that noise again; its clean
        # signal has lost what was its own, and its level is a mean of noisy readings.
        lost = np.sqrt(gauge.noisiness**2 - 1) * result.noise
        if not is_exact:
            lost = np.where(lost > 0, result.noise + lost / math.sqrt(domain.n_steps), 0)
        result.std = gain * np.hypot(result.std, lost[:, np.newaxis])
        result.noise = result.noise * gauge.gain * gauge.noisiness
        result.outliers = outliers
        result.low, result.high = (
            np.broadcast_to(found if given is None else given, len(series))
            for given, found in zip(options.bounds, natural_bounds(sound), strict=True)
        )
        result.values = result.values.clip(result.low[:, np.newaxis], result.high[:, np.newaxis])

        is_noiseless = np.broadcast_to(np.asarray(options.sigma) == 0, len(series))
        kept = ~np.isnan(sound) & (is_noiseless | is_exact)[:, np.newaxis]
        result.std[kept] = 0
        if not options.replace_outliers:
            misses = np.hypot(result.std, series - result.values)
            result.std[outliers] = 0 if is_exact else misses[outliers]
            kept |= outliers
        result.values[kept] = series[kept]
        return result

    def _restore_in_line(
        self, domain: Domain, gauge: Gauge, options: Options, tick: Tick
    ) -> Restoration:
        """Remove the unit, the offset and the vertices' numbering, restore, and put them back."""
        readings = domain.from_series(gauge.calmed)
        offset = _column_means(readings)
        spread = float(np.nanmax(np.abs(readings - offset)))
        sigma = options.sigma
        if isinstance(sigma, np.ndarray):
            sigma = sigma / (gauge.gain * gauge.noisiness)
        noise = None if sigma is None else np.broadcast_to(sigma, len(gauge.gain))
        uninformed = domain.series(domain.uninformed(np.isnan(readings)))
        means = domain.series(np.broadcast_to(offset, domain.shape))

        if spread <= 8 * np.finfo(float).eps * np.abs(offset).max():  # constant, up to rounding
            tick(1)
            result = Restoration(
                means.copy(), np.zeros(means.shape), 0 * gauge.gain if noise is None else noise
            )
        else:
            data = (readings - offset) / spread
            orders = domain.canonical_order(data)
            numbers = domain.from_series(np.arange(means.size).reshape(means.shape))
            stations = domain.series(numbers[np.ix_(*orders)])[:, 0] // domain.n_steps
            noise = None if noise is None else noise[stations] / spread
            shrinkage = self._shrinkage_for(domain, orders, noise, options.estimator)
            result = restore_standard(shrinkage, data[np.ix_(*orders)], noise, options, tick)
            back = np.argsort(stations)
            result.values = means + spread * np.where(uninformed, 0, result.values[back])
            result.std = spread * np.where(uninformed, np.nanstd(data), result.std[back])
            result.noise, result.sigma = spread * result.noise[back], spread * result.sigma
        result.uninformed = uninformed
        return result

    def _shrinkage_for(
        self, domain: Domain, orders: list[Array], noise: Array | None, estimator: str | None
    ) -> Shrinkage:
        ordered = domain.renumbered(orders)
        if estimator != "bandlimit":
            ordered = ordered.with_plain_time()
        scales = {} if noise is None else _scales_along_an_axis(ordered, noise)
        key = domain.n_columns, [a.tobytes() for a in (*orders, *scales.values())]
        if self._shrinkage is None or key != self._key:
            self._key, self._shrinkage = key, Shrinkage(ordered, scales)
        return self._shrinkage


def _scales_along_an_axis(domain: Domain, noise: Array) -> dict[int, Array]:
    """Each station's noise over the median, along the one axis of stations; nothing if even."""
    typical = typical_noise(noise)
    if not typical or np.ptp(noise) <= 1e-9 * typical:
        return {}
    axis = domain.space_axes[0]
    levels = np.moveaxis(domain.from_series(noise[:, np.newaxis]), axis, 0)
    return {axis: (levels.reshape(len(levels), -1)[:, 0] / typical).clip(min=1e-3)}


def _column_means(readings: Array) -> Array:
    """The mean of each signal of the batch; for one without readings, the mean of all."""
    columns = readings.reshape(-1, readings.shape[-1])
    counts = np.count_nonzero(~np.isnan(columns), axis=0)
    return np.where(counts, np.nansum(columns, axis=0) / counts.clip(min=1), np.nanmean(columns))
