"""The jobs in turn. Arrays are stations x steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from .._utils.progress import Ticker
from .._utils.series import readings_around
from .._utils.typing import Array
from ._denoising import Denoised, Denoiser, Domain
from ._filling import Bounds, Filler, Filling, Settings
from ._outliers import find_stuck, mark_outliers
from ._restoration import Options, Restoration, Tick


def restore(
    domain: Domain, series: Array, options: Options, denoiser: Denoiser, tick: Tick
) -> Restoration:
    """The arguments of `tick` add up to 1."""
    outliers = mark_outliers(domain.A, series, options.outliers)
    sound = np.where(outliers, np.nan, series)
    filler, filling, advance = None, Filling(sound, np.zeros(series.shape)), Ticker(tick)
    if np.isnan(sound).any():
        settings = Settings(
            options.periods, options.sigma, options.point, sites=options.sites, tick=advance
        )
        filler, predict = _fit(
            domain, sound, settings, 0 if domain.is_cycle else options.clock_shifts
        )
        filling = fill_record(predict, series, outliers, options)
    std = np.where(np.isnan(sound), np.maximum(filling.std, np.finfo(float).tiny), 0)
    denoised = denoiser(domain, filling.values, std, options.sigma, options.estimator)
    tick(advance.left)
    bounds = Bounds.of(sound, *options.bounds)
    uninformed = domain.series(domain.uninformed(domain.from_series(np.isnan(sound))))
    uninformed &= options.sites.features is None
    for known in (filling, denoised):
        known.values = np.where(uninformed, np.nanmean(sound), known.values)
        known.std = np.where(uninformed, np.nanstd(sound), known.std)
    return settle(series, outliers, uninformed, filler, filling, denoised, bounds, options)


def _fit(
    domain: Domain, series: Array, settings: Settings, clock_shifts: Array | int
) -> tuple[Filler, Callable[[Array], Filling]]:
    """Return the model, and a function that fills records of this shape with it."""
    A, n_steps = domain.A, domain.n_steps
    if domain.time_axis is None:  # snapshots stand in for steps, and have no period
        single, n_steps = replace(domain, n_columns=1), domain.n_columns
        noise = None if settings.noise is None else settings.noise[::n_steps]
        A, settings = single.A, replace(settings, periods=(), noise=noise)
        settings = replace(settings, sites=settings.sites.take(np.arange(0, len(series), n_steps)))
    series, steps = series.reshape(-1, n_steps), np.arange(n_steps)
    cut, margin = (_best_cut(series), n_steps // 2) if domain.is_cycle else (0, 0)
    layers = domain.links_by_step
    settings = replace(settings, layers=layers[cut:] + layers[:cut])
    filler = Filler.fit(np.roll(series, -cut, axis=1), steps + clock_shifts, A, settings)
    return filler, partial(_predict, filler, n_steps, cut, margin, clock_shifts)


def _predict(
    filler: Filler, n_steps: int, cut: int, margin: int, shifts: Array | int, series: Array
) -> Filling:
    """A cycle is opened at `cut`, and goes on for a `margin` at both ends."""
    steps = np.arange(-margin, n_steps + margin)
    filling = filler.predict(
        series.reshape(-1, n_steps)[:, (steps + cut) % n_steps], steps + shifts
    )
    columns = margin + (np.arange(n_steps) - cut) % n_steps
    values, std = (x[:, columns].reshape(series.shape) for x in (filling.values, filling.std))
    return replace(filling, values=values, std=std)


def _best_cut(series: Array) -> int:
    """The step of a cycle that is furthest from gaps. Its readings break ties, not its number."""
    counts = np.count_nonzero(~np.isnan(series), axis=0)
    nearby = ndimage.gaussian_filter1d(counts * 1.0, len(counts) / 16, mode="wrap").round(6)
    return int(np.lexsort((np.nansum(series, axis=0), nearby, counts > 0))[-1] + 1)


def fill_record(
    predict: Callable[[Array], Filling], series: Array, outliers: Array, options: Options
) -> Filling:
    """Fill the gaps and the outliers from the sound readings."""
    sound = np.where(outliers, np.nan, series)
    filling = predict(sound)
    if options.outliers != "keep" or options.estimator or not outliers.any():
        return filling
    # Stuck readings stay in the table. The reading that was not taken among them is stuck too.
    is_stuck = outliers & find_stuck(series) & (np.fmin.reduce(sound, None) <= series)
    is_stuck &= series <= np.fmax.reduce(sound, None)
    gaps, stuck = (
        np.isnan(series),
        np.pad(np.where(is_stuck, series, np.nan), ((0, 0), (0, 1)), constant_values=np.nan),
    )
    before, after = (np.take_along_axis(stuck, ends, axis=1) for ends in readings_around(~gaps))
    is_frozen = gaps & (is_stuck.sum(axis=0) > np.maximum(1, (~gaps).sum(axis=0) / 2))
    is_inside = gaps & (before == after)
    if (among := is_frozen | is_inside).any():
        as_read = predict(np.where(is_stuck, series, sound))
        filling.values[among] = np.where(is_inside, before, as_read.values)[among]
        filling.std[among] = as_read.std[among]
    return filling


def settle(
    series: Array,
    outliers: Array,
    uninformed: Array,
    filler: Filler | None,
    filling: Filling,
    denoised: Denoised,
    bounds: Bounds,
    options: Options,
) -> Restoration:
    """Apply the bounds, put back the readings that stay, and reopen the gaps that are too long."""
    missing, is_exact = np.isnan(series) | outliers, options.estimator is None
    values, std = (filling.values, filling.std) if is_exact else (denoised.values, denoised.std)
    values, std = bounds.clip(values), std.copy()

    is_noiseless = np.zeros(len(series), bool) if options.sigma is None else options.sigma == 0
    kept = ~missing & (is_noiseless | is_exact)[:, np.newaxis]
    std[kept] = 0
    if options.outliers == "keep":
        std[outliers] = 0 if is_exact else np.hypot(std, series - values)[outliers]
        kept, missing = kept | outliers, missing & ~outliers
    values[kept] = series[kept]
    if options.max_gap:
        is_open = options.max_gap.exceeded(missing)
        values[is_open], std[is_open], uninformed = np.nan, np.nan, uninformed & ~is_open

    total = filling.weights.total()
    return Restoration(
        values=values,
        std=std,
        outliers=outliers,
        uninformed=uninformed,
        bounds=bounds,
        widths=filling.widths,
        fill_weights={name: weight / total for name, weight in filling.weights.items()},
        periods=filler.periods if filler else (),
        transform=filler.transform if filler else "none",
        denoised=replace(denoised, travel=(filler.travel if filler else None) or denoised.travel),
    )
