"""`propagate`: consensus and advection on a directed graph, with its checks and labels."""

from functools import partial
from typing import Any

import numpy as np

from .._signals import Layout, as_seconds, is_dask, is_pandas, is_xarray
from .._utils.checks import check_choice, check_finite_real, check_real, name_some
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.parallel import blas_threads, thread_pool
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import read_graph, to_reordered_topology
from ._ode import LaplacianODE
from ._solver import solve
from ._steady_state import NoSteadyStateError


@set_module("ugrm_pygsp")
def propagate(
    G: GraphLike,
    signal: SignalLike,
    t: Any,
    keep: str = "constant",
    inflow: SignalLike | float | None = None,
    decay: SignalLike | float | None = None,
    *,
    progress: bool = True,
) -> SignalLike:
    r"""Carry a signal downstream for a time t, with an inflow and a decay.

    .. math:: \frac{dx}{dt} = -(L + \mathrm{diag}(decay)) \, x + inflow

    An edge's weight is a rate, which is 1 over its travel time: along unit weights a bump moves t
    edges, and spreads as it goes. The relative error is under 1e-6 at any time, and a signal that
    is not negative stays so.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Its weights must not be negative. Its self-loops and its `degree` have no effect, and it
        is not modified.
    signal : array_like, mapping, pandas table, DataArray, Dask array or str
        The state at time 0: of shape ``(*G.shape, *batch)`` or ``(N, *batch)``; or with the
        vertices' labels; or the name of a node attribute. The vertices that a mapping or a Series
        leaves out start at 0, so ``{12: 100}`` is a pulse, and ``{}`` is an empty start.
    t : float or sequence of float
        One time or several, in the unit of the rates. ``np.inf`` gives the steady state.
    keep : {"constant", "mass"}
        With "constant" (consensus), each vertex moves towards its in-neighbours:
        :math:`L = D_{in} - W^T`. With "mass" (advection), each passes on what it holds, and the
        sum is conserved: :math:`L = D_{out} - W^T`.
    inflow : float or signal, optional
        What each vertex gains in a unit of time: one number for all, or one for each.
    decay : float or signal, optional
        The rate of exponential decay, log(2) / half-life: one number for all, or one for each.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    array_like, pandas table or DataArray
        In the form of `signal`. Several times add a last axis, or a column level or dimension
        "elapsed".

    Raises
    ------
    ValueError
        If t is infinite, and an inflow accumulates where nothing decays. Those vertices are named.

    Warns
    -----
    AccuracyWarning
        If the mass, or the range of a consensus, was not kept to 1e-6.

    See Also
    --------
    filter_signal : Functions of sigma, which smooth a signal where it lies.

    References
    ----------
    Chapman and Mesbahi, "Advection on graphs", IEEE CDC-ECC 2011.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> river = ug.directed_path(6)
    >>> ug.propagate(river, {0: 1}, 2.5, keep="mass").round(2)
    array([0.08, 0.21, 0.26, 0.21, 0.13, 0.11])

    A steady source, of which each reach loses half and passes on half:

    >>> ug.propagate(river, {}, np.inf, "mass", inflow={0: 32}, decay=1)
    array([16.,  8.,  4.,  2.,  1.,  1.])
    """
    check_choice("keep", keep, ("constant", "mass"))
    times, graph = _read_times(t), read_graph(G)
    # Estimate the number of sparse products, taking the largest rate as three times the mean.
    mean_rate = sum(float(part.W.data.sum()) / part.N for part in graph.factors)
    n_jumps = 3 * mean_rate * times[np.isfinite(times)].max(initial=0)
    # With degree="out" the factors hold W, which avoids a copy. They are transposed to A below.
    topology, layout, renumbering = to_reordered_topology(graph, "out", n_jumps)
    if any((factor.A.data < 0).any() for factor in topology.factors):
        raise ValueError(
            "propagate takes weights for rates, but some are negative. Use abs(W), or drop them."
        )
    if any((factor.loops < 0).any() for factor in topology.factors):
        raise ValueError(
            "Some self-loops are negative, but loops play no part in propagate. For a loss at a "
            "vertex, remove its loop, and pass the rate as decay=."
        )
    decay, inflow = _per_vertex(layout, decay, "decay"), _per_vertex(layout, inflow, "inflow")
    if negative := np.flatnonzero(decay < 0).tolist():
        raise ValueError(
            f"decay must not be negative, but is at {name_some(map(layout.label, negative))}. It "
            "is a rate of loss; a steady gain is an inflow."
        )
    if np.ndim(t) and is_xarray(signal) and "elapsed" in signal.dims:
        raise ValueError("signal has times already. Rename its 'elapsed', or select one of them.")
    x = layout.read(signal, absent=0)
    n_columns = 1 if is_dask(x.columns) else x.columns.shape[1]
    require_memory(
        topology.size * (x.columns.itemsize * n_columns * (3 * len(times) + 4) + 1300),
        f"Propagating {n_columns:,} signal(s) to {len(times):,} time(s)",
        "Ask for fewer times, or pass a Dask array chunked on its batch axis.",
    )
    A = [f.A.T if f.transposed is None else f.transposed for f in topology.factors]
    ode = LaplacianODE(A, keep == "mass", renumbering.forward(decay), renumbering.forward(inflow))
    propagator = partial(solve, ode, times, progress and not is_dask(x.columns))
    try:
        # NumPy and SciPy each have a pool of threads, which contend if short calls alternate.
        with thread_pool(x.columns.size), blas_threads(1):
            stacked = x.map(partial(renumbering.call, propagator), len(times) * topology.size)
    except NoSteadyStateError as error:
        vertices = np.sort(renumbering.forward(np.arange(topology.size))[error.args[0]]).tolist()
        raise ValueError(
            f"The state has no limit: the inflow piles up without end at "
            f"{name_some(map(layout.label, vertices))}, where nothing decays. Give a decay "
            "there, as for a river's mouth, or ask for a finite time."
        ) from None
    if np.ndim(t) == 0:
        return x.restore(stacked)
    result = x.restore_bank(stacked, len(times))
    if is_pandas(result):
        result = result.rename(columns=dict(enumerate(times.tolist())), level=0)
        return result.rename_axis(columns=["elapsed", *result.columns.names[1:]])
    if is_xarray(result):
        return result.rename(filter="elapsed").assign_coords(elapsed=times)
    return result


