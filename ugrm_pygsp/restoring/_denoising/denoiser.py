"""Denoise a complete record: standardise, estimate the noise level, shrink, and transform back."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..._utils.typing import Array
from .._models.travel import MIN_VAR_STEPS
from .bandlimit import best_bandlimit
from .domain import Domain
from .noise_level import MIN_OBSERVATIONS, estimate_noise, refine_noise
from .product_basis import ProductBasis
from .shrinkage import Selection, Shrinkage
from .station_scaling import StationScaling, relative_noise
from .var_smoother import fit_travel

# The smallest noise level, relative to the data's standard deviation. It keeps their ratio finite.
_NOISE_FLOOR = 1e-6
# If the noise level is only reported, larger factors are not worth an SVD.
_MAX_REPORT_SIZE = 1000


@dataclass(eq=False)
class Denoised:
    """The estimate and its standard error, as stations x steps, and each station's `noise`."""

    values: Array
    std: Array
    noise: Array
    sigma: float = 0.0
    choice: Selection = field(default_factory=lambda: Selection(np.zeros(0), 0, {"unchanged": 1.0}))
    travel: dict[str, float] | None = None
    is_noise_visible: bool = True


class Denoiser:
    """Denoises records on one graph, and caches its bases between calls."""

    def __init__(self) -> None:
        self._key: object = None
        self._shrinkage: Shrinkage | None = None

    def __call__(
        self, domain: Domain, filled: Array, std: Array, noise: Array | None, estimator: str | None
    ) -> Denoised:
        """Denoise `filled`. `std` is the standard error of imputed values, and 0 elsewhere.

        `noise` is each station's level, if known. Without an `estimator`, the data stays unchanged,
        and only the noise level and the travel model are estimated.
        """
        scaling = StationScaling.fit(domain, filled, std > 0)
        means = domain.from_series(scaling.corrected).reshape(-1, domain.n_columns).mean(axis=0)
        offset = domain.series(np.broadcast_to(means, domain.shape))
        scale = float(np.abs(scaling.corrected - offset).max())
        if scale <= 8 * np.finfo(float).eps * np.abs(offset).max():  # constant, up to rounding
            return Denoised(filled, std, 0 * scaling.gain if noise is None else noise)

        orders = domain.canonical_order(domain.from_series((scaling.corrected - offset) / scale))
        indices = domain.from_series(np.arange(filled.size).reshape(filled.shape))
        stations = domain.series(indices[np.ix_(*orders)])[:, 0] // domain.n_steps
        inverse, is_uniform = np.argsort(stations), noise is None or np.ptp(noise) == 0
        scaled_noise = None
        if noise is not None:
            scaled_noise = (noise if is_uniform else noise / scaling.noise_ratio)[stations] / scale
        shrinkage = self._shrinkage_for(domain, orders, scaled_noise, estimator)

        def standardise(series: Array) -> Array:
            return domain.from_series(((series - offset) / scale)[stations])

        data = standardise(scaling.corrected)
        errors = domain.from_series((std / scaling.noise_ratio[:, np.newaxis])[stations] / scale)
        level, added_noise = _noise_level(shrinkage, data, errors, scaled_noise, estimator)
        if estimator and is_uniform and not scaling.is_identity:
            views = [(x + added_noise) / level for x in (standardise(filled), data)]
            if not scaling.improves_risk(*map(shrinkage.baseline_risk, views)):
                scaling, data = StationScaling.identity(filled), standardise(filled)
        errors = (std / scaling.gain[:, np.newaxis])[stations] / scale
        result = _denoise(shrinkage, data, added_noise, errors, level, scaled_noise, estimator)

        result.values = offset + scale * result.values[inverse]
        result.std, result.noise = scale * result.std[inverse], scale * result.noise[inverse]
        result.sigma *= scale
        return _undo_scaling(result, scaling, filled, std, noise)

    def _shrinkage_for(
        self, domain: Domain, orders: list[Array], noise: Array | None, estimator: str | None
    ) -> Shrinkage:
        ordered = domain.renumbered(orders)
        if estimator != "bandlimit":
            ordered = ordered.with_directed_time()
        scales = {} if noise is None else _scales_along_an_axis(ordered, noise)
        key = domain.n_columns, [a.tobytes() for a in (*orders, *scales.values())]
        if self._shrinkage is None or key != self._key:
            self._key, self._shrinkage = key, Shrinkage(ordered, scales)
        return self._shrinkage


def _undo_scaling(
    result: Denoised, scaling: StationScaling, filled: Array, std: Array, given: Array | None
) -> Denoised:
    """Return `result` in each station's own units, and respect the `given` noise levels."""
    gain, assumed = scaling.gain[:, np.newaxis], result.noise * scaling.noise_ratio
    # A very noisy station was shrunk towards its neighbours. Its error gains the signal that this
    # removed, and the standard error of its mean.
    extra_std = np.sqrt(scaling.excess_noise**2 - 1) * result.noise
    extra_std = np.where(extra_std > 0, result.noise + extra_std / math.sqrt(filled.shape[1]), 0)
    values = scaling.offset[:, np.newaxis] + gain * result.values
    errors = gain * np.hypot(result.std, extra_std[:, np.newaxis])
    if given is None:
        return replace(result, values=values, std=errors, noise=assumed)
    # Where the given noise is below the assumed level, only that fraction of the change is applied.
    weight = np.minimum(1, given / np.where(assumed > 0, assumed, np.inf))[:, np.newaxis] ** 2
    weight[assumed == 0] = 1
    raw_errors = np.maximum(given[:, np.newaxis], std)
    errors = np.sqrt(weight * errors**2 + (1 - weight) * raw_errors**2)
    return replace(result, values=filled + weight * (values - filled), std=errors, noise=given)


