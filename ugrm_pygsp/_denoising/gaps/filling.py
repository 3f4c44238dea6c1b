"""Fill gaps: fit several predictors, and weigh and calibrate them on held-out readings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._support.typing import Array
from ..domain import Domain, has_readings
from ..judging.calibration import NORMAL_WIDTHS, Calibration, Entries, calibrate
from ..judging.holdout import BLACKOUT, KINDS, Gaps, hold_out, hold_out_stations
from ..judging.mixture import group_weights
from .candidates import Setting, for_gaps, for_silent_stations
from .prediction import Predictor

# Gaps are weighed in groups: blackouts or not, by the steps to the nearest reading.
_DISTANCES = (2, 4, 10)
_SIZES = (0.2, 0.7)
_N_GROUPS = 2 * (len(_DISTANCES) + 1)
# A small record is tested again until this many independent readings of each kind were hidden.
_ENOUGH_TESTS, _MOST_FOLDS, _MOST_REFITTED_READINGS = 150, 4, 60_000


@dataclass(eq=False)
class Filling:
    """The data with its gaps filled, and the standard error of each reading that was not taken."""

    mean: Array
    std: Array
    #: As in `Calibration`.
    widths: Array
    weights: dict[str, float] = field(default_factory=dict)
    predictors: dict[str, Predictor] = field(default_factory=dict)


class _Run(NamedTuple):
    """What the predictors, one to a row, say of some entries, and what is known of those."""

    predictions: Array
    entries: Entries
    groups: Array
    say: Array


def fill_gaps(setting: Setting, data: Array, tick: Callable[[float], object]) -> Filling:
    """Fill the NaN in `data`. The arguments of `tick` add up to 1."""
    series = setting.domain.series(data)
    missing = np.isnan(series)
    silent = ~has_readings(series) & (setting.domain.time_axis is not None)
    filling = Filling(series.copy(), np.zeros(series.shape), NORMAL_WIDTHS)
    gaps = missing & ~silent[:, np.newaxis]
    share = 0.5 if gaps.any() and silent.any() else 1
    if gaps.any():
        _fill_from_own_readings(setting, series, gaps, filling, lambda step: tick(share * step))
    if silent.any():
        _fill_silent_stations(setting, series, silent, filling)
        tick(share)
    # A model that was fitted to very few readings may run away.
    least, most = np.nanmin(series), np.nanmax(series)
    filling.mean = filling.mean.clip(2 * least - most, 2 * most - least)
    filling.mean, filling.std = map(setting.domain.from_series, (filling.mean, filling.std))
    return filling


def _fill_from_own_readings(
    setting: Setting, series: Array, gaps: Array, filling: Filling, tick: Callable[[float], object]
) -> None:
    domain, rng = setting.domain, np.random.default_rng(0)
    counts = np.bincount(_describe_gaps(domain, np.isnan(series)).kind[gaps])
    kinds = np.flatnonzero(counts >= 0.15 * counts.sum())
    runs, truths, n_tested = [], [], np.zeros(len(KINDS))
    n_folds = int(np.clip(_MOST_REFITTED_READINGS // series.size, 1, _MOST_FOLDS))
    for fold in range(n_folds):
        held = _choose_held_out(setting, np.isnan(series), rng)
        training = np.where(held, np.nan, series)
        filling.predictors = for_gaps(setting, domain.from_series(training))
        if not held.any():
            break
        runs.append(
            _predict(
                setting, filling.predictors, training, held, lambda step: tick(0.7 * step / n_folds)
            )
        )
        truths.append(series[held])
        n_tested += np.bincount(runs[-1].entries.kind, runs[-1].say, len(KINDS))
        if n_tested[kinds].min() >= _ENOUGH_TESTS:
            tick(0.7 * (1 - (fold + 1) / n_folds))
            break
    final = _predict(setting, filling.predictors, series, gaps, lambda step: tick(0.3 * step))
    _combine(list(filling.predictors), runs, truths, final, gaps, filling)


def _fill_silent_stations(setting: Setting, series: Array, silent: Array, filling: Filling) -> None:
    domain, seen = setting.domain, ~np.isnan(series)
    predictors = for_silent_stations(setting, domain.from_series(series), filling.predictors)

    def predict(stations: Array, entries: Array) -> _Run:
        data = series.copy()
        data[stations] = np.nan
        means = [domain.series(p.fill(domain.from_series(data)).mean) for p in predictors.values()]
        rows = np.nonzero(entries)[0]
        # A station is about as hard to predict as the predictors' own accounts of it are wide.
        spreads = np.sqrt(np.var(means, axis=2).mean(axis=0) + np.var(means, axis=0).mean(axis=1))
        guess = (spreads + 0.1 * np.median(spreads) + 1e-12)[rows]
        zeros = np.zeros(len(rows), int)
        known = Entries(guess, np.zeros((len(rows), 0)), zeros, zeros)
        return _Run(
            np.array(means)[:, entries], known, zeros, 3 / np.bincount(rows)[rows].clip(min=3)
        )

    wanted = np.broadcast_to(silent[:, np.newaxis], series.shape)
    final = predict(np.flatnonzero(silent), wanted)
    runs, truths = [], []
    for stations in hold_out_stations(~silent, np.random.default_rng(0)):
        held = seen & np.isin(np.arange(len(series)), stations)[:, np.newaxis]
        runs.append(predict(stations, held))
        truths.append(series[held])
    filling.predictors = predictors | filling.predictors
    _combine(list(predictors), runs, truths, final, wanted, filling)


def _choose_held_out(setting: Setting, missing: Array, rng: np.random.Generator) -> Array:
    if setting.domain.time_axis is not None:
        # Whole days that are missing are tested as whole days.
        day = setting.periods[0] if setting.periods else 1
        lengths = Gaps.of(missing).length[missing]
        return hold_out(missing, day if np.median(lengths) >= day else 1, rng)
    n_readings = np.count_nonzero(~missing)
    held = np.zeros(missing.shape, bool)
    held.flat[rng.choice(np.flatnonzero(~missing), (n_readings + 6) // 10, replace=False)] = True
    return held


def _describe_gaps(domain: Domain, missing: Array) -> Gaps:
    if domain.time_axis is not None:
        return Gaps.of(missing)
    ones = np.ones(missing.shape, int)
    return Gaps(kind=0 * ones, distance=ones, length=ones)


def _predict(
    setting: Setting,
    predictors: dict[str, Predictor],
    series: Array,
    wanted: Array,
    tick: Callable[[float], object],
) -> _Run:
    domain, means, guess = setting.domain, [], None
    for predictor in predictors.values():
        prediction = predictor.fill(domain.from_series(series))
        means.append(domain.series(prediction.mean)[wanted])
        if prediction.std is not None:
            guess = domain.series(prediction.std)[wanted]
        tick(1 / len(predictors))

    missing = np.isnan(series)
    kind, distance, length = (values[wanted] for values in _describe_gaps(domain, missing))
    usual, local = (size[wanted] for size in _sizes_of_change(domain, series))
    slope = setting.transform.slope(np.mean(means, axis=0))
    if guess is None:
        guess = np.sqrt(usual * local) * distance**0.3
    features = np.log(np.column_stack([usual, local, slope, distance]))
    stations = np.nonzero(wanted)[0] if domain.time_axis is not None else np.zeros(len(kind), int)
    is_dark = kind == BLACKOUT
    return _Run(
        predictions=np.array(means),
        entries=Entries(guess.clip(min=1e-12), features, kind, stations),
        groups=2 * np.digitize(distance, _DISTANCES) + is_dark,
        say=1 / np.sqrt(length * np.where(is_dark, len(series), 1)),
    )


def _sizes_of_change(domain: Domain, series: Array) -> tuple[Array, Array]:
    """How much readings differ from those beside them: at each station, and near each entry."""
    if domain.time_axis is None:
        changes = np.abs(series - domain.neighbour_means(series))
    else:
        changes = np.abs(np.diff(series, axis=1, prepend=np.nan))
    seen = ~np.isnan(changes)
    overall = (changes[seen].mean() if seen.any() else 1) + 1e-12
    if domain.time_axis is None:
        near = np.nan_to_num(domain.neighbour_means(changes), nan=overall)
        return np.full(series.shape, overall), (near + overall) / 2
    changes = np.nan_to_num(changes)
    usual = (changes.sum(axis=1, keepdims=True) + 0.01 * overall) / (
        seen.sum(axis=1, keepdims=True) + 0.01
    )
    total, count = (ndimage.gaussian_filter1d(v * 1.0, 4, axis=1) for v in (changes, seen))
    return np.broadcast_to(usual, series.shape), (total + 0.1 * usual) / (count + 0.1)


def _combine(
    names: list[str],
    runs: list[_Run],
    truths: list[Array],
    final: _Run,
    wanted: Array,
    filling: Filling,
) -> None:
    """Write the mixture of the `final` predictions, and its error bars, into `filling`."""
    if runs:
        errors = np.hstack([run.predictions for run in runs]) - np.concatenate(truths)
        tested = Entries(*map(np.concatenate, zip(*(run.entries for run in runs), strict=True)))
        groups, say = (
            np.concatenate(parts) for parts in zip(*((r.groups, r.say) for r in runs), strict=True)
        )
        # Quiet and busy entries may favour different predictors.
        limits = np.quantile(tested.guess, _SIZES)
        groups = groups + _N_GROUPS * np.digitize(tested.guess, limits)
        final = final._replace(
            groups=final.groups + _N_GROUPS * np.digitize(final.entries.guess, limits)
        )
        weights = group_weights(errors, tested.guess, say, groups, np.unique(final.groups))
        calibration = calibrate(
            tested, np.sum(weights[groups].T * errors, axis=0), say, final.entries
        )
    else:  # too few readings to hide any
        weights = np.eye(len(names))[[0] * _N_GROUPS]
        calibration = Calibration(np.full(wanted.sum(), np.nanstd(filling.mean)), NORMAL_WIDTHS)

    share = float(wanted.sum() / (wanted.sum() + np.count_nonzero(filling.std)))
    filling.widths = share * calibration.widths + (1 - share) * filling.widths
    filling.weights = {name: (1 - share) * weight for name, weight in filling.weights.items()}
    for name, weight in zip(names, weights[final.groups].mean(axis=0).tolist(), strict=True):
        filling.weights[name] = filling.weights.get(name, 0) + share * weight
    filling.mean[wanted] = np.sum(weights[final.groups].T * final.predictions, axis=0)
    filling.std[wanted] = calibration.std
