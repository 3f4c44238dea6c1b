"""Read a graph and its readings, split the readings into real signals, and restore each."""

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
from .._utils.alerts import capture_warnings, warn
from .._utils.memory import require_memory
from .._utils.parallel import blas_threads, parallel_map
from .._utils.progress import Tick, progress_bar
from .._utils.series import has_readings
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of, read_graph, time_axis_of, to_topology
from ._denoising import Denoiser, Domain
from ._denoising_result import DenoisingResult
from ._options import Arguments, OptionParser
from ._pipeline import restore
from ._restoration import Options, Restoration
from ._result_assembly import assemble_result

# Up to this number of vertices in every factor, BLAS threads cost more than they save (empirical).
_SMALL_FACTOR = 500
# Without a time axis, at least this many columns of similar scale are taken for snapshots of one
# variable, and share a model. Fewer are more likely to be different variables.
_MIN_SNAPSHOTS = 8
# The pipeline's approximate peak memory for each entry of a record.
_BYTES_PER_READING = 500


def check_memory(readings: SignalLike, min_count: int = 0) -> None:
    """Raise MemoryError if the readings, or `min_count` of them, are too many to restore."""
    count = max(min_count, math.prod(getattr(readings, "shape", ())))
    require_memory(
        _BYTES_PER_READING * count,
        f"Restoring {count:,} readings",
        "Fit a GapFiller to a part, and let it transform the whole as a Dask array; or work on "
        "shorter spans of time in turn.",
    )


def read_record(
    G: GraphLike, readings: SignalLike, *, has_stations: bool = False
) -> tuple[Domain, Layout, Signal]:
    """Validate a graph and its readings, and identify the time axis.

    A graph that is one path or cycle is taken for a time axis, however its vertices are numbered.
    With `has_stations` that applies only if it was built as a time axis.
    """
    topology, layout = to_topology(graph := read_graph(G))
    if not any(factor.A.nnz for factor in topology.factors):
        raise ValueError(
            "The graph has no edges between vertices, so no reading says anything of another."
        )
    check_memory(readings, topology.size)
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
    """The vertices of a path or cycle in the order of time; None if no renumbering is needed."""
    W = sparse.csr_array(graph.W)
    if graph.N <= 3 or (order := chain_order(W)) is None:
        return None
    if W[order[-1], order[0]] and not layout_of(graph).axes[0].has_dates:
        # A cycle has no first step. Its largest reading is a start that no numbering affects.
        return np.roll(order, -np.nansum(np.abs(columns[order]), axis=1).argmax())
    return order if time_axis is None else None


def real_columns(columns: Array) -> Array:
    """Split complex columns into [real parts, imaginary parts]. Real ones are unchanged."""
    if not np.iscomplexobj(columns):
        return columns
    return np.where(np.tile(np.isnan(columns), 2), np.nan, np.hstack([columns.real, columns.imag]))


def restore_record(
    G: GraphLike,
    readings: SignalLike,
    given: Arguments,
    features: Any,
    progress: bool,
    n_jobs: int | None,
) -> DenoisingResult:
    """Implement `denoise`; or, if no estimator is given, `fill_gaps`."""
    graph = read_graph(G)
    bounds = given.bounds if isinstance(given.bounds, tuple | list | np.ndarray) else ()
    are_scalars = all(isinstance(v, Number | None) for v in (features, given.sigma, *bounds))
    domain, layout, x = read_record(graph, readings, has_stations=not are_scalars)
    parser = OptionParser(domain, layout, x)
    options, columns = parser.parse(given), real_columns(x.columns)
    if domain.space_axes:
        sites = parser.sites(graph._axes[domain.space_axes[0]], features)
        rows = np.indices([layout.shape[axis] for axis in domain.space_axes])[0].ravel()
        options = replace(options, sites=sites.take(rows))
    elif features is not None:
        raise ValueError("features describe stations, but this graph is only a time axis.")
    if np.iscomplexobj(x.columns):
        if given.bounds is not None:
            raise ValueError("Complex readings have no order, so bounds do not apply to them.")
        if options.sigma is not None:  # each part has half the noise power
            options = replace(options, sigma=options.sigma / math.sqrt(2))

    groups = _group_columns(domain, columns, options.estimator)
    sizes = [factor.size for factor in domain.topology.factors if not factor.is_path_or_cycle]
    task, parts = partial(_restore_group, domain, options), []
    name = "denoise" if options.estimator else "fill_gaps"
    with (
        blas_threads(1 if max(sizes, default=0) <= _SMALL_FACTOR else None),
        parallel_map(n_jobs, n_tasks=len(groups)) as mapper,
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
    return assemble_result(domain, layout, x, columns, groups, parts, given.sigma)


def _restore_group(
    domain: Domain, options: Options, columns: Array, denoiser: Denoiser, tick: Tick
) -> Restoration:
    """Restore columns that share one model. Each pair of station and column is one series."""
    domain = replace(domain, n_columns=columns.shape[1])
    sigma, low, high = (
        None if value is None else np.repeat(value, domain.n_columns)
        for value in (options.sigma, *options.bounds)
    )
    stations = np.arange(len(columns) // domain.n_steps).repeat(domain.n_columns)
    options = replace(options, sigma=sigma, bounds=(low, high), sites=options.sites.take(stations))
    return restore(domain, domain.series(columns.reshape(domain.shape)), options, denoiser, tick)


def _in_worker(task: Any, columns: Array) -> tuple[Restoration, list[Any]]:
    """Run `task` without a progress bar, and return its warnings for the parent to issue."""
    return capture_warnings(task, columns, Denoiser(), lambda fraction: None)


def _group_columns(domain: Domain, columns: Array, estimator: str | None) -> list[Array]:
    """Return the indices of the columns for each model. Columns without readings are left out.

    Each column normally has its own model. For snapshots, and for a band-limit, the columns whose
    standard deviation is within a factor 3 of the median share one.
    """
    observed = has_readings(columns.T)
    shared = np.zeros_like(observed)
    if estimator == "bandlimit" or (domain.time_axis is None and observed.sum() >= _MIN_SNAPSHOTS):
        stds = np.zeros(len(observed))
        stds[observed] = np.nanstd(columns[:, observed], axis=0)
        median = np.median(stds[observed])
        shared = observed & (median / 3 <= stds) & (stds <= 3 * median)
    groups = [np.flatnonzero(shared), *np.flatnonzero(observed & ~shared)[:, np.newaxis]]
    return [group for group in groups if len(group)]
