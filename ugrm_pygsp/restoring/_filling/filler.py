"""The one fitted model behind `fill_gaps`, `denoise` and `GapFiller`."""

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
from .._models.travel import LEAST_STEPS
from .._models.travel_em import Carried, Travelling, travels
from .bounds import keep_rising
from .candidates import Hints
from .conformal import NORMAL_WIDTHS
from .covariates import KNOTS
from .cross_validation import NEAR, Ensemble, fit_between, fit_in_time, fit_on_graph
from .holdout import every_shape, hold_out
from .stacking import Fill
from .windows import (
    coarse_columns,
    columns_around,
    longest_stretch,
    near_readings,
    sample_columns,
    stride_of,
)

# The models learn from about this many entries, and fill this many at a time; but never from or
# in fewer steps than the last.
_MOST_ENTRIES, _LEAST_SAMPLE = 400_000, 2000
# Periods are looked for in this many of the last steps.
_MOST_SEARCHED = 20_000


@dataclass(frozen=True, eq=False)
class Settings:
    #: None asks for a search.
    periods: tuple[int, ...] | None = None
    #: Each station's noise level, if it is known.
    noise: Array | None = None
    point: str = "median"
    #: Whether to prepare for the kinds of gap that the record lacks.
    is_general: bool = False
    #: Where the edges change, the links of each step.
    layers: Sequence[sparse.csr_array] = ()
    sites: Sites = field(default_factory=Sites)
    #: Called whenever a model has been fitted.
    tick: Callable[[], object] = lambda: None


@dataclass(eq=False)
class Filling:
    """A record with its gaps filled, and the standard error of each reading that was not taken."""

    values: Array
    std: Array
    #: Sums over the filled entries: of each model's weight, and of the intervals' half-widths.
    weights: Counter[str] = field(default_factory=Counter)
    width_sums: Array = field(default_factory=lambda: 0 * NORMAL_WIDTHS)

    @property
    def widths(self) -> Array:
        """As in `ConformalIntervals`."""
        return self.width_sums / self.weights.total() if self.weights else NORMAL_WIDTHS

    def take(self, wanted: Array, fill: Fill, ensemble: Ensemble) -> None:
        self.values[wanted], self.std[wanted] = fill.values, fill.std
        self.weights.update(fill.weights)
        self.width_sums += len(fill.values) * ensemble.widths

    def insert(
        self, columns: Array | slice, other: Filling, part: Array | slice = slice(None)
    ) -> None:
        self.values[:, columns], self.std[:, columns] = other.values[:, part], other.std[:, part]
        self.weights.update(other.weights)
        self.width_sums += other.width_sums


