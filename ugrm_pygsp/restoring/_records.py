"""Split a record into real signals, and restore each."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import Topology, chain_order
from .._signals import Axis, Layout, Renumbered, Signal
from .._utils.alerts import holding_warnings, warn
from .._utils.memory import require_memory
from .._utils.parallel import blas_threads, parallel_map
from .._utils.progress import progress_bar
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of, read_graph, time_axis_of, to_topology
from ._denoising import Denoiser, Domain
from ._denoising_result import DenoisingResult
from ._options import read_options, read_sites
from ._pipeline import restore
from ._restoration import Options, Restoration
from ._result_assembly import gather

# Up to this size of factor, BLAS threads cost more than they save.
_SMALL_FACTOR = 500
# Without time, this many like columns are taken for snapshots of one variable, and share a model.
_SNAPSHOTS = 8
_BYTES_PER_READING = 500


def require_room(readings: SignalLike, least: int = 0) -> None:
    count = max(least, math.prod(getattr(readings, "shape", ())))
    require_memory(
        _BYTES_PER_READING * count,
        f"Restoring {count:,} readings",
        "Fit a GapFiller to a part, and let it transform the whole as a Dask array; or work on "
        "shorter spans of time in turn.",
    )


def read_record(
    G: GraphLike, readings: SignalLike, *, has_stations: bool = False
) -> tuple[Domain, Layout, Signal]:
    """A plain chain is time, in any order; unless it `has_stations`, and was not built as time."""
    topology, layout = to_topology(graph := read_graph(G))
    if not any(factor.A.nnz for factor in topology.factors):
        raise ValueError(
            "The graph has no edges between vertices, so no reading says anything of another."
        )
    require_room(readings, topology.size)
    x = layout.read(readings, "readings", gaps=True, lazy=False)
    if np.isnan(x.columns).all():
        raise ValueError("readings has no values: it is empty, or every entry is missing.")
    time_axis = time_axis_of(topology, layout)
    if len(layout.axes) == 1 and not layout.axes[0].is_time:
        if has_stations:
            time_axis = None
        elif (order := _order_in_time(graph, x.columns, time_axis)) is not None:
            topology, time_axis = Topology((topology.factors[0].renumbered(order),)), 0
            layout = Layout((Axis(graph.N, [graph.labels[vertex] for vertex in order]),))
            x = Renumbered.of(x, order)
    is_transposed = graph.degree == "out"
    layers = tuple(layer.A for layer in getattr(topology, "layers", ()))
    domain = Domain(Topology(topology.parts), time_axis, 1, is_transposed, layers)
    return domain, layout, x


def _order_in_time(graph: DirectedGraph, columns: Array, time_axis: int | None) -> Array | None:
    """None unless the graph is a chain whose numbering would sway the result."""
    W = sparse.csr_array(graph.W)
    if graph.N <= 3 or (order := chain_order(W)) is None:
        return None
    if W[order[-1], order[0]] and not layout_of(graph).axes[0].has_dates:
        # A cycle has no first step, so its readings choose one.
        return np.roll(order, -np.nansum(np.abs(columns[order]), axis=1).argmax())
    return order if time_axis is None else None


def real_columns(columns: Array) -> Array:
    """Complex readings are two real signals: all the real parts, and then the imaginary ones."""
    if not np.iscomplexobj(columns):
        return columns
    return np.where(np.tile(np.isnan(columns), 2), np.nan, np.hstack([columns.real, columns.imag]))


def restore_record(
    G: GraphLike,
    readings: SignalLike,
    progress: bool,
    n_jobs: int | None,
    features: Any,
    **given: Any,
) -> DenoisingResult:
    """Do the work of `denoise`; or, without an estimator, of `fill_gaps`."""
    graph = read_graph(G)
    bounds = given["bounds"] if isinstance(given["bounds"], tuple | list | np.ndarray) else ()
    is_shared = all(
        isinstance(value, Number | None) for value in (features, given["sigma"], *bounds)
    )
    domain, layout, x = read_record(graph, readings, has_stations=not is_shared)
    options, columns = read_options(domain, layout, x, **given), real_columns(x.columns)
    if domain.space_axes:
        first = domain.space_axes[0]
        sites = read_sites(graph._axes[first], layout, x, first, features)
        rows = np.indices([layout.shape[axis] for axis in domain.space_axes])[0].ravel()
        options = replace(options, sites=sites.take(rows))
    elif features is not None:
        raise ValueError("features describe stations, but this graph is only a time axis.")
    if np.iscomplexobj(x.columns):
        if given["bounds"] is not None:
            raise ValueError("Complex readings have no order, so bounds do not apply to them.")
        if options.sigma is not None:  # each part has half the noise power
            options = replace(options, sigma=options.sigma / math.sqrt(2))

    groups = _group_columns(domain, columns, options.estimator)
    sizes = [factor.size for factor in domain.topology.factors if not factor.is_even_sequence]
    task, parts = partial(_restore_group, domain, options), []
    name = "denoise" if options.estimator else "fill_gaps"
    with (
        blas_threads(1 if max(sizes, default=0) <= _SMALL_FACTOR else None),
        parallel_map(n_jobs if len(groups) > 1 else 1) as mapper,
        progress_bar(name, len(groups), wanted=progress, delay=2) as tick,
    ):
        if mapper is map:
            denoiser = Denoiser()
            for group in groups:
                parts.append(task(columns[:, group], denoiser, tick))
        else:
            for part, alerts in mapper(partial(_in_worker, task), (columns[:, g] for g in groups)):
                parts.append(part)
                tick()
                for alert in alerts:
                    warn(*alert)
    return gather(domain, layout, x, columns, groups, parts, given["sigma"])


def _restore_group(
    domain: Domain, options: Options, columns: Array, denoiser: Denoiser, tick: Any
) -> Restoration:
    """Each column of a shared model counts as stations of its own."""
    domain = replace(domain, n_columns=columns.shape[1])
    sigma, low, high = (
        None if value is None else np.repeat(value, domain.n_columns)
        for value in (options.sigma, *options.bounds)
    )
    stations = np.arange(len(columns) // domain.n_steps).repeat(domain.n_columns)
    options = replace(options, sigma=sigma, bounds=(low, high), sites=options.sites.take(stations))
    return restore(domain, domain.series(columns.reshape(domain.shape)), options, denoiser, tick)


def _in_worker(task: Any, columns: Array) -> tuple[Restoration, list[Any]]:
    return holding_warnings(task, columns, Denoiser(), lambda share: None)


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