def _noise_level(
    shrinkage: Shrinkage, data: Array, std: Array, noise: Array | None, estimator: str | None
) -> tuple[float, Array]:
    """Return the noise level, and a sample of that noise for the imputed entries."""
    domain, floor = shrinkage.domain, _NOISE_FLOOR * float(data.std())
    white = np.random.default_rng(0).standard_normal(data.shape) * (std > 0)
    if noise is not None:
        level = max(floor, _median_level(noise))
        return level, level * white * shrinkage.relative_noise
    if estimator or max(data.shape) <= _MAX_REPORT_SIZE:
        basis, bands = shrinkage.basis(), shrinkage.bands()
    else:
        basis, bands = ProductBasis.at(domain.topology, max_size=_MAX_REPORT_SIZE), None
    level = estimate_noise(data, domain, basis, bands)
    if std.any():
        level /= math.sqrt(np.mean(std == 0))
        # An imputed value is correlated with its neighbours' noise, so it gets up to 30% more.
        level = estimate_noise(data + std.clip(level, 1.3 * level) * white, domain, basis, bands)
    return max(floor, level), level * white


def _denoise(
    shrinkage: Shrinkage,
    data: Array,
    added_noise: Array,
    std: Array,
    level: float,
    noise: Array | None,
    estimator: str | None,
) -> Denoised:
    """Denoise data that is centred, scaled, and in canonical order."""
    domain, is_visible = shrinkage.domain, True
    series, is_observed = domain.series(data), domain.from_series(std == 0)
    if noise is None and estimator:
        refined, is_visible = refine_noise(data + added_noise, shrinkage, level)
        level, added_noise = refined, added_noise * refined / level
    levels = noise
    if levels is None:
        levels = level * relative_noise(domain, np.where(std > 0, np.nan, series))
    result = Denoised(series, std, levels, level, is_noise_visible=is_visible)
    if domain.n_steps >= MIN_VAR_STEPS:
        noisy = domain.series(data + added_noise)
        model, _ = fit_travel(domain, noisy - noisy.mean(axis=1, keepdims=True), None)
        result.travel = model.summary()
    if not estimator or not levels.any():
        return result
    unit = np.broadcast_to(level * shrinkage.relative_noise, data.shape)

    def shrink(noisy: Array) -> Selection:
        if estimator == "bandlimit":
            return best_bandlimit(domain.topology, noisy / unit)
        return shrinkage(noisy / unit, adaptive=estimator == "adaptive")

    # SURE assumes noise at every entry, so imputed entries get an antithetic pair of samples.
    signs = (1,) if is_observed.all() else (1, -1)
    selections = [shrink(data + sign * added_noise) for sign in signs]
    values = np.mean([choice.values for choice in selections], axis=0)
    between_draws = np.mean((selections[0].values - values)[is_observed] ** 2)
    risk = max(np.mean([selection.risk for selection in selections]), 0) + between_draws
    risk += domain.n_columns / unit.size  # subtracting each column's mean is a degree of freedom

    explained, n_readings = np.sum((values - values.mean())[is_observed] ** 2), is_observed.sum()
    if noise is None and n_readings >= MIN_OBSERVATIONS and explained < min(20, 0.05 * n_readings):
        # The estimate is nearly constant, so the data shows no structure on the graph.
        return replace(result, is_noise_visible=False)
    errors = _clean_signal_std(std / domain.series(unit), risk) * domain.series(unit)
    return replace(result, values=domain.series(unit * values), std=errors, choice=selections[0])


def _clean_signal_std(std: Array, risk: float) -> Array:
    """Convert errors against noisy observations into errors against the clean signal.

    Both are in units of the noise. An imputed entry has at least the mean squared error `risk` of
    an observed one. The excess over that is shrunk according to its sampling error.
    """
    excess = np.maximum(std**2 - 1 - risk, 0)
    if excess.any():
        mean_excess = max(np.mean(std[std > 0] ** 2) - 1 - risk, 0)
        standard_error = math.sqrt(30 / std.size)
        excess *= math.sqrt(max(mean_excess**2 - standard_error**2, 0)) / np.mean(excess[std > 0])
    return np.sqrt(risk + excess)


def _median_level(noise: Array) -> float:
    """The median level of the stations that have any noise."""
    return float(np.median(noise[noise > 0])) if noise.any() else 0.0


def _scales_along_an_axis(domain: Domain, noise: Array) -> dict[int, Array]:
    """Map the axis of the stations to their noise over its median; empty if all are equal."""
    typical = _median_level(noise)
    if not typical or np.ptp(noise) <= 1e-9 * typical:
        return {}
    axis = domain.space_axes[0]
    levels = np.moveaxis(domain.from_series(noise[:, np.newaxis]), axis, 0)
    return {axis: (levels.reshape(len(levels), -1)[:, 0] / typical).clip(min=1e-3)}