@stored
@dataclass(frozen=True, eq=False)
class Filler:
    """Each of the `ensembles` fills one kind of gap:

    - "gaps": those of the kinds that the record had, at stations that have readings;
    - "other": those of any other kind;
    - "ahead": the steps after the last reading of all;
    - "far": those of them that lie far ahead, into which the others fade;
    - "between": the steps that fall between those of a coarser grid;
    - "silent": stations without any reading.
    """

    ensembles: dict[str, Ensemble]
    #: The order in which the ensembles take the stations. The masks below follow it.
    order: Array
    #: The models see ``(readings - offset) / unit``.
    offset: float
    unit: float
    least: float
    heard: Array
    is_total: Array
    known_kinds: Array
    stride: int
    #: The error between the steps of the coarse grid, over that in its tests.
    between_ratio: float
    periods: tuple[int, ...]
    transform: str

    @classmethod
    def fit(cls, series: Array, steps: Array, A: sparse.csr_array, settings: Settings) -> Filler:
        """`steps` rise by 1, but for long absences and changes of the clock."""
        order = _station_order(series, A)
        series, A = series[order], A[order][:, order].astype(np.float32).astype(float)
        A.sort_indices()
        offset, least = float(np.nanmean(series)), float(np.nanmin(series))
        unit = float(np.nanmax(np.abs(series - offset)))
        is_constant = unit <= 8 * np.finfo(float).eps * abs(offset)
        heard, stride = has_readings(series), stride_of(has_readings(series.T))
        is_total = np.array([is_running_total(row[~np.isnan(row)]) for row in series])
        filler = cls(
            {},
            order,
            offset,
            0.0,
            least,
            heard,
            is_total,
            np.zeros(0, int),
            stride,
            1.0,
            (),
            "none",
        )
        if is_constant:
            return filler
        filler = replace(filler, unit=unit)
        columns = coarse_columns(~np.isnan(series), steps, stride)
        series, steps = filler._standardised(series)[:, columns], steps[columns] / stride
        hints = _hints(
            series,
            steps,
            settings,
            stride,
            None if settings.noise is None else settings.noise[order] / unit,
        )
        filler = replace(
            filler,
            periods=tuple(stride * period for period in hints.periods),
            transform=hints.power.name,
            known_kinds=np.unique(_kinds(series[heard])[np.isnan(series[heard])]),
        )
        layers = [layer[order][:, order] for layer in settings.layers] if stride == 1 else []
        return filler._with_ensembles(
            Record(series, steps, A, series, layers, settings.sites.take(order)),
            hints,
            settings,
        )

    def _with_ensembles(self, whole: Record, hints: Hints, settings: Settings) -> Filler:
        n_read = int(np.flatnonzero(has_readings(whole.series.T))[-1]) + 1
        n_sampled = max(_LEAST_SAMPLE, _MOST_ENTRIES // len(self.heard))
        record = whole.at_columns(near_readings(has_readings(whole.series[:, :n_read].T)))
        record = record.at_columns(sample_columns(~np.isnan(record.series), n_sampled))
        levels = np.nan_to_num(row_means(record.series))[:, np.newaxis]
        lines = levels + interpolate(record.series - levels, record.steps)
        hints = replace(hints, travels=travels(replace(record, start=lines)))
        missing, n_steps = np.isnan(record.series[self.heard]), len(record.steps)
        day, ensembles = hints.periods[0] if hints.periods else 1, {}

        def fitted(hide: Callable[[np.random.Generator], Array], horizon: int = 0) -> Ensemble:
            rng = np.random.default_rng(0)

            def held() -> Array:
                chosen = np.zeros(record.series.shape, bool)
                chosen[self.heard] = hide(rng) & ~missing
                return chosen & has_readings(np.where(chosen, np.nan, record.series))[:, np.newaxis]

            return fit_in_time(record, hints, settings.point, held, horizon)

        if np.isnan(whole.series[self.heard, :n_read]).any():
            ensembles["gaps"] = fitted(lambda rng: hold_out(missing, day, rng))
        if settings.is_general:
            ensembles["other"] = fitted(lambda rng: every_shape(missing.shape, rng))
        if settings.is_general or n_read < len(whole.steps):
            is_late = np.arange(n_steps) >= 0.65 * n_steps
            ensembles["ahead"] = fitted(lambda _: is_late, min(NEAR, n_steps // 8 + 1))
            horizon = (
                max((*hints.periods, 4 * NEAR))
                if settings.is_general
                else len(whole.steps) - n_read
            )
            if (horizon := min(horizon, n_steps // 4)) > NEAR:
                ensembles["far"] = fitted(lambda _: is_late, horizon)
        ratio = 1.0
        if self.stride > 1:
            ensembles["between"], ratio = fit_between(record, settings.point)
        filler = replace(self, ensembles=ensembles, between_ratio=ratio)
        if not self.heard.all():
            n_sampled = max(_LEAST_SAMPLE // 8, _MOST_ENTRIES // 8 // len(self.heard))
            record = record.at_columns(sample_columns(~np.isnan(record.series), n_sampled))
            draft = replace(filler, ensembles={n: s for n, s in ensembles.items() if n != "other"})
            record = replace(record, start=draft._fill_heard(record.series, record.steps).values)
            travel = ensembles["gaps"].models.get("travel") if "gaps" in ensembles else None
            assert isinstance(travel, Travelling | None)
            ensembles = ensembles | {"silent": fit_on_graph(record, hints, settings.point, travel)}
        return replace(filler, ensembles=ensembles)

    @property
    def travel(self) -> dict[str, float] | None:
        """The summary of the model of travel, if that earned its keep."""
        for ensemble in self.ensembles.values():
            if isinstance(model := ensemble.models.get("travel"), Travelling | Carried):
                return (model.changes if isinstance(model, Carried) else model).travel.summary()
        return None

    def predict(self, series: Array, steps: Array) -> Filling:
        """Fill any record of the same stations. `steps` are whole numbers that rise."""
        if not self.unit:
            return Filling(np.where(np.isnan(series), self.offset, series), np.zeros(series.shape))
        series, back = series[self.order], np.argsort(self.order)
        gaps = np.isnan(series)
        standard = self._standardised(series)
        filling = Filling(standard.copy(), np.zeros(series.shape))
        length = max(_LEAST_SAMPLE, _MOST_ENTRIES // len(series))
        for start in range(0, len(steps), length):
            if gaps[:, start : start + length].any():
                columns = columns_around(~gaps, start, start + length)
                is_inside = (start <= columns) & (columns < start + length)
                filling.insert(
                    columns[is_inside], self._fill(standard[:, columns], steps[columns]), is_inside
                )
        values = self.offset + self.unit * filling.values
        # A fill at the floor must be that floor exactly, whatever the rounding on the way.
        values[np.abs(values - self.least) < 1e-7 * self.unit] = self.least
        values = np.where(gaps, values, series)
        # A total may pause or be reset, but one that now falls often is no longer a total.
        is_total = self.is_total.copy()
        for station in np.flatnonzero(is_total):
            changes = np.diff(series[station, ~gaps[station]])
            is_total[station] = np.sum(changes < 0) <= 1 + np.sum(changes > 0) / 10
        values[is_total] = keep_rising(values[is_total], series[is_total])
        return replace(filling, values=values[back], std=self.unit * filling.std[back])

    def _standardised(self, series: Array) -> Array:
        """Rounded to 8 digits of each station's spread, so that no unit sways a choice."""
        standard = (series - self.offset) / self.unit
        quantum = 2 ** (np.floor(np.log2(row_spreads(standard)))[:, np.newaxis] - 26)
        return np.round(standard / quantum) * quantum

    def _fill(self, series: Array, steps: Array) -> Filling:
        filling = Filling(series.copy(), np.zeros(series.shape))
        columns = coarse_columns(~np.isnan(series), steps, self.stride)
        if len(columns):
            filling.insert(
                columns, self._fill_heard(series[:, columns], steps[columns] / self.stride)
            )
        if (wanted := np.isnan(filling.values) & self.heard[:, np.newaxis]).any():
            ensemble = self.ensembles["between"]
            fill = ensemble.fill(filling.values, steps * 2 / self.stride, wanted)
            inherited = interpolate(np.where(wanted, np.nan, filling.std), steps)[wanted]
            std = np.hypot(self.between_ratio * fill.std, inherited)
            filling.take(wanted, fill._replace(std=std), ensemble)
        if not self.heard.all():
            self._fill_silent(filling, steps)
        return filling

    def _fill_silent(self, filling: Filling, steps: Array) -> None:
        ensemble, wanted = self.ensembles["silent"], np.isnan(filling.values)
        others = np.where(self.heard[:, np.newaxis], filling.values, np.nan)
        fill, gaps = ensemble.fill(others, steps, np.isnan(others)), wanted[~self.heard]
        values, std = (x.reshape(gaps.shape) for x in fill[:2])
        # One that has since begun to read shows how far off the graph is.
        values = values + interpolate(filling.values[~self.heard] - values, steps)
        std = np.hypot(std, np.median(filling.std[self.heard], axis=0))
        filling.take(wanted, Fill(values[gaps], std[gaps], fill.weights), ensemble)

    def _fill_heard(self, series: Array, steps: Array) -> Filling:
        filling = Filling(series.copy(), np.zeros(series.shape))
        gaps = np.isnan(series) & self.heard[:, np.newaxis]
        is_ahead = ~np.logical_or.accumulate(has_readings(series[self.heard].T)[::-1])[::-1]
        is_known = np.ones(series.shape, bool)
        if "other" in self.ensembles:
            is_known[self.heard] = np.isin(_kinds(series[self.heard]), self.known_kinds)
            is_known &= "gaps" in self.ensembles
        is_ahead &= "ahead" in self.ensembles
        kinds = {"gaps": ~is_ahead & is_known, "other": ~is_ahead & ~is_known, "ahead": is_ahead}
        for name, is_kind in kinds.items():
            if (wanted := gaps & is_kind).any():
                ensemble = self.ensembles.get(name) or self.ensembles["ahead"]
                filling.take(wanted, ensemble.fill(series, steps, wanted), ensemble)
        # From NEAR steps ahead to twice as many, the forecast fades into the season and the trend.
        fade = (np.cumsum(is_ahead) / NEAR - 1).clip(0, 1) * gaps
        if "far" in self.ensembles and (wanted := fade > 0).any():
            far = self.ensembles["far"].fill(series, steps, wanted)
            filling.values[wanted] += fade[wanted] * (far.values - filling.values[wanted])
            filling.std[wanted] += fade[wanted] * (far.std - filling.std[wanted])
        return filling


def _station_order(series: Array, A: sparse.csr_array) -> Array:
    """Order the stations by their data, so that their numbers cannot sway which are held out."""
    energy = np.nansum(
        ((series - np.nanmean(series)) / (np.nanmax(np.abs(series)) or 1)) ** 2, axis=1
    )
    return canonical_order([A.sum(axis=0), A.sum(axis=1), energy])


def _kinds(series: Array) -> Array:
    """Number each gap by its length, and by whether all stations share it."""
    missing = np.isnan(series)
    return 2 * np.digitize(gap_lengths(missing), KNOTS + 1) + missing.all(axis=0)


def _hints(
    series: Array, steps: Array, settings: Settings, stride: int, noise: Array | None
) -> Hints:
    periods = tuple(p // stride for p in settings.periods or () if p % stride == 0 and p > stride)
    if series.shape[1] < LEAST_STEPS:
        return Hints(periods, PowerTransform(), noise, settings.tick)
    power = PowerTransform.fit(series)
    if settings.periods is None:
        recent = longest_stretch(series, steps)[:, -_MOST_SEARCHED:]
        periods = find_periods(interpolate(power.forward(recent)), ~np.isnan(recent))
    return Hints(periods, power, noise, settings.tick)
