"""From a complete record to its estimate: standardise, find the noise level, shrink, and undo."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..._utils.typing import Array
from .._models.travel import LEAST_STEPS
from .bandlimit import best_bandlimit
from .domain import Domain
from .frames import Frame, on_axis
from .noise_level import LEAST_READINGS, estimate_noise, refine_noise
from .odd_stations import Gauge, relative_noise
from .shrinkage import Choice, Shrinkage
from .travel_smoother import fit_travel

# The least noise that is modelled, as a share of the data's spread.
_NOISE_FLOOR = 1e-6
# Above this size of factor, no basis is computed just to report the noise level.
_LARGEST_REPORTED = 1000


@dataclass(eq=False)
class Denoised:
    """Arrays are stations x steps, but `noise` has one value a station."""

    values: Array
    std: Array
    noise: Array
    sigma: float = 0.0
    choice: Choice = field(default_factory=lambda: Choice(np.zeros(0), 0, {"unchanged": 1.0}))
    travel: dict[str, float] | None = None
    is_noise_visible: bool = True


class Denoiser:
    """Denoises records on one graph, and keeps its bases from one to the next."""

    def __init__(self) -> None:
        self._key: object = None
        self._shrinkage: Shrinkage | None = None

    def __call__(
        self,
        domain: Domain,
        complete: Array,
        std: Array,
        noise: Array | None,
        estimator: str | None,
    ) -> Denoised:
        """`std` is 0 but for fills. Without an `estimator`, the noise is only described."""
        gauge = Gauge.fit(domain, complete, std > 0)
        offset = domain.series(np.broadcast_to(_column_means(domain, gauge.calmed), domain.shape))
        spread = float(np.abs(gauge.calmed - offset).max())
        if spread <= 8 * np.finfo(float).eps * np.abs(offset).max():  # constant, up to rounding
            return Denoised(complete, std, 0 * gauge.gain if noise is None else noise)

        orders = domain.canonical_order(domain.from_series((gauge.calmed - offset) / spread))
        numbers = domain.from_series(np.arange(complete.size).reshape(complete.shape))
        stations = domain.series(numbers[np.ix_(*orders)])[:, 0] // domain.n_steps
        back, is_even = np.argsort(stations), noise is None or np.ptp(noise) == 0
        in_line = None
        if noise is not None:
            in_line = (noise if is_even else noise / gauge.loudness)[stations] / spread
        shrinkage = self._shrinkage_for(domain, orders, in_line, estimator)

        def standard(series: Array) -> Array:
            return domain.from_series(((series - offset) / spread)[stations])

        errors = (std / gauge.loudness[:, np.newaxis])[stations] / spread
        level, drawn = _noise_level(
            shrinkage, standard(gauge.calmed), domain.from_series(errors), in_line, estimator
        )
        if estimator and is_even and not gauge.is_plain:
            views = [(standard(series) + drawn) / level for series in (complete, gauge.calmed)]
            if not gauge.pays(*map(shrinkage.quick_risk, views)):
                gauge = Gauge.plain(complete)
        data = standard(gauge.calmed)
        errors = (std / gauge.gain[:, np.newaxis])[stations] / spread
        result = _denoise(shrinkage, data, drawn, errors, level, in_line, estimator)

        result = replace(
            result,
            values=offset + spread * result.values[back],
            std=spread * result.std[back],
            noise=spread * result.noise[back],
            sigma=spread * result.sigma,
        )
        return _in_own_units(result, gauge, complete, std, noise)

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


def _in_own_units(
    result: Denoised, gauge: Gauge, complete: Array, std: Array, given: Array | None
) -> Denoised:
    gain, assumed = gauge.gain[:, np.newaxis], result.noise * gauge.loudness
    # A very noisy station was calmed. It has lost what was its own, and its level is a mean of
    # noisy readings.
    lost = np.sqrt(gauge.noisiness**2 - 1) * result.noise
    lost = np.where(lost > 0, result.noise + lost / math.sqrt(complete.shape[1]), 0)
    values = gauge.offset[:, np.newaxis] + gain * result.values
    errors = gain * np.hypot(result.std, lost[:, np.newaxis])
    if given is None:
        return replace(result, values=values, std=errors, noise=assumed)
    # A station that is known to have less noise than was removed gets the rest back.
    share = np.minimum(1, given / np.where(assumed > 0, assumed, np.inf))[:, np.newaxis] ** 2
    share[assumed == 0] = 1
    errors = np.sqrt(share * errors**2 + (1 - share) * np.maximum(given[:, np.newaxis], std) ** 2)
    return replace(result, values=complete + share * (values - complete), std=errors, noise=given)


def _noise_level(
    shrinkage: Shrinkage, data: Array, std: Array, noise: Array | None, estimator: str | None
) -> tuple[float, Array]:
    """Return the level, and a draw of such noise for the filled entries, which lack their own."""
    domain, floor = shrinkage.domain, _NOISE_FLOOR * float(data.std())
    white = np.random.default_rng(0).standard_normal(data.shape) * (std > 0)
    if noise is not None:
        level = max(floor, _typical(noise))
        return level, level * white * _relative_levels(shrinkage)
    if estimator or max(data.shape) <= _LARGEST_REPORTED:
        frame, bands = shrinkage.frame(), shrinkage.bands()
    else:
        frame, bands = Frame.at(domain.topology, largest=_LARGEST_REPORTED), None
    level = estimate_noise(data, domain, frame, bands)
    if std.any():
        level /= math.sqrt(np.mean(std == 0))
        # A fill also repeats some of its neighbours' noise, so it needs a little more than theirs.
        level = estimate_noise(data + std.clip(level, 1.3 * level) * white, domain, frame, bands)
    return max(floor, level), level * white


def _denoise(
    shrinkage: Shrinkage,
    data: Array,
    drawn: Array,
    std: Array,
    level: float,
    noise: Array | None,
    estimator: str | None,
) -> Denoised:
    """Work on data that is centred and scaled."""
    domain, is_visible = shrinkage.domain, True
    series, is_read = domain.series(data), domain.from_series(std == 0)
    if noise is None and estimator:
        refined, is_visible = refine_noise(data + drawn, shrinkage, level)
        level, drawn = refined, drawn * refined / level
    levels = (
        level * relative_noise(domain, np.where(std > 0, np.nan, series))
        if noise is None
        else noise
    )
    result = Denoised(series, std, levels, level, is_noise_visible=is_visible)
    if domain.n_steps >= LEAST_STEPS:
        noisy = domain.series(data + drawn)
        result.travel = fit_travel(domain, noisy - noisy.mean(axis=1, keepdims=True), None)[
            0
        ].summary()
    if not estimator or not levels.any():
        return result
    unit = np.broadcast_to(level * _relative_levels(shrinkage), data.shape)

    def shrink(noisy: Array) -> Choice:
        if estimator == "bandlimit":
            return best_bandlimit(domain.topology, noisy / unit)
        return shrinkage(noisy / unit, adaptive=estimator == "adaptive")

    # SURE needs white noise everywhere, so the gaps get a draw of it, and then its opposite.
    choices = [shrink(data + sign * drawn) for sign in ((1,) if is_read.all() else (1, -1))]
    values = np.mean([choice.values for choice in choices], axis=0)
    between_draws = np.mean((choices[0].values - values)[is_read] ** 2)
    # Removing the mean costs one mode.
    risk = max(np.mean([c.risk for c in choices]), 0) + between_draws + domain.n_columns / unit.size

    explained, n_readings = np.sum((values - values.mean())[is_read] ** 2), is_read.sum()
    if noise is None and n_readings >= LEAST_READINGS and explained < min(20, 0.05 * n_readings):
        return replace(result, is_noise_visible=False)  # nothing in the readings follows the graph
    errors = _without_noise(std / domain.series(unit), risk) * domain.series(unit)
    return replace(result, values=domain.series(unit * values), std=errors, choice=choices[0])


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


def _typical(noise: Array) -> float:
    """The median level of the stations that have any noise."""
    return float(np.median(noise[noise > 0])) if noise.any() else 0.0


def _relative_levels(shrinkage: Shrinkage) -> Array:
    ndim = len(shrinkage.domain.shape)
    return np.asarray(math.prod(on_axis(s, axis, ndim) for axis, s in shrinkage.scales.items()))


def _scales_along_an_axis(domain: Domain, noise: Array) -> dict[int, Array]:
    """Each station's noise over the median, along the one axis of stations; nothing if even."""
    typical = _typical(noise)
    if not typical or np.ptp(noise) <= 1e-9 * typical:
        return {}
    axis = domain.space_axes[0]
    levels = np.moveaxis(domain.from_series(noise[:, np.newaxis]), axis, 0)
    return {axis: (levels.reshape(len(levels), -1)[:, 0] / typical).clip(min=1e-3)}


def _column_means(domain: Domain, series: Array) -> Array:
    return domain.from_series(series).reshape(-1, domain.n_columns).mean(axis=0)
