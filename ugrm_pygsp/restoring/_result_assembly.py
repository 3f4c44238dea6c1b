"""Assemble the restored signals of a record into one result, and issue its warnings."""

from __future__ import annotations

import math
import numbers
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from .._linalg.operator import parameters_at
from .._signals import Layout, Signal
from .._utils.alerts import DataWarning, warn
from .._utils.norms import norm
from .._utils.typing import Array
from ._denoising import Domain
from ._denoising_result import DenoisingResult, ErrorBars, join_complex
from ._restoration import Restoration


def assemble_result(
    domain: Domain,
    layout: Layout,
    x: Signal,
    columns: Array,
    groups: list[Array],
    parts: list[Restoration],
    sigma: Any,
) -> DenoisingResult:
    """Combine the `parts`, each of which restores one of the `groups` of the real `columns` of `x`.

    `sigma` is the argument as the user gave it.
    """
    is_complex = np.iscomplexobj(x.columns)

    def collect(name: str, default: Any) -> Array:
        """Gather an attribute of all parts as columns. Columns in no group get `default`."""
        whole = np.full(columns.shape, default)
        for group, part in zip(groups, parts, strict=True):
            group_domain = replace(domain, n_columns=len(group))
            series = attrgetter(name)(part)
            values = group_domain.from_series(series.reshape(len(series), -1))
            whole[:, group] = np.broadcast_to(values, group_domain.shape).reshape(len(whole), -1)
        return whole

    def merged(values: Array) -> Array:
        """Merge real and imaginary parts: masks by logical or, and magnitudes by the modulus."""
        if not is_complex:
            return values
        return np.abs(join_complex(values)).astype(values.dtype)

    readings = columns[~np.isnan(columns)]
    mean = readings.mean() if readings.size else np.nan
    values, std = collect("values", mean), collect("std", _rms(readings - mean))
    outliers, uninformed = collect("outliers", False), merged(collect("uninformed", True))
    half_widths = np.tile(parts[0].half_widths, (columns.shape[1], 1))
    for group, part in zip(groups, parts, strict=True):
        half_widths[group] = part.half_widths
    is_kept = outliers & (values == columns)
    error_bars = ErrorBars(
        form=x.form(),
        centre=values.copy(),
        std=std.copy(),
        is_filled=np.isnan(columns) | outliers,
        half_widths=half_widths,
        low=collect("bounds.low", -np.inf),
        high=collect("bounds.high", np.inf),
        is_complex=is_complex,
    )
    std, outliers, gaps = merged(std), merged(outliers), np.isnan(x.columns)
    is_estimated = ~np.isnan(std)
    warn_of_data_issues(layout, x.columns, outliers, uninformed, parts)

    noise = merged(collect("denoised.noise", np.nan)).reshape(*layout.shape, *x.batch)
    if domain.time_axis is not None:
        noise = noise.take(0, domain.time_axis)
    counts = [len(group) for group in groups]
    levels = np.repeat([part.denoised.sigma for part in parts], counts) * math.sqrt(1 + is_complex)
    first, choice, axes = parts[0], parts[0].denoised.choice, range(len(layout.axes))
    alpha, k = parameters_at(choice.angle)
    return DenoisingResult(
        signal=x.restore(join_complex(values) if is_complex else values),
        sigma=float(sigma) if isinstance(sigma, numbers.Real) else _rms(levels),
        error=_rms(std[is_estimated & ~merged(is_kept)]),
        fill_error=_rms(std[gaps & is_estimated]) if (gaps & is_estimated).any() else None,
        alpha=alpha,
        k=k,
        strengths=tuple(choice.strengths.get(axis, 0.0) for axis in axes),
        exponents=tuple(choice.exponents.get(axis, 0.0) for axis in axes),
        weights=_mean_weights([part.denoised.choice.weights for part in parts]),
        bandwidth=choice.bandwidth,
        uninformed=x.restore(uninformed),
        std=x.restore(std),
        outliers=x.restore(outliers),
        noise=x.per_station(noise, [layout.axes[axis] for axis in domain.space_axes]),
        periods=first.periods,
        transform=first.transform,
        travel=first.denoised.travel,
        fill_weights=_mean_weights([part.fill_weights for part in parts]),
        form=choice.form,
        _error_bars=error_bars,
    )


def warn_of_data_issues(
    layout: Layout, columns: Array, outliers: Array, uninformed: Array, parts: list[Restoration]
) -> None:
    """Warn of outliers, of entries that no path joins to a reading, and of undetectable noise."""
    if outliers.any():
        named = [f"{columns[v, c]:g} at {layout.name(v)}" for v, c in np.argwhere(outliers)[:3]]
        warn(
            f"{outliers.sum()} reading(s) look faulty, and inform nothing: {'; '.join(named)}"
            f"{' and more' if outliers.sum() > 3 else ''}. They are marked in result.outliers, and "
            'stay as read unless outliers="replace". If they are sound, pass outliers="trust".',
            DataWarning,
        )
    if uninformed.any():
        warn(
            f"Nothing informs {uninformed.sum()} missing entries: no path of edges joins them to a "
            "reading. They are only a mean of other readings, and are marked in "
            "result.uninformed. Connect those vertices, or drop them.",
            DataWarning,
        )
    if not all(part.denoised.is_noise_visible for part in parts):
        warn(
            "Noise cannot be told from signal in these readings, so they were changed little and "
            "their error is uncertain. Pass sigma= if you know the noise level.",
            DataWarning,
        )


def _rms(values: Array) -> float:
    return norm(values) / math.sqrt(values.size or 1)


def _mean_weights(weights: list[dict[str, float]]) -> dict[str, float]:
    """Average the non-empty dicts of weights, and omit the names whose weight is 0 in all."""
    weights = [part for part in weights if part]
    names = dict.fromkeys(name for part in weights for name, weight in part.items() if weight > 0)
    return {name: sum(part.get(name, 0) for part in weights) / len(weights) for name in names}
