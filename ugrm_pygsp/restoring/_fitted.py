"""The state of a fitted `GapFiller`, and its application to new data.

Series are stations x steps. `steps` has two rows of step numbers: by elapsed time, and by the local
clock. They differ where daylight saving time changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, sparse

from .._utils.progress import Tick, Ticker
from .._utils.series import has_readings, interpolate, row_spreads
from .._utils.storage import stored
from .._utils.typing import Array
from ._denoising import Denoised, Denoiser, Domain
from ._filling import (
    CONTEXT_STEPS,
    Bounds,
    FilledRecord,
    Filler,
    FillerSettings,
    insert_absent_steps,
)
from ._level_shifts import LevelShiftModel
from ._models.seasons import seasonal_profile
from ._outliers import mark_outliers
from ._pipeline import fill_gaps_and_outliers, finalize
from ._restoration import GapLimit, Options, Restoration

# The noise level is estimated from this many of the last steps, which bounds the cost.
_NOISE_STEPS = 2000
#: The phase of data without timestamps is estimated from this many of its first steps, so that a
#: lazy array need not be read in full.
PHASE_STEPS = 5000


def consecutive_steps(count: int) -> Array:
    """The two rows of step numbers for data without timestamps. Both count from 0."""
    return np.tile(np.arange(count), (2, 1))


@stored
@dataclass(frozen=True, eq=False)
class FittedPipeline:
    """All that outlier detection and gap filling keep from a history."""

    filler: Filler
    A: sparse.csr_array
    #: "keep", "replace" or "trust".
    outlier_policy: str
    #: In steps.
    max_gap: float | None
    bounds: Bounds
    #: Whether the user gave the lower bound, and the upper one. Otherwise it was inferred.
    is_bound_given: tuple[bool, bool]
    #: Marks the stations that no path joins to an observed one.
    uninformed: Array
    #: The last steps of the history. Outlier detection prepends them to a short new record.
    history_tail: Array
    #: The seasonal profile over the longest period, in units of each station's entry of `scales`.
    profile: Array
    scales: Array
    #: These three are reported in each `DenoisingResult`, under the same names.
    noise: Array
    sigma: float
    travel: dict[str, float] | None
    #: None for a filler of format 1.
    level_shifts: LevelShiftModel | None = None

    @classmethod
    def fit(
        cls, domain: Domain, series: Array, steps: Array, options: Options, tick: Tick
    ) -> tuple[FittedPipeline, Array]:
        """Fit to a history, and also return its mask of outliers.

        Only the stations of `domain` matter, and not its number of steps.
        """
        outliers = mark_outliers(domain.A, series, options.outliers)
        inliers = np.where(outliers, np.nan, series)
        extended, (_, local), _ = insert_absent_steps(inliers, steps)
        settings = replace(options.filler_settings(Ticker(tick)), all_gap_types=True)
        filler = Filler.fit(extended, local, domain.A, settings)

        tail = filler.predict(extended[:, -_NOISE_STEPS:], local[-_NOISE_STEPS:])
        tail_domain = domain.with_n_steps(tail.std.shape[1])
        denoised = Denoiser()(tail_domain, tail.values, tail.std, options.sigma, None)
        scales = row_spreads(extended)[:, np.newaxis]
        linear = interpolate(extended / scales, local)
        unobserved = ~has_readings(inliers) & (options.sites.features is None)
        fitted = cls(
            filler=filler,
            A=domain.A,
            outlier_policy=options.outliers,
            max_gap=options.max_gap.longest if options.max_gap else None,
            bounds=Bounds.infer(inliers, *options.bounds),
            is_bound_given=(options.bounds[0] is not None, options.bounds[1] is not None),
            uninformed=domain.with_n_steps(1).uninformed(unobserved.reshape(-1, 1, 1)).ravel(),
            history_tail=inliers[:, -CONTEXT_STEPS:],
            profile=seasonal_profile(
                linear, 0 * linear, ~np.isnan(extended), local, filler.periods
            ),
            scales=scales,
            noise=denoised.noise,
            sigma=denoised.sigma,
            travel=denoised.travel,
            level_shifts=LevelShiftModel.fit(inliers),
        )
        return fitted, outliers

    def estimate_phase(self, series: Array) -> int:
        """The step of the period at which `series` starts, by least squares against the profile."""
        period = self.profile.shape[1]
        if period == 1:
            return 0
        scaled = series[:, :PHASE_STEPS] / self.scales
        padded = np.pad(scaled, ((0, 0), (0, -scaled.shape[1] % period)), constant_values=np.nan)
        folded = padded.reshape(len(series), -1, period)
        counts, sums = np.count_nonzero(~np.isnan(folded), axis=1), np.nansum(folded, axis=1)

        def correlate(fixed: Array, shifted: Array) -> Array:
            return fft.irfft(fft.rfft(fixed).conj() * fft.rfft(shifted), period)

        # The residual sum of squares at each circular shift, up to a constant, after an intercept
        # is fitted for each station.
        rss = correlate(counts, self.profile**2) - 2 * correlate(sums, self.profile)
        residual_sums = sums.sum(axis=1, keepdims=True) - correlate(counts, self.profile)
        rss -= residual_sums**2 / (counts.sum(axis=1, keepdims=True) + 1)
        return int(rss.sum(axis=0).argmin())

    def apply(self, series: Array, steps: Array, n_ahead: int = 0) -> Restoration:
        """Fill a record with increasing `steps`. With `n_ahead`, return only the last `n_ahead`."""
        prefix = self.history_tail[:, series.shape[1] :]
        marks = mark_outliers(self.A, np.hstack([prefix, series]), self.outlier_policy)
        series, (elapsed, local), given = insert_absent_steps(series, steps)
        outliers = np.zeros(series.shape, bool)
        outliers[:, given] = marks[:, prefix.shape[1] :]

        limit = None if self.max_gap is None or n_ahead else GapLimit(self.max_gap, elapsed)
        options = Options(outliers=self.outlier_policy, max_gap=limit)
        filled = fill_gaps_and_outliers(partial(self._predict, local), series, outliers, options)
        uninformed = (self.uninformed & ~has_readings(series))[:, np.newaxis]
        uninformed = np.broadcast_to(uninformed, series.shape)
        denoised = Denoised(filled.values, filled.std, self.noise, self.sigma, travel=self.travel)
        bounds = self._bounds_for(np.where(outliers, np.nan, series))
        part = finalize(
            series, outliers, uninformed, self.filler, filled, denoised, bounds, options
        )
        return part.at_columns(given[-n_ahead:])

    def _predict(self, steps: Array, series: Array) -> FilledRecord:
        """Subtract the level shifts, fill the gaps, and add the shifts again."""
        if not self.level_shifts:
            return self.filler.predict(series, steps)
        shifts = self.level_shifts.shifts(series) * bool(self.filler.scale)
        filled = self.filler.predict(series - shifts, steps)
        filled.values = np.where(np.isnan(series), filled.values + shifts, series)
        # The history says nothing about a station that was constant then, so a new model is fitted.
        if np.isnan(series[rows := self.level_shifts.is_newly_variable(series)]).any():
            refilled = Filler.fit(series, steps, self.A, FillerSettings()).predict(series, steps)
            filled.values[rows], filled.std[rows] = refilled.values[rows], refilled.std[rows]
        return filled

    def _bounds_for(self, series: Array) -> Bounds:
        """The bounds, without any inferred one that `series` violates."""
        low, high = self.bounds
        if not self.is_bound_given[0] and (series < low[:, np.newaxis]).any():
            low = np.full(len(low), -np.inf)
        if not self.is_bound_given[1] and (series > high[:, np.newaxis]).any():
            high = np.full(len(high), np.inf)
        return Bounds(low, high)
