"""From readings to the estimate: set faults aside, standardise, fill the gaps, shrink, and undo."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._support.typing import Array
from .domain import Domain
from .faults.outliers import find_outliers, natural_bounds
from .faults.stations import Gauge, relative_noise
from .gaps.candidates import Setting
from .gaps.filling import Filling, fill_gaps
from .gaps.lagged import Travelling
from .gaps.prediction import interpolate
from .gaps.spectral import Spectral
from .judging.calibration import NORMAL_WIDTHS
from .models.frames import Frame, on_axis
from .models.periods import find_periods
from .models.power import PowerTransform
from .models.travel import LEAST_STEPS
from .noise.bandlimit import best_bandlimit
from .noise.level import LEAST_READINGS, estimate_noise, refine_noise
from .noise.shrinkage import Choice, Shrinkage
from .noise.travelling import fit_travel

# The least noise that is modelled, as a share of the data's spread.
_NOISE_FLOOR = 1e-6
# Above this size of factor, no basis is computed just to report the noise level.
_QUICK_FACTOR = 1000
_DOMINANT = 0.6

Tick = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class Options:
    """`sigma` is one level, one for each station, or None. Without an `estimator`, readings stay."""

    sigma: float | Array | None
    estimator: str | None
    #: None asks for a search.
    periods: tuple[int, ...] | None
    #: For each side, a number, one for each station, or None.
    bounds: tuple[float | Array | None, float | Array | None]
    replace_outliers: bool


@dataclass(eq=False)
class Restoration:
    """Arrays are stations x steps, but `noise`, `low` and `high` have one value for each station."""

    values: Array
    std: Array
    noise: Array
    sigma: float = 0.0
    widths: Array = field(default_factory=NORMAL_WIDTHS.copy)
    choice: Choice = field(default_factory=lambda: Choice(np.zeros(0), 0, {"unchanged": 1.0}))
    periods: tuple[int, ...] = ()
    transform: str = "none"
    travel: dict[str, float] | None = None
    fill_weights: dict[str, float] = field(default_factory=dict)
    is_noise_visible: bool = True
    outliers: Array = field(init=False)
    uninformed: Array = field(init=False)
    low: Array = field(init=False)
    high: Array = field(init=False)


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
        # What is a very noisy station's own was lost with its noise.
        lost = np.sqrt(gauge.noisiness**2 - 1) * result.noise
        is_exact = options.estimator is None
        lost = lost if is_exact else lost / math.sqrt(domain.n_steps) + result.noise * (lost > 0)
        result.std = gain * np.hypot(result.std, lost[:, np.newaxis])
        result.noise = result.noise * gauge.gain * gauge.noisiness
        result.outliers = outliers
        result.low, result.high = (
            np.broadcast_to(found if given is None else given, len(series))
            for given, found in zip(options.bounds, natural_bounds(sound), strict=True)
        )
        result.values = result.values.clip(result.low[:, np.newaxis], result.high[:, np.newaxis])

        is_true = np.broadcast_to(is_exact or np.asarray(options.sigma) == 0, len(series))[
            :, np.newaxis
        ]
        kept = ~np.isnan(sound) & is_true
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
            result = _restore_standard(shrinkage, data[np.ix_(*orders)], noise, options, tick)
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


def _restore_standard(
    shrinkage: Shrinkage, data: Array, noise: Array | None, options: Options, tick: Tick
) -> Restoration:
    """Restore data that is centred and scaled. `noise` is each station's level, if known."""
    domain, missing = shrinkage.domain, np.isnan(data)
    series = domain.series(data)
    floor = _NOISE_FLOOR * float(np.nanstd(data))
    needs_basis = options.estimator is not None or max(data.shape) <= _QUICK_FACTOR

    def noise_level(complete: Array) -> float:
        if noise is not None:
            return max(floor, float(np.median(noise)))
        if needs_basis:
            return max(
                floor, estimate_noise(complete, domain, shrinkage.frame(), shrinkage.bands())
            )
        return max(
            floor,
            estimate_noise(complete, domain, Frame.at(domain.topology, largest=_QUICK_FACTOR)),
        )

    result = Restoration(series, np.zeros(series.shape), np.zeros(len(series)))
    fill_share = float(missing.any()) * (0.7 if options.estimator else 1)
    filling = None
    if missing.any():
        setting = _settle(shrinkage, series, noise, options.periods, noise_level)
        filling = fill_gaps(setting, data, lambda step: tick(fill_share * step))
        result.values, result.std = domain.series(filling.mean), domain.series(filling.std)
        result.widths, result.fill_weights = filling.widths, filling.weights
        result.periods, result.transform = setting.periods, setting.transform.name

    level, deviation = _level_and_draw(domain, data, filling, noise_level)
    complete = domain.from_series(result.values)
    if noise is None and options.estimator:
        level, result.is_noise_visible = refine_noise(complete + deviation, shrinkage, level)
    result.sigma = level
    result.noise = level * relative_noise(domain, series) if noise is None else noise
    if options.estimator and (noise is None or noise.any()):
        _remove_noise(
            shrinkage, complete, deviation, missing, options.estimator, noise is None, result
        )
    if domain.n_steps >= LEAST_STEPS:
        result.travel = _describe_travel(domain, complete + deviation, filling, result.noise)
    tick(1 - fill_share)
    return result


