"""The entry point of filtering in space and time together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._linalg.operator import Operator, check_parameters
from .._linalg.solvers import SIDES, find_modes
from .._utils.checks import check_choice
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ._time_vertex import filter_record, joint_gains


@set_module("ugrm_pygsp")
def filter_joint(
    G: GraphLike,
    signal: SignalLike,
    kernel: Callable[[Array, Array], Any],
    alpha: float = 0.5,
    k: float = 1.0,
    *,
    side: str = "both",
) -> SignalLike:
    """Filter a record by a function of the stations' sigma and the frequency in time.

    Only the stations' modes are computed, so the record may have any length. On a path, it goes
    on as its mirror image at both ends; on a cycle, it wraps around.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        A product of stations and time, which is a path or a cycle. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray, Dask array or str
        Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``; or with their
        labels; or the name of a node attribute.
    kernel : callable
        ``kernel(sigma, f)`` returns the gains for two arrays of one shape. f is in cycles per step,
        from 0 to 1/2. The gain at -f is the conjugate, so a complex gain delays and a real record
        stays real.
    alpha, k : float in [0, 1]
        The parameters of the stations' P, whose singular values are sigma.
    side : {"both", "right", "left"}
        As in `filter_signal`. A low-pass that must keep a constant needs "right".

    Returns
    -------
    array_like, pandas table or DataArray
        In the form of `signal`.

    References
    ----------
    Grassi, Loukas, Perraudin and Ricaud, "A time-vertex signal processing framework",
    arXiv:1705.02307.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> G = ug.cartesian_product(ug.directed_path(2), ug.directed_cycle(4))
    >>> X = [[1, 3, 1, 3], [3, 5, 3, 5]]
    >>> ug.filter_joint(G, X, lambda sigma, f: f < 0.25).round(9)
    array([[2., 2., 2., 2.],
           [4., 4., 4., 4.]])
    """
    alpha, k = check_parameters(alpha, k)
    check_choice("side", side, SIDES)
    if not callable(kernel):
        raise TypeError("kernel must be a function of sigma and f.")
    product = SpaceTime.of(*to_topology(G), "filter_joint")
    x = product.layout.read(signal)
    count = x.columns.size if isinstance(x.columns, np.ndarray) else len(x.columns)
    require_memory(
        150 * count,
        f"Filtering {count:,} values",
        "Filter fewer signals at a time, or shorter spans.",
    )
    has_edges = any(factor.A.nnz for factor in product.space.factors)
    modes = find_modes((Operator.nonzero if has_edges else Operator.of)(product.space, alpha, k))
    gains = joint_gains(kernel, modes.sigma, product.n_steps * (1 if product.is_cycle else 2))

    def apply(columns: Array) -> Array:
        return product.columns(
            filter_record(modes, gains, side, product.is_cycle, product.record(columns))
        )

    return x.restore(x.map(apply, len(x.columns)))
