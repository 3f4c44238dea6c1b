"""Time-vertex filtering: the stations' SVD basis in space, and the DCT or the FFT in time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._linalg.operator import check_parameters
from .._linalg.solvers import SIDES, find_modes
from .._signals import as_numbers
from .._utils.checks import Default, check_choice
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ..transform._internal import as_kernel_list
from ._joint_transform import JointTransform, station_operator
from ._level import LevelCheck

JointKernel = Callable[[Array, Array], Any]


@set_module("ugrm_pygsp")
def filter_joint(
    G: GraphLike,
    signal: SignalLike,
    kernel: JointKernel | Sequence[JointKernel],
    alpha: float = 0.5,
    k: float = 1.0,
    *,
    side: str = Default("both"),
) -> SignalLike:
    """Filter a record by a function of the stations' sigma and the frequency in time.

    Only the stations' modes are computed, so the record may have any length. On a path, it is
    extended by reflection at both ends; on a cycle, it is periodic.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        A product of stations and time, which is a path or a cycle. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray, Dask array or str
        Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``; or with their
        labels; or the name of a node attribute.
    kernel : callable, or sequence of callables
        ``kernel(sigma, f)`` returns the gains for two arrays of one shape. f is in cycles per step,
        from 0 to 1/2. The gain at -f is the conjugate, so a complex gain delays and a real record
        stays real. A sequence is a bank.
    alpha, k : float in [0, 1]
        The parameters of the stations' P, whose singular values are sigma.
    side : {"both", "right", "left"}
        As in `filter_signal`. A low-pass that must keep a constant needs "right".

    Returns
    -------
    array_like, pandas table or DataArray
        In the form of `signal`. A bank adds a last axis, or a column level or dimension "filter".

    Warns
    -----
    DataWarning
        If the default `side` distorts the record's constant level, as in `filter_signal`.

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
    kernels = as_kernel_list(kernel, "a function of sigma and f, or a list of them")
    product = SpaceTime.of(*to_topology(G), "filter_joint")
    x = product.layout.read(signal)
    count = x.columns.size if isinstance(x.columns, np.ndarray) else len(x.columns)
    require_memory(
        (100 + 25 * len(kernels)) * count,
        f"Filtering {count:,} values by {len(kernels)} kernel(s)",
        "Filter fewer signals at a time, or shorter spans.",
    )
    operator = station_operator(product.space, alpha, k)
    transform = JointTransform(find_modes(operator), str(side), product.is_cycle)
    frequencies = transform.time_frequencies(product.n_steps)
    bank = [_joint_gains(one, transform.modes.sigma, frequencies) for one in kernels]
    check_level = LevelCheck(operator, partial(_gains_at_zero_frequency, kernels), side)

    def apply(columns: Array) -> Array:
        if np.iscomplexobj(columns):
            return apply(columns.real) + 1j * apply(columns.imag)
        records = transform.filter(product.record(check_level(columns)), bank)
        return np.concatenate([product.columns(record) for record in records])

    stacked = x.map(apply, len(kernels) * len(x.columns))
    return x.restore(stacked) if callable(kernel) else x.restore_bank(stacked, len(kernels))


def _gains_at_zero_frequency(kernels: list[JointKernel], sigma: Array) -> Array:
    column, zeros = sigma[:, np.newaxis], np.zeros((len(sigma), 1))
    return np.hstack([kernel(column.copy(), zeros.copy()) + zeros for kernel in kernels]).T


def _joint_gains(kernel: JointKernel, sigma: Array, in_time: Array) -> Array:
    """Evaluate `kernel`, with a row for each sigma and a column for each frequency in time."""
    sigmas, frequencies = np.meshgrid(sigma, in_time, indexing="ij")
    gains = as_numbers(kernel(sigmas.copy(), frequencies.copy()), "The kernel's result")
    if gains.shape not in ((), sigmas.shape):
        raise ValueError(
            f"The kernel must return a gain for each pair of sigma and f, in their shape "
            f"{sigmas.shape}; got {gains.shape}."
        )
    gains = np.broadcast_to(gains, sigmas.shape)
    if (bad := ~np.isfinite(gains)).any():
        raise ValueError(
            f"The kernel's gain is not finite at sigma = {sigmas[bad][0]:g}, "
            f"f = {frequencies[bad][0]:g}. Define it there."
        )
    return gains
