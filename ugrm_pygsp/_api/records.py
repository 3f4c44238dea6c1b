"""Split a record into real signals, and restore each."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._denoising import (
    DenoisingResult,
    Domain,
    Options,
    Restorer,
)
from .._support.memory import require_memory
from .._support.parallel import blas_threads
from .._support.progress import progress_bar
from .._support.typing import Array, GraphLike, SignalLike
from .domain import describe, time_axis_of
from .gathering import gather
from .options import read_options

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
    options = read_options(domain, layout, sigma, estimator, bounds, period, outliers)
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
    return gather(domain, layout, x, columns, groups, parts, sigma)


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
