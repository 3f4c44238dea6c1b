"""The imputation model of `fill_gaps`, `denoise` and `GapFiller`: an ensemble per type of gap.

`Filler` standardises a record, fits the stacked ensembles that its gaps require, and routes each
missing entry to one of them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..._linalg.operator import canonical_order
from ..._utils.series import (
    gap_lengths,
    has_readings,
    interpolate,
    is_running_total,
    row_means,
    row_spreads,
)
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._models.base import Record, Sites
from .._models.box_cox import PowerTransform
from .._models.periods import find_periods
from .._models.travel import MIN_VAR_STEPS
from .._models.travel_em import TravelModel, TravelWithLevels, detect_travel
from . import cross_validation, windows
from .bounds import enforce_monotonic
from .candidates import FitContext
from .conformal import NORMAL_HALF_WIDTHS
from .covariates import KNOTS
from .cross_validation import SHORT_HORIZON, Ensemble
from .holdout import hold_out, hold_out_all_types
from .stacking import Imputation

# To bound time and memory, the models are fitted to about this many entries, and fill this many at
# a time. With many stations, the minimum number of steps takes precedence. Both are empirical.
_MAX_ENTRIES, _MIN_CHUNK_STEPS = 400_000, 2000


@dataclass(frozen=True, eq=False)
class FillerSettings:
    #: In steps. With None they are estimated.
    periods: tuple[int, ...] | None = None
    #: Each station's noise standard deviation, if it is known.
    noise: Array | None = None
    point: str = "median"
    #: Whether to fit ensembles also for the types of gap that the record does not have.
    all_gap_types: bool = False
    #: For a time-varying graph, the matrix A of each step.
    layers: Sequence[sparse.csr_array] = ()
    sites: Sites = field(default_factory=Sites)
    #: Called whenever a model has been fitted.
    tick: Callable[[], object] = lambda: None


@dataclass(eq=False)
class FilledRecord:
    """A record whose gaps are being filled, with standard errors that are 0 where observed."""

    values: Array
    std: Array
    #: Sums over the filled entries: of each model's weight, and of the intervals' half-widths.
    weights: Counter[str] = field(default_factory=Counter)
    half_width_sums: Array = field(default_factory=lambda: 0 * NORMAL_HALF_WIDTHS)

    @classmethod
    def start(cls, series: Array) -> FilledRecord:
        """A copy of `series` in which nothing is filled yet."""
        return cls(series.copy(), np.zeros(series.shape))

    @property
    def half_widths(self) -> Array:
        """The mean half-widths of the intervals at the calibrated levels, in standard errors."""
        return self.half_width_sums / self.weights.total() if self.weights else NORMAL_HALF_WIDTHS

    def set_entries(self, target: Array, imputation: Imputation, ensemble: Ensemble) -> None:
        """Write the `imputation` that `ensemble` made of the entries in the mask `target`."""
        self.values[target], self.std[target] = imputation.values, imputation.std
        self.weights.update(imputation.weights)
        self.half_width_sums += len(imputation.values) * ensemble.half_widths

    def set_columns(self, to: Array, other: FilledRecord, part: Array | slice = np.s_[:]) -> None:
        """Copy the columns `part` of `other` into the columns `to`, and add all of its sums."""
        self.values[:, to], self.std[:, to] = other.values[:, part], other.std[:, part]
        self.weights.update(other.weights)
        self.half_width_sums += other.half_width_sums


@stored
@dataclass(frozen=True, eq=False)
class Filler:
    """A fitted imputation model. Each of its `ensembles` fills one type of gap:

    - "gaps": gaps at observed stations, of the types that the training record had;
    - "other": gaps at observed stations, of any other type;
    - "ahead": short-term forecasts, for the steps after the last observation of any station;
    - "far": long-term forecasts, into which the short-term ones are blended;
    - "between": the steps between those of a coarser sampling grid;
    - "silent": unobserved stations.
    """

    #: The order in which the ensembles take the stations. The masks below follow it.
    order: Array
    #: The models work on ``(series - offset) / scale``. A constant record has the scale 0.
    offset: float
    scale: float
    minimum: float
    has_observations: Array
    #: Marks the stations whose series are running totals.
    is_cumulative: Array
    #: The spacing of the coarse sampling grid in steps, or 1.
    stride: int
    ensembles: dict[str, Ensemble] = field(default_factory=dict)
    #: The codes from `_gap_types` that occurred in the training record.
    known_gap_types: Array = field(default_factory=lambda: np.zeros(0, int))
    #: The ratio of the error between the coarse steps to the cross-validated error.
    subgrid_error_ratio: float = 1.0
    periods: tuple[int, ...] = ()
    #: The name of the variance-stabilising transform.
    transform: str = "none"

    @classmethod
    def fit(
        cls, series: Array, steps: Array, A: sparse.csr_array, settings: FillerSettings
    ) -> Filler:
        """Fit to a record. Its `steps` increase by 1, except at long absences and clock changes."""
        order = _station_order(series, A)
        series, A = series[order], A[order][:, order].astype(np.float32).astype(float)
        A.sort_indices()
        offset, minimum = float(np.nanmean(series)), float(np.nanmin(series))
        scale = float(np.nanmax(np.abs(series - offset)))
        observed, stride = has_readings(series), windows.sampling_stride(has_readings(series.T))
        is_cumulative = np.array([is_running_total(row[~np.isnan(row)]) for row in series])
        filler = cls(order, offset, scale, minimum, observed, is_cumulative, stride)
        if scale <= 8 * np.finfo(float).eps * abs(offset):  # constant, up to rounding
            return replace(filler, scale=0.0)
        columns = windows.coarse_columns(~np.isnan(series), steps, stride)
        series, steps = filler._standardised(series)[:, columns], steps[columns] / stride
        periods, power = _periods_and_transform(series, steps, settings.periods, stride)
        noise = None if settings.noise is None else settings.noise[order] / scale
        layers = [layer[order][:, order] for layer in settings.layers] if stride == 1 else []
        record = Record(series, steps, A, series, layers, settings.sites.take(order))
        filler = replace(
            filler,
            periods=tuple(stride * period for period in periods),
            transform=power.name,
            known_gap_types=np.unique(_gap_types(series[observed])[np.isnan(series[observed])]),
        )
        context = FitContext(periods, power, noise, settings.tick, settings.point)
        return filler._with_ensembles(record, context, settings.all_gap_types)

    def _with_ensembles(self, whole: Record, context: FitContext, all_gap_types: bool) -> Filler:
        """Fit each ensemble that is needed, to a sample of the standardised record's columns."""
        observed, is_observed_step = self.has_observations, has_readings(whole.series.T)
        n_past = int(np.flatnonzero(is_observed_step)[-1]) + 1
        n_future = len(whole.steps) - n_past
        record = whole.at_columns(windows.columns_near_observations(is_observed_step[:n_past]))
        record = record.at_columns(windows.sample_columns(~np.isnan(record.series), self._n_chunk))
        means = np.nan_to_num(row_means(record.series))[:, np.newaxis]
        linear = means + interpolate(record.series - means, record.steps)
        context = replace(context, has_propagation=detect_travel(replace(record, start=linear)))
        missing, n_steps, ensembles = np.isnan(record.series[observed]), len(record.steps), {}

        def fit(draw: Callable[[np.random.Generator], Array], horizon: int = 0) -> Ensemble:
            rng = np.random.default_rng(0)

            def draw_mask() -> Array:
                held = np.zeros(record.series.shape, bool)
                held[observed] = draw(rng) & ~missing
                return held & has_readings(np.where(held, np.nan, record.series))[:, np.newaxis]

            return cross_validation.fit_temporal_ensemble(record, context, draw_mask, horizon)

        if np.isnan(whole.series[observed, :n_past]).any():
            ensembles["gaps"] = fit(lambda rng: hold_out(missing, context.day, rng))
        if all_gap_types:
            ensembles["other"] = fit(lambda rng: hold_out_all_types(missing.shape, rng))
        if all_gap_types or n_future:
            is_late = np.arange(n_steps) >= 0.65 * n_steps  # the validation period of forecasts
            ensembles["ahead"] = fit(lambda _: is_late, min(SHORT_HORIZON, n_steps // 8 + 1))
            horizon = max((*context.periods, 4 * SHORT_HORIZON)) if all_gap_types else n_future
            if (horizon := min(horizon, n_steps // 4)) > SHORT_HORIZON:
                ensembles["far"] = fit(lambda _: is_late, horizon)
        ratio = 1.0
        if self.stride > 1:
            ensembles["between"], ratio = cross_validation.fit_subgrid_ensemble(
                record, context.point
            )
        if not observed.all():
            columns = windows.sample_columns(~np.isnan(record.series), self._n_chunk // 8)
            record = record.at_columns(columns)
            draft = replace(self, ensembles={n: e for n, e in ensembles.items() if n != "other"})
            record = replace(record, start=draft._fill_in_time(record.series, record.steps).values)
            travel = ensembles["gaps"].models.get("travel") if "gaps" in ensembles else None
            ensembles["silent"] = cross_validation.fit_spatial_ensemble(record, context, travel)
        return replace(self, ensembles=ensembles, subgrid_error_ratio=ratio)

    @property
    def _n_chunk(self) -> int:
        """The number of steps that are fitted, or filled, at a time."""
        return max(_MIN_CHUNK_STEPS, _MAX_ENTRIES // len(self.order))

    @property
    def travel(self) -> dict[str, float] | None:
        """The coefficients of the model "travel", if any ensemble has selected it."""
        for ensemble in self.ensembles.values():
            if isinstance(model := ensemble.models.get("travel"), TravelModel | TravelWithLevels):
                return (
                    model.changes if isinstance(model, TravelWithLevels) else model
                ).travel.summary()
        return None

    def predict(self, series: Array, steps: Array) -> FilledRecord:
        """Fill any record of the same stations, chunk by chunk. `steps` are increasing integers."""
        if not self.scale:
            return FilledRecord.start(np.where(np.isnan(series), self.offset, series))
        series, inverse = series[self.order], np.argsort(self.order)
        gaps, standard, length = np.isnan(series), self._standardised(series), self._n_chunk
        filled = FilledRecord.start(standard)
        for start in range(0, len(steps), length):
            if gaps[:, start : start + length].any():
                columns = windows.columns_around(~gaps, start, start + length)
                is_inside = (start <= columns) & (columns < start + length)
                chunk = self._fill_chunk(standard[:, columns], steps[columns])
                filled.set_columns(columns[is_inside], chunk, is_inside)
        values = self.offset + self.scale * filled.values
        # A value at the minimum must equal it exactly, despite the rounding in standardisation.
        values[np.abs(values - self.minimum) < 1e-7 * self.scale] = self.minimum
        values = np.where(gaps, values, series)
        # A running total may pause or be reset, but one that now decreases often is no longer one.
        is_cumulative = self.is_cumulative.copy()
        for station in np.flatnonzero(is_cumulative):
            increments = np.diff(series[station, ~gaps[station]])
            is_cumulative[station] = np.sum(increments < 0) <= 1 + np.sum(increments > 0) / 10
        values[is_cumulative] = enforce_monotonic(values[is_cumulative], series[is_cumulative])
        return replace(filled, values=values[inverse], std=self.scale * filled.std[inverse])

    def _standardised(self, series: Array) -> Array:
        """Standardise, and round to about 8 digits of each station's standard deviation.

        Otherwise the rounding errors from a change of unit could alter a discrete choice.
        """
        standard = (series - self.offset) / self.scale
        quantum = 2 ** (np.floor(np.log2(row_spreads(standard)))[:, np.newaxis] - 26)
        return np.round(standard / quantum) * quantum

    def _fill_chunk(self, series: Array, steps: Array) -> FilledRecord:
        """Fill the coarse grid, then the steps between, and then the unobserved stations."""
        filled = FilledRecord.start(series)
        if len(columns := windows.coarse_columns(~np.isnan(series), steps, self.stride)):
            coarse = self._fill_in_time(series[:, columns], steps[columns] / self.stride)
            filled.set_columns(columns, coarse)
        if (target := np.isnan(filled.values) & self.has_observations[:, np.newaxis]).any():
            ensemble = self.ensembles["between"]
            between = ensemble.impute(filled.values, steps * 2 / self.stride, target)
            coarse_std = interpolate(np.where(target, np.nan, filled.std), steps)[target]
            std = np.hypot(self.subgrid_error_ratio * between.std, coarse_std)
            filled.set_entries(target, between._replace(std=std), ensemble)
        if not self.has_observations.all():
            self._fill_unobserved_stations(filled, steps)
        return filled

    def _fill_unobserved_stations(self, filled: FilledRecord, steps: Array) -> None:
        """Fill in place the stations that were unobserved in training, from the complete others."""
        ensemble, observed = self.ensembles["silent"], self.has_observations
        others = np.where(observed[:, np.newaxis], filled.values, np.nan)
        spatial, target = ensemble.impute(others, steps, np.isnan(others)), np.isnan(filled.values)
        gaps = target[~observed]
        values, std = (x.reshape(gaps.shape) for x in (spatial.values, spatial.std))
        # If such a station has observations now, their interpolated residuals correct the values.
        values = values + interpolate(filled.values[~observed] - values, steps)
        std = np.hypot(std, np.median(filled.std[observed], axis=0))
        filled.set_entries(target, Imputation(values[gaps], std[gaps], spatial.weights), ensemble)

    def _fill_in_time(self, series: Array, steps: Array) -> FilledRecord:
        """Fill the gaps of the observed stations, each with the ensemble for its type."""
        filled, observed = FilledRecord.start(series), self.has_observations
        gaps = np.isnan(series) & observed[:, np.newaxis]
        is_ahead = ~np.logical_or.accumulate(has_readings(series[observed].T)[::-1])[::-1]
        is_known = np.ones(series.shape, bool)
        if "other" in self.ensembles:
            is_known[observed] = np.isin(_gap_types(series[observed]), self.known_gap_types)
            is_known &= "gaps" in self.ensembles
        is_ahead &= "ahead" in self.ensembles
        masks = {"gaps": ~is_ahead & is_known, "other": ~is_ahead & ~is_known, "ahead": is_ahead}
        for name, mask in masks.items():
            if (target := gaps & mask).any():
                ensemble = self.ensembles.get(name) or self.ensembles["ahead"]
                filled.set_entries(target, ensemble.impute(series, steps, target), ensemble)
        # The long-term forecast's weight rises linearly from 0 at SHORT_HORIZON to 1 at twice that.
        blend = (np.cumsum(is_ahead) / SHORT_HORIZON - 1).clip(0, 1) * gaps
        if "far" in self.ensembles and (target := blend > 0).any():
            long_term = self.ensembles["far"].impute(series, steps, target)
            filled.values[target] += blend[target] * (long_term.values - filled.values[target])
            filled.std[target] += blend[target] * (long_term.std - filled.std[target])
        return filled


def _station_order(series: Array, A: sparse.csr_array) -> Array:
    """Sort the stations by energy and degree, so that the folds do not depend on their numbers."""
    centred = (series - np.nanmean(series)) / (np.nanmax(np.abs(series)) or 1)
    return canonical_order([A.sum(axis=0), A.sum(axis=1), np.nansum(centred**2, axis=1)])


def _gap_types(series: Array) -> Array:
    """Code each missing entry as 2 * (the bin of its gap's length), plus 1 in a blackout."""
    missing = np.isnan(series)
    return 2 * np.digitize(gap_lengths(missing), KNOTS + 1) + missing.all(axis=0)


def _periods_and_transform(
    series: Array, steps: Array, given: tuple[int, ...] | None, stride: int
) -> tuple[tuple[int, ...], PowerTransform]:
    """Return the periods in coarse steps, estimated unless `given`, and the Box-Cox transform."""
    periods = tuple(p // stride for p in given or () if p % stride == 0 and p > stride)
    if series.shape[1] < MIN_VAR_STEPS:
        return periods, PowerTransform()
    power = PowerTransform.fit(series)
    if given is None:
        recent = windows.longest_segment(series, steps)[:, -20_000:]  # bounds the search's cost
        periods = find_periods(interpolate(power.forward(recent)), ~np.isnan(recent))
    return periods, power
