"""Time-vertex filtering: the stations' SVD basis in space, and the FFT in time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from .._linalg.operator import Operator, check_parameters
from .._linalg.solvers import SIDES, find_modes
from .._signals import as_numbers
from .._utils.checks import Default, check_choice
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ._level import LevelCheck


@set_module("ugrm_pygsp")
def filter_joint(
    G: GraphLike,
    signal: SignalLike,
    kernel: Callable[[Array, Array], Any],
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
    operator = (Operator.nonzero if has_edges else Operator.of)(product.space, alpha, k)
    modes = find_modes(operator)
    n_steps = product.n_steps
    n_fft = n_steps if product.is_cycle else 2 * n_steps
    gains = _joint_gains(kernel, modes.sigma, n_fft)

    check_level = LevelCheck(operator, partial(_gains_at_zero_frequency, kernel), side)

    def apply(columns: Array) -> Array:
        if np.iscomplexobj(columns):
            return apply(columns.real) + 1j * apply(columns.imag)
        record, filtered = product.record(columns), []  # stations x steps x batch
        for block in modes.coefficients(record.reshape(len(record), -1), side):
            series = block.reshape(record.shape)
            if not product.is_cycle:  # reflect it, so that its end does not leak into its start
                series = np.concatenate([series, series[:, ::-1]], axis=1)
            spectrum = fft.rfft(series, axis=1)
            spectrum *= gains[..., np.newaxis]
            filtered.append(fft.irfft(spectrum, n_fft, axis=1)[:, :n_steps].reshape(block.shape))
        return product.columns(modes.combine(filtered, side).reshape(record.shape))

    return x.restore(x.map(lambda columns: apply(check_level(columns)), len(x.columns)))


def _gains_at_zero_frequency(kernel: Callable[[Array, Array], Any], sigma: Array) -> Array:
    column = sigma[:, np.newaxis]
    return (kernel(column.copy(), np.zeros_like(column)) + np.zeros_like(column)).T


def _joint_gains(kernel: Callable[[Array, Array], Any], sigma: Array, n_fft: int) -> Array:
    """Evaluate `kernel`, with a row for each sigma and a column for each real FFT frequency."""
    sigmas, frequencies = np.meshgrid(sigma, fft.rfftfreq(n_fft), indexing="ij")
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