def _settle(
    shrinkage: Shrinkage,
    series: Array,
    noise: Array | None,
    periods: tuple[int, ...] | None,
    noise_level: Callable[[Array], float],
) -> Setting:
    domain, transform = shrinkage.domain, PowerTransform()
    if domain.n_steps >= LEAST_STEPS:
        transform = PowerTransform.fit(series)
        if periods is None:
            periods = find_periods(interpolate(transform.forward(series)), ~np.isnan(series))
    return Setting(domain, periods or (), transform, noise, shrinkage.frame, noise_level)


def _level_and_draw(
    domain: Domain, data: Array, filling: Filling | None, noise_level: Callable[[Array], float]
) -> tuple[float, Array]:
    """Return the noise level, and what makes the filled record a plausible noisy one."""
    if filling is None:
        return noise_level(data), np.zeros(data.shape)
    rng, missing = np.random.default_rng(0), np.isnan(data)
    travel, spectral = (filling.predictors.get(name) for name in ("travel", "spectral"))
    # The model that predicts best is the best judge of what is noise.
    if isinstance(travel, Travelling) and filling.weights["travel"] > _DOMINANT:
        deviation = domain.from_series(travel.draw) - filling.mean
        level = min(noise_level(filling.mean + deviation), float(np.median(travel.noise)))
        return max(level, _NOISE_FLOOR), deviation
    if isinstance(spectral, Spectral) and spectral.model:
        return spectral.sigma, spectral.model.draw(np.where(missing, np.nan, 0), rng)
    white, level = rng.standard_normal(data.shape) * missing, noise_level(filling.mean)
    for _ in range(3):  # filled entries lack noise, which would bias its estimate
        level = noise_level(filling.mean + level * white)
    return level, level * white


def _remove_noise(
    shrinkage: Shrinkage,
    complete: Array,
    deviation: Array,
    missing: Array,
    estimator: str,
    is_level_estimated: bool,
    result: Restoration,
) -> None:
    domain = shrinkage.domain
    unit = np.full(domain.shape, result.sigma)
    for axis, scales in shrinkage.scales.items():
        unit = unit * on_axis(scales, axis, unit.ndim)

    def shrink(data: Array) -> Choice:
        if estimator == "bandlimit":
            return best_bandlimit(domain.topology, data / unit)
        return shrinkage(data / unit, adaptive=estimator == "adaptive")

    # SURE needs white noise everywhere, so the gaps get a draw of it, and then its opposite.
    choices = [shrink(complete + sign * deviation) for sign in ((1, -1) if missing.any() else (1,))]
    values = np.mean([choice.values for choice in choices], axis=0)
    between_draws = np.mean((choices[0].values - values)[~missing] ** 2)
    # Removing the mean costs one mode.
    risk = max(np.mean([c.risk for c in choices]), 0) + between_draws + domain.n_columns / unit.size

    explained = np.sum((values - values.mean())[~missing] ** 2)
    n_readings = np.count_nonzero(~missing)
    if (
        is_level_estimated
        and n_readings >= LEAST_READINGS
        and explained < min(20, 0.05 * n_readings)
    ):
        result.is_noise_visible = False  # nothing in the readings follows the graph
        return
    result.choice = choices[0]
    result.values = domain.series(unit * values)
    result.std = _without_noise(result.std / domain.series(unit), risk) * domain.series(unit)


def _without_noise(std: Array, risk: float) -> Array:
    """Turn errors about readings into errors about the clean signal, in units of the noise.

    A filled entry is known no better than a read one, whose mean squared error is `risk`. Held-out
    readings show more than that only if it stands out from their own noise.
    """
    excess = np.maximum(std**2 - 1 - risk, 0)
    if excess.any():
        doubt = math.sqrt(30 / std.size)
        shown = np.mean(std[std > 0] ** 2) - 1 - risk
        excess *= math.sqrt(max(max(shown, 0) ** 2 - doubt**2, 0)) / np.mean(excess[std > 0])
    return np.sqrt(risk + excess)


def _describe_travel(
    domain: Domain, complete: Array, filling: Filling | None, noise: Array
) -> dict[str, float]:
    fitted = filling.predictors.get("travel") if filling else None
    if isinstance(fitted, Travelling) and fitted.model:
        shares = fitted.model.summary()
    else:
        series = domain.series(complete)
        shares = fit_travel(domain, series - series.mean(axis=1, keepdims=True), None)[0].summary()
    return shares | {"angle": math.degrees(math.atan2(shares["along"], shares["stay"]))}


def _scales_along_an_axis(domain: Domain, noise: Array) -> dict[int, Array]:
    """Each station's noise over the median, along the one axis of stations; nothing if even."""
    typical = np.median(noise)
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
