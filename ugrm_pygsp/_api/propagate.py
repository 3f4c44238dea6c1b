"""The entry point of propagation along the edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._filtering import Propagator
from .._signals import is_pandas, is_xarray
from .._support.checks import check_choice, check_positive
from .._support.memory import require_memory
from .._support.typing import GraphLike, SignalLike
from .gate import describe


def propagate(G: GraphLike, signal: SignalLike, t: Any, keep: str = "constant") -> SignalLike:
    r"""Carry a signal downstream for a time t.

    .. math:: y = \exp(-t L) \, x

    An edge's weight is a rate: along unit weights a bump moves t edges, and spreads as it goes.
    The relative error is under 1e-6, and a signal that is not negative stays so.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Its weights must not be negative. Its `degree` plays no part, and its state is left alone.
    signal : array_like, mapping, pandas table, DataArray, Dask array or str
        Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``; or with their
        labels; or the name of a node attribute.
        The vertices that a mapping leaves out start at 0.
    t : float or sequence of float
        One time, or several, which take one pass.
    keep : {"constant", "mass"}
        With "constant" (consensus), each vertex moves towards those that feed it:
        :math:`L = D_{in} - W^T`. With "mass" (advection), each passes on what it holds, and the
        sum stays: :math:`L = D_{out} - W^T`.

    Returns
    -------
    array_like, pandas table or DataArray
        In the form of `signal`. Several times add a last axis, or a column level or dimension
        "elapsed".

    See Also
    --------
    filter_signal : Functions of sigma, which smooth a signal where it lies.

    References
    ----------
    Chapman and Mesbahi, "Advection on graphs", IEEE CDC-ECC 2011.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.propagate(ug.directed_path(6), [1, 0, 0, 0, 0, 0], 2.5, keep="mass").round(2)
    array([0.08, 0.21, 0.26, 0.21, 0.13, 0.11])
    """
    check_choice("keep", keep, ("constant", "mass"))
    if np.ndim(t) > 1 or not np.size(t):
        raise ValueError(f"t must be one time, or a list of them; got shape {np.shape(t)}.")
    times = np.array([check_positive("t", time, or_zero=True) for time in np.ravel(t).tolist()])
    topology, layout = describe(G, "in")
    links = [factor.links for factor in topology.factors]
    if any((A.data < 0).any() for A in links):
        raise ValueError(
            "propagate takes weights for rates, but some are negative. Use abs(W), or drop them."
        )
    degrees = [(A if keep == "constant" else A.T) @ np.ones(A.shape[0]) for A in links]
    x = layout.read(signal, absent=0)
    n_columns = x.columns.shape[1] if isinstance(x.columns, np.ndarray) else 1
    require_memory(
        topology.size * (x.columns.itemsize * n_columns * (2 * len(times) + 4) + 1300),
        f"Propagating {n_columns:,} signal(s) to {len(times):,} time(s)",
        "Ask for fewer times, or pass a Dask array chunked on its batch axis.",
    )
    stacked = x.map(Propagator(links, degrees, times), len(times) * topology.size)
    if np.ndim(t) == 0:
        return x.restore(stacked)
    result = x.restore_bank(stacked, len(times))
    if is_pandas(result):
        return result.rename(columns=dict(enumerate(times.tolist())), level=0).rename_axis(
            columns=["elapsed", *result.columns.names[1:]]
        )
    if is_xarray(result):
        return result.rename(filter="elapsed").assign_coords(elapsed=times)
    return result