def _read_times(t: Any) -> Array:
    if np.ndim(t) > 1 or not np.size(t):
        raise ValueError(f"t must be one time, or a list of them; got shape {np.shape(t)}.")
    _reject_timedeltas("t", given := list(np.ravel(t)))
    times = np.array([check_real("t", time) for time in given])
    if not (times >= 0).all():
        raise ValueError(f"t must be zero or positive; got {times[~(times >= 0)][0]}.")
    return times


def _per_vertex(layout: Layout, given: Any, name: str) -> Array:
    """Return the argument `name` as one real number for each vertex; zeros for None."""
    if given is None:
        return np.zeros(layout.size)
    if not np.iterable(given):
        _reject_timedeltas(name, [given])
        return np.full(layout.size, check_finite_real(name, np.asarray(given).item()))
    values = layout.read(given, name, lazy=False, absent=0).columns
    if values.shape[1] != 1 or np.iscomplexobj(values):
        raise ValueError(f"{name} must be a real number, or have one for each vertex.")
    return values[:, 0].copy()  # a Dask array may be computed long after


def _reject_timedeltas(name: str, cells: list[Any]) -> None:
    if as_seconds(cells[:1]):
        raise TypeError(
            f"{name} must be in plain numbers, since the rates have no unit of their own. If they "
            "are per hour, divide durations by np.timedelta64(1, 'h')."
        )
