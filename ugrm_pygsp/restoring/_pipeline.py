"""Restore one real signal: detect outliers, fill gaps, and denoise. Arrays are stations x steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._utils.progress import Tick, Ticker
from .._utils.typing import Array
from ._denoising import Denoised, Denoiser, Domain
from ._filling import Bounds, FilledRecord, Filler, adjacent_values
from ._outliers import find_stuck, mark_outliers
from ._restoration import Options, Restoration

Predict = Callable[[Array], FilledRecord]


def restore(
    domain: Domain, series: Array, options: Options, denoiser: Denoiser, tick: Tick
) -> Restoration:
    """Run the whole pipeline. `tick` is called with fractions of the work, which add up to 1."""
    outliers = mark_outliers(domain.A, series, options.outliers)
    missing = np.isnan(inliers := np.where(outliers, np.nan, series))
    filler, filled, ticker = None, FilledRecord.start(inliers), Ticker(tick)
    if missing.any():
        filler, predict = _fit_filler(domain, inliers, options, ticker)
        filled = fill_gaps_and_outliers(predict, series, outliers, options)
    # The denoiser recognises a filled entry by its positive standard error.
    std = np.where(missing, np.maximum(filled.std, np.finfo(float).tiny), 0)
    denoised = denoiser(domain, filled.values, std, options.sigma, options.estimator)
    tick(ticker.left)
    bounds = Bounds.infer(inliers, *options.bounds)
    uninformed = domain.series(domain.uninformed(domain.from_series(missing)))
    uninformed &= options.sites.features is None
    for estimate in (filled, denoised):
        estimate.values = np.where(uninformed, np.nanmean(inliers), estimate.values)
        estimate.std = np.where(uninformed, np.nanstd(inliers), estimate.std)
    return finalize(series, outliers, uninformed, filler, filled, denoised, bounds, options)


def _fit_filler(
    domain: Domain, series: Array, options: Options, ticker: Ticker
) -> tuple[Filler, Predict]:
    """Return the fitted filler, and a function that applies it to records of the same shape.

    A cyclic time axis is cut open for the fit. For a prediction it is extended periodically, by
    half its length at each end.
    """
    A, n_steps, settings = domain.A, domain.n_steps, options.filler_settings(ticker)
    if domain.time_axis is None:  # the columns of a batch serve as steps, without any period
        A, n_steps = replace(domain, n_columns=1).A, domain.n_columns
        noise = None if options.sigma is None else options.sigma[::n_steps]
        sites = options.sites.take(np.arange(0, len(series), n_steps))
        settings = replace(settings, periods=(), noise=noise, sites=sites)
    series, steps = series.reshape(-1, n_steps), np.arange(n_steps)
    cut, margin, shifts = 0, 0, options.clock_shifts
    if domain.is_cycle:
        cut, margin, shifts = _cycle_cut(series), n_steps // 2, 0
    layers = domain.adjacency_by_step
    settings = replace(settings, layers=layers[cut:] + layers[:cut])
    filler = Filler.fit(np.roll(series, -cut, axis=1), steps + shifts, A, settings)

    def predict(record: Array) -> FilledRecord:
        extended = np.arange(-margin, n_steps + margin)
        unrolled = record.reshape(-1, n_steps)[:, (extended + cut) % n_steps]
        filled = filler.predict(unrolled, extended + shifts)
        columns = margin + (steps - cut) % n_steps
        values, std = (x[:, columns].reshape(record.shape) for x in (filled.values, filled.std))
        return replace(filled, values=values, std=std)

    return filler, predict


def _cycle_cut(series: Array) -> int:
    """The step at which to open a cycle: just after the one with the most observations around it.

    Ties are broken by the data, so that the result does not depend on where the numbering starts.
    """
    counts = np.count_nonzero(~np.isnan(series), axis=0)
    smoothed = ndimage.gaussian_filter1d(counts * 1.0, len(counts) / 16, mode="wrap").round(6)
    return int(np.lexsort((np.nansum(series, axis=0), smoothed, counts > 0))[-1] + 1)


def fill_gaps_and_outliers(
    predict: Predict, series: Array, outliers: Array, options: Options
) -> FilledRecord:
    """Predict the gaps and the outliers from the other observations.

    If the outliers stay in the result, a gap among the readings of a stuck sensor is filled as that
    sensor would have reported it.
    """
    inliers = np.where(outliers, np.nan, series)
    filled = predict(inliers)
    if options.outliers != "keep" or options.estimator or not outliers.any():
        return filled
    is_in_range = (np.fmin.reduce(inliers, None) <= series) & (
        series <= np.fmax.reduce(inliers, None)
    )
    gaps, is_stuck = np.isnan(series), outliers & find_stuck(series) & is_in_range
    before, after = adjacent_values(np.where(is_stuck, series, np.nan), ~gaps)
    is_within_run = gaps & (before == after)
    are_most_stuck = is_stuck.sum(axis=0) > np.maximum(1, (~gaps).sum(axis=0) / 2)
    if (target := is_within_run | (gaps & are_most_stuck)).any():
        with_stuck = predict(np.where(is_stuck, series, inliers))
        filled.values[target] = np.where(is_within_run, before, with_stuck.values)[target]
        filled.std[target] = with_stuck.std[target]
    return filled


def finalize(
    series: Array,
    outliers: Array,
    uninformed: Array,
    filler: Filler | None,
    filled: FilledRecord,
    denoised: Denoised,
    bounds: Bounds,
    options: Options,
) -> Restoration:
    """Clip to the bounds, restore the observations that must stay, and set long gaps to NaN."""
    missing, fills_only = np.isnan(series) | outliers, options.estimator is None
    estimate = filled if fills_only else denoised
    values, std = bounds.clip(estimate.values), estimate.std.copy()

    is_noiseless = np.zeros(len(series), bool) if options.sigma is None else options.sigma == 0
    kept = ~missing & (is_noiseless | fills_only)[:, np.newaxis]
    std[kept] = 0
    if options.outliers == "keep":
        std[outliers] = 0 if fills_only else np.hypot(std, series - values)[outliers]
        kept, missing = kept | outliers, missing & ~outliers
    values[kept] = series[kept]
    if options.max_gap:
        is_too_long = options.max_gap.exceeded(missing)
        values[is_too_long] = std[is_too_long] = np.nan
        uninformed = uninformed & ~is_too_long

    return Restoration(
        values=values,
        std=std,
        outliers=outliers,
        uninformed=uninformed,
        bounds=bounds,
        half_widths=filled.half_widths,
        fill_weights={
            name: total / filled.weights.total() for name, total in filled.weights.items()
        },
        periods=filler.periods if filler else (),
        transform=filler.transform if filler else "none",
        denoised=replace(denoised, travel=(filler.travel if filler else None) or denoised.travel),
    )
