"""Check a record and its options, restore each of its signals, and gather one result."""

from __future__ import annotations

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from .._denoising import (
    DenoisingResult,
    Domain,
    ErrorBars,
    Options,
    Restoration,
    Restorer,
    join_complex,
)
from .._operator import parameters_at
from .._signals import Layout, Signal, as_numbers
from .._support.alerts import DataWarning, warn
from .._support.checks import check_choice, check_count, check_positive
from .._support.memory import require_memory
from .._support.norms import norm
from .._support.parallel import blas_threads
from .._support.progress import progress_bar
from .._support.typing import Array, GraphLike, SignalLike
from .domain import describe, time_axis_of

# Up to this size of factor, BLAS threads cost more than they save.
_SMALL_FACTOR = 500
# Without time, this many like columns are taken for snapshots of one variable, and share a model.
_SNAPSHOTS = 8
_BYTES_PER_READING = 500


def restore_record(
    G: GraphLike,
    readings: SignalLike,
    sigma: Any,
    estimator: str | None,
    bounds: Any,
    period: Any,
    outliers: str,
    progress: bool,
) -> DenoisingResult:
    """Do the work of `denoise`; or, without an `estimator`, of `fill_gaps`."""
    check_choice("outliers", outliers, ("keep", "replace"))
    topology, layout = describe(G)
    if not any(factor.links.nnz for factor in topology.factors):
        raise ValueError(
            "The graph has no edges between vertices, so no reading says anything of another."
        )
    n_values = max(topology.size, math.prod(getattr(readings, "shape", ())))
    require_memory(
        _BYTES_PER_READING * n_values,
        f"Restoring {n_values:,} readings",
        "Work on shorter spans of time in turn.",
    )
    domain = Domain(
        topology, time_axis_of(topology, layout), is_transposed=getattr(G, "degree", "") == "out"
    )
    options = Options(
        sigma=_check_sigma(sigma, domain, layout),
        estimator=estimator,
        periods=_check_period(period, domain),
        bounds=_check_bounds(bounds, domain, layout),
        replace_outliers=outliers == "replace",
    )
    x = layout.read(readings, "readings", gaps=True, lazy=False)
    if np.isnan(x.columns).all():
        raise ValueError("readings has no values: it is empty, or every entry is missing.")

    columns = x.columns
    if np.iscomplexobj(columns):  # two real signals, with half the noise power each
        if bounds is not None:
            raise ValueError("Complex readings have no order, so bounds do not apply to them.")
        columns = np.where(
            np.tile(np.isnan(columns), 2), np.nan, np.hstack([columns.real, columns.imag])
        )
        if options.sigma is not None:
            options = replace(options, sigma=options.sigma / math.sqrt(2))

    groups = _group_columns(domain, columns, estimator)
    sizes = [
        size
        for size, factor in zip(topology.shape, topology.factors, strict=True)
        if not factor.path_offset
    ]
    restorer, parts = Restorer(), []
    with (
        blas_threads(1 if max(sizes, default=0) <= _SMALL_FACTOR else None),
        progress_bar(
            "denoise" if estimator else "fill_gaps", len(groups), wanted=progress, delay=2
        ) as tick,
    ):
        for group in groups:
            own = replace(domain, n_columns=len(group))
            parts.append(
                restorer(
                    own,
                    columns[:, group].reshape(own.shape),
                    _for_columns(options, len(group)),
                    tick,
                )
            )
    return _gather(domain, layout, x, columns, groups, parts, sigma)


def _check_sigma(sigma: Any, domain: Domain, layout: Layout) -> float | Array | None:
    if sigma is None or isinstance(sigma, numbers.Number | str):
        return None if sigma is None else check_positive("sigma", sigma, or_zero=True)
    levels = _per_station("sigma", sigma, domain, layout)
    if not (np.isfinite(levels) & (levels >= 0)).all():
        raise ValueError("sigma must be finite and zero or positive at every station.")
    return levels


