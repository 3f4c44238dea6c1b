"""Fill the gaps of standardised data, find its noise level, and remove that noise."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._support.typing import Array
from .domain import Domain
from .faults.stations import relative_noise
from .gaps.candidates import Setting
from .gaps.filling import Filling, fill_gaps
from .gaps.lagged import Travelling
from .gaps.prediction import interpolate
from .gaps.spectral import Spectral
from .models.frames import Frame, on_axis
from .models.periods import find_periods
from .models.power import PowerTransform
from .models.travel import LEAST_STEPS
from .noise.bandlimit import best_bandlimit
from .noise.level import LEAST_READINGS, estimate_noise, refine_noise
from .noise.shrinkage import Choice, Shrinkage
from .noise.travelling import fit_travel
from .restoration import Options, Restoration, Tick

# The least noise that is modelled, as a share of the data's spread.
_NOISE_FLOOR = 1e-6
# Above this size of factor, no basis is computed just to report the noise level.
_QUICK_FACTOR = 1000
# A predictor with this share of the fill also sets the noise level.
_DOMINANT = 0.6


def restore_standard(
    shrinkage: Shrinkage, data: Array, noise: Array | None, options: Options, tick: Tick
) -> Restoration:
    """Restore data that is centred and scaled. `noise` is each station's level, if known."""
    domain, missing = shrinkage.domain, np.isnan(data)
    series = domain.series(data)
    floor = _NOISE_FLOOR * float(np.nanstd(data))
    needs_basis = options.estimator is not None or max(data.shape) <= _QUICK_FACTOR

    def noise_level(complete: Array) -> float:
        if noise is not None:
            return max(floor, typical_noise(noise))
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


def typical_noise(noise: Array) -> float:
    """The median level of the stations that have any noise."""
    return float(np.median(noise[noise > 0])) if noise.any() else 0.0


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
