"""All that is learned from a history, and its use on new readings. Arrays are stations x steps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, sparse

from .._utils.progress import Ticker
from .._utils.series import interpolate, row_means, row_spreads
from .._utils.storage import stored
from .._utils.typing import Array
from ._denoising import Denoised, Denoiser, Domain
from ._drift import Drift
from ._filling import MARGIN, Bounds, Filler, Filling, Settings, with_absent_steps
from ._models.seasons import seasonal_profile
from ._outliers import mark_outliers
from ._pipeline import fill_record, settle
from ._restoration import GapLimit, Options, Restoration, Tick

# The noise is described from this many of the last steps.
_DESCRIBED = 2000
#: Readings without stamps are placed by this many of their first steps.
PHASE_STEPS = 5000


@stored
@dataclass(frozen=True, eq=False)
class Fitted:
    filler: Filler
    A: sparse.csr_array
    outliers: str
    #: In steps.
    max_gap: float | None
    #: Those that were inferred give way to new readings beyond them.
    bounds: Bounds
    is_given: tuple[bool, bool]
    uninformed: Array
    #: The last readings, beside which a few new ones are searched for outliers.
    recent: Array
    #: The usual course over the longest period, in each station's spread, and those spreads.
    profile: Array
    spreads: Array
    noise: Array
    sigma: float
    travel: dict[str, float] | None
    #: None for a filler of format 1.
    drift: Drift | None = None

    @classmethod
    def fit(
        cls,
        domain: Domain,
        series: Array,
        steps: Array,
        options: Options,
        max_gap: float | None,
        tick: Tick,
    ) -> tuple[Fitted, Array]:
        """Also return the history's outliers. `domain` has the stations, at any number of steps.

        `steps` has two rows: as time passes, and by the local clock.
        """
        outliers = mark_outliers(domain.A, series, options.outliers)
        sound = np.where(outliers, np.nan, series)
        whole, (_, steps), _ = with_absent_steps(sound, steps)
        settings = Settings(
            options.periods,
            options.sigma,
            options.point,
            is_general=True,
            sites=options.sites,
            tick=Ticker(tick),
        )
        filler = Filler.fit(whole, steps, domain.A, settings)

        last = filler.predict(whole[:, -_DESCRIBED:], steps[-_DESCRIBED:])
        described = Denoiser()(
            domain.over(last.std.shape[1]), last.values, last.std, options.sigma, None
        )
        spreads = row_spreads(whole)[:, np.newaxis]
        lines = interpolate(whole / spreads, steps)
        profile = seasonal_profile(lines, 0 * lines, ~np.isnan(whole), steps, filler.periods)
        silent = np.isnan(row_means(sound))[:, np.newaxis] & (options.sites.features is None)
        fitted = cls(
            filler=filler,
            A=domain.A,
            outliers=options.outliers,
            max_gap=max_gap,
            bounds=Bounds.of(sound, *options.bounds),
            is_given=(options.bounds[0] is not None, options.bounds[1] is not None),
            uninformed=domain.over(1).uninformed(silent[..., np.newaxis]).ravel(),
            recent=sound[:, -MARGIN:],
            profile=profile,
            spreads=spreads,
            noise=described.noise,
            sigma=described.sigma,
            travel=described.travel,
            drift=Drift.fit(sound),
        )
        return fitted, outliers

    def first_step(self, series: Array) -> int:
        """For readings without stamps: the time within the period at which they fit best."""
        period = self.profile.shape[1]
        if period == 1:
            return 0
        series = series[:, :PHASE_STEPS]
        series = np.pad(
            series / self.spreads, ((0, 0), (0, -series.shape[1] % period)), constant_values=np.nan
        )
        folded = series.reshape(len(series), -1, period)
        counts, sums = np.count_nonzero(~np.isnan(folded), axis=1), np.nansum(folded, axis=1)

        def correlate(fixed: Array, shifted: Array) -> Array:
            return fft.irfft(fft.rfft(fixed).conj() * fft.rfft(shifted), period)

        # The squared misses at each shift, less what a change in each station's level explains.
        misses = correlate(counts, self.profile**2) - 2 * correlate(sums, self.profile)
        offsets = sums.sum(axis=1, keepdims=True) - correlate(counts, self.profile)
        misses -= offsets**2 / (counts.sum(axis=1, keepdims=True) + 1)
        return int(misses.sum(axis=0).argmin())

    def apply(self, series: Array, steps: Array, n_ahead: int = 0) -> Restoration:
        """Fill a record, whose `steps` rise. Its last `n_ahead` are a forecast."""
        beside = self.recent[:, min(MARGIN, series.shape[1]) :]
        marks = mark_outliers(self.A, np.hstack([beside, series]), self.outliers)
        series, (whole, local), given = with_absent_steps(series, steps)
        outliers = np.zeros(series.shape, bool)
        outliers[:, given] = marks[:, beside.shape[1] :]

        limit = None if self.max_gap is None or n_ahead else GapLimit(self.max_gap, whole)
        options = Options(None, None, None, (None, None), self.outliers, "median", limit)
        filling = fill_record(partial(self._predict, local), series, outliers, options)
        uninformed = self.uninformed[:, np.newaxis] & np.isnan(row_means(series))[:, np.newaxis]
        uninformed = np.broadcast_to(uninformed, series.shape)
        described = Denoised(
            filling.values, filling.std, self.noise, self.sigma, travel=self.travel
        )
        bounds = self._bounds_for(np.where(outliers, np.nan, series))
        result = settle(
            series, outliers, uninformed, self.filler, filling, described, bounds, options
        )
        return result.at_columns(given[-n_ahead:])

    def _predict(self, steps: Array, series: Array) -> Filling:
        if not self.drift:
            return self.filler.predict(series, steps)
        shifts, revived = self.drift(series) * bool(self.filler.unit), self.drift.revived(series)
        filling = self.filler.predict(series - shifts, steps)
        filling.values = np.where(np.isnan(series), filling.values + shifts, series)
        if np.isnan(series[revived]).any():  # the history taught nothing of these
            anew = Filler.fit(series, steps, self.A, Settings()).predict(series, steps)
            filling.values[revived], filling.std[revived] = anew.values[revived], anew.std[revived]
        return filling

    def _bounds_for(self, series: Array) -> Bounds:
        low, high = self.bounds
        if not self.is_given[0] and (series < low[:, np.newaxis]).any():
            low = np.full(len(low), -np.inf)
        if not self.is_given[1] and (series > high[:, np.newaxis]).any():
            high = np.full(len(high), np.inf)
        return Bounds(low, high)