def _check_bounds(bounds: Any, domain: Domain, layout: Layout) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise TypeError(f"bounds must be (low, high), such as (0, None); got {bounds!r}.")
    low, high = (
        None if end is None else _per_station("Each of bounds", end, domain, layout)
        for end in bounds
    )
    if not np.all((-np.inf if low is None else low) <= (np.inf if high is None else high)):
        raise ValueError(
            f"bounds must be (low, high) with low <= high, and not NaN; got {bounds!r}."
        )
    return low, high


def _check_period(period: Any, domain: Domain) -> tuple[int, ...] | None:
    if period is None or (isinstance(period, str) and period == "auto"):
        return () if period is None else None
    if isinstance(period, str):
        raise ValueError(f'period must be "auto", None, or a number of steps; got {period!r}.')
    if domain.time_axis is None:
        raise ValueError(
            "period needs a time axis: a directed_path or directed_cycle among the factors."
        )
    name = f"period, which must fit twice into the {domain.n_steps} steps,"
    given = period if np.iterable(period) else [period]
    periods = tuple(sorted({check_count(name, p, domain.n_steps // 2, least=2) for p in given}))
    if any(longer % periods[0] for longer in periods):
        raise ValueError(f"Each longer period must be a multiple of the shortest; got {periods}.")
    return periods


def _per_station(name: str, values: Any, domain: Domain, layout: Layout) -> Array:
    """Return one number for each station, from one for all or for each of the first factor's."""
    sizes = [layout.shape[axis] for axis in domain.space_axes]
    if np.ndim(values) == 0 and not isinstance(values, dict):
        return np.full(math.prod(sizes), float(as_numbers(values, name)))
    if not sizes:
        raise ValueError(f"{name} must be one number, since this graph is only a time axis.")
    stations = Layout((layout.axes[domain.space_axes[0]],))
    arranged = as_numbers(stations.arrange(values, name), name)
    if arranged.ndim > 1:
        raise ValueError(
            f"{name} must be one number, or one for each station; got {arranged.shape}."
        )
    return np.repeat(arranged, math.prod(sizes[1:]))


def _for_columns(options: Options, n_columns: int) -> Options:
    """Each column of a shared model counts as stations of its own."""
    sigma, low, high = (
        np.repeat(value, n_columns) if isinstance(value, np.ndarray) else value
        for value in (options.sigma, *options.bounds)
    )
    return replace(options, sigma=sigma, bounds=(low, high))


def _group_columns(domain: Domain, columns: Array, estimator: str | None) -> list[Array]:
    """Give each column its own model, but for snapshots and a band-limit, which share one."""
    is_read = np.count_nonzero(~np.isnan(columns), axis=0) > 0
    shared = np.zeros_like(is_read)
    if estimator == "bandlimit" or (domain.time_axis is None and is_read.sum() >= _SNAPSHOTS):
        spreads = np.zeros(len(is_read))
        spreads[is_read] = np.nanstd(columns[:, is_read], axis=0)
        typical = np.median(spreads[is_read])
        shared = is_read & (typical / 3 <= spreads) & (spreads <= 3 * typical)
    groups = [np.flatnonzero(shared), *np.flatnonzero(is_read & ~shared)[:, np.newaxis]]
    return [group for group in groups if len(group)]


def _gather(
    domain: Domain,
    layout: Layout,
    x: Signal,
    columns: Array,
    groups: list[Array],
    parts: list[Restoration],
    sigma: Any,
) -> DenoisingResult:
    is_complex = np.iscomplexobj(x.columns)

    def collect(name: str, unread: Any) -> Array:
        """One array of the parts, as columns; `unread` stands for a column without readings."""
        whole = np.full(columns.shape, unread)
        for group, part in zip(groups, parts, strict=True):
            own = replace(domain, n_columns=len(group))
            series = getattr(part, name)
            values = own.from_series(series.reshape(len(series), -1))
            whole[:, group] = np.broadcast_to(values, own.shape).reshape(len(whole), -1)
        return whole

    def joined(values: Array) -> Array:
        if not is_complex:
            return values
        return (
            np.logical_or(*np.hsplit(values, 2))
            if values.dtype == bool
            else np.abs(join_complex(values))
        )

    mean, spread = (
        np.nanmean(columns),
        np.nanstd(columns / np.nanmax(np.abs(columns), initial=1e-300)),
    )
    values, std = collect("values", mean), collect("std", spread * np.nanmax(np.abs(columns)))
    wild, uninformed = collect("outliers", False), joined(collect("uninformed", True))
    widths = np.tile(parts[0].widths, (columns.shape[1], 1))
    for group, part in zip(groups, parts, strict=True):
        widths[group] = part.widths
    is_kept = wild & (values == columns)
    error_bars = ErrorBars(
        form=x.form(),
        centre=values.copy(),
        std=std.copy(),
        is_filled=np.isnan(columns) | wild,
        widths=widths,
        low=collect("low", -np.inf),
        high=collect("high", np.inf),
        is_complex=is_complex,
    )
    std, wild, gaps = joined(std), joined(wild), np.isnan(x.columns)
    _warn_of_findings(layout, x, wild, uninformed, parts)

    noise = joined(collect("noise", np.nan)).reshape(*layout.shape, *x.batch)
    if domain.time_axis is not None:
        noise = noise.take(0, domain.time_axis)
    shares = [len(group) for group in groups]
    levels = np.repeat([part.sigma for part in parts], shares) * math.sqrt(1 + is_complex)
    first, axes = parts[0], range(len(layout.axes))
    alpha, k = parameters_at(first.choice.angle)
    return DenoisingResult(
        signal=x.restore(join_complex(values) if is_complex else values),
        sigma=float(sigma) if isinstance(sigma, numbers.Real) else _rms(levels),
        error=_rms(std[~joined(is_kept)]),
        fill_error=_rms(std[gaps]) if gaps.any() else None,
        alpha=alpha,
        k=k,
        strengths=tuple(first.choice.strengths.get(axis, 0.0) for axis in axes),
        exponents=tuple(first.choice.exponents.get(axis, 0.0) for axis in axes),
        weights=_mean_weights([part.choice.weights for part in parts]),
        bandwidth=first.choice.bandwidth,
        uninformed=x.restore(uninformed),
        std=x.restore(std),
        outliers=x.restore(wild),
        noise=x.per_station(noise, [layout.axes[axis] for axis in domain.space_axes]),
        periods=first.periods,
        transform=first.transform,
        travel=first.travel,
        fill_weights=_mean_weights([part.fill_weights for part in parts]),
        form=first.choice.form,
        _error_bars=error_bars,
    )


def _warn_of_findings(
    layout: Layout, x: Signal, wild: Array, uninformed: Array, parts: list[Restoration]
) -> None:
    if wild.any():
        named = [f"{x.columns[v, c]:g} at {layout.name(v)}" for v, c in np.argwhere(wild)[:3]]
        warn(
            f"{wild.sum()} reading(s) look faulty, and inform nothing: {'; '.join(named)}"
            f"{' and more' if wild.sum() > 3 else ''}. They are marked in result.outliers, and stay "
            'as read unless outliers="replace".',
            DataWarning,
        )
    if uninformed.any():
        warn(
            f"Nothing informs {uninformed.sum()} missing entries: no path of edges joins them to a "
            "reading. They are set to the mean, and marked in result.uninformed. Connect those "
            "vertices, or drop them.",
            DataWarning,
        )
    if not all(part.is_noise_visible for part in parts):
        warn(
            "Noise cannot be told from signal in these readings, so they were changed little and "
            "their error is uncertain. Pass sigma= if you know the noise level.",
            DataWarning,
        )


def _rms(values: Array) -> float:
    return norm(values) / math.sqrt(values.size)


def _mean_weights(weights: list[dict[str, float]]) -> dict[str, float]:
    weights = [own for own in weights if own]
    names = dict.fromkeys(name for own in weights for name, weight in own.items() if weight > 0)
    return {name: sum(own.get(name, 0) for own in weights) / len(weights) for name in names}
