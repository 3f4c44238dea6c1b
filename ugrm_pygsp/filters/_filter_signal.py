"""`filter_signal` and `invert_filter`: spectral filters of P's singular values, and the inverse.

This module checks the arguments and adapts PyGSP's designs. `_planning.py` chooses the method.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pygsp.filters import Filter, Modulation

from .._linalg.operator import (
    Factor,
    Operator,
    Renumbering,
    Topology,
    check_parameters,
    normalise_by_degrees,
)
from .._linalg.solvers import METHODS, SIDES, check_method
from .._signals import Layout, as_mapping, is_dask, split_bank
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_choice, check_count, check_positive
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.parallel import thread_pool
from .._utils.progress import Ticker, progress_bar
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import to_reordered_topology
from ._kernels import KernelBank
from ._least_squares import invert
from ._planning import FILTER_SOLVERS, FilterProblem, plan_filter
from ._spectral_bounds import largest_sigma


@set_module("ugrm_pygsp")
def filter_signal(
    G: GraphLike,
    signal: SignalLike,
    kernel: Any,
    alpha: float = 0.5,
    k: float = 1.0,
    *,
    solver: str = "auto",
    method: str = "joint",
    tol: float = 1e-6,
    max_order: int = 1000,
    side: str = "both",
    progress: bool = True,
) -> SignalLike:
    r"""Filter a signal by a function h of the singular values of P.

    .. math:: y = (U h(\Sigma) U^T + V h(\Sigma) V^T) \, x / 2

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray, Dask array or str
        Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``; or with their
        labels; or the name of a node attribute.
    kernel : callable, sequence of callables, or pygsp.filters.Filter
        ``kernel(sigma)`` returns the gain for each entry of an array. A sequence is a bank.
        A PyGSP design, such as ``Heat(G)``, sees sigma scaled to the range up to its ``lmax``.
        For the Laplacian of an undirected graph it gives PyGSP's own result, with either
        ``lap_type``.
    alpha : float in [0, 1]
        The weight of the degrees in P.
    k : float in [0, 1]
        With `alpha`, it sets the weight of the edges in P. The default (0.5, 1) is the Laplacian.
    solver : {"auto", "exact", "chebyshev"}
        "exact" computes the basis. "chebyshev" uses only sparse products with the factors.
        "auto" is "exact" for the separable method and for matrices of up to 2000 vertices. Beyond
        that it takes a polynomial, a rational function or the Lanczos method, to meet `tol`.
    method : {"joint", "separable"}
        On the separable basis, sigma is the sum of the factors' singular values.
    tol : float
        The error allowed, as a fraction of the largest gain times the signal's norm.
    max_order : int
        The highest order of a polynomial. The Lanczos method may take 100 times as many steps.
    side : {"both", "right", "left"}
        "both" is the paper's filter, above. "right" is :math:`V h(\Sigma) V^T` alone, and "left"
        is the same with U. Only V contains the Laplacian's constant mode, so a low-pass that must
        keep a constant needs "right".
    progress : bool
        Show a progress bar for a long run, in a terminal or notebook.

    Returns
    -------
    array_like, pandas table or DataArray
        In the form of `signal`. A bank adds a last axis, or a column level or dimension "filter".

    Warns
    -----
    AccuracyWarning
        If `tol` is not met.

    See Also
    --------
    invert_filter

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 28, with a
    gain for each mode.

    Hammond, Vandergheynst and Gribonval, "Wavelets on graphs via spectral graph theory", Applied
    and Computational Harmonic Analysis 30, 2011.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> impulse = [0, 1, 0]
    >>> ug.filter_signal(ug.directed_cycle(3), impulse, lambda s: 1 - s**2).round(2)
    array([0.25, 0.5 , 0.25])
    """
    check_choice("solver", solver, FILTER_SOLVERS)
    _require_memory_for(signal, len(_as_list(kernel)))
    problem, layout, renumbering = _make_problem(G, kernel, alpha, k, side, method, tol, max_order)
    x = layout.read(signal)
    sample = problem.bank.sample(problem.operator)
    _require_memory_for(x.columns, len(sample))
    bar = progress_bar("filter", 1, wanted=progress and not is_dask(x.columns), delay=2)
    with bar as tick, thread_pool(x.columns.size):
        filters = plan_filter(replace(problem, tick=tick), solver, single_use=True)
        n_rows, dtype = len(sample) * problem.operator.size, np.result_type(sample, x.columns.dtype)
        stacked = x.map(partial(renumbering.call, filters.analyse), n_rows, dtype)
    if callable(kernel) and len(sample) == 1:
        return x.restore(stacked)
    return x.restore_bank(stacked, len(sample))


@set_module("ugrm_pygsp")
def invert_filter(
    G: GraphLike,
    bands: SignalLike,
    kernel: Any,
    alpha: float = 0.5,
    k: float = 1.0,
    *,
    solver: str = "auto",
    method: str = "joint",
    tol: float = 1e-6,
    max_order: int = 1000,
    side: str = "both",
    progress: bool = True,
) -> SignalLike:
    r"""Recover a signal from the output of `filter_signal`.

    .. math:: \hat x = \arg\min_x \sum_i \| H_i x - y_i \|^2

    Here :math:`H_i` is filter i and :math:`y_i` its band. Unchanged bands give the signal back;
    changed ones, such as thresholded wavelet coefficients, give the signal that fits them best.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.
    bands : array_like, mapping, pandas table, DataArray or str
        As `filter_signal` returned them.
    kernel, alpha, k, solver, method, tol, max_order, side, progress : optional
        The same as were given to `filter_signal`.

    Returns
    -------
    array_like, pandas table or DataArray
        In the form of one band.

    Raises
    ------
    ValueError
        If no filter passes some part of the spectrum.

    References
    ----------
    Hammond, Vandergheynst and Gribonval, "Wavelets on graphs via spectral graph theory", Applied
    and Computational Harmonic Analysis 30, 2011.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> G, bank = ug.directed_path(4), [np.cos, np.sin]
    >>> bands = ug.filter_signal(G, [1, 2, 3, 5], bank)
    >>> ug.invert_filter(G, bands, bank).round(6)
    array([1., 2., 3., 5.])
    """
    check_choice("solver", solver, FILTER_SOLVERS)
    problem, layout, renumbering = _make_problem(G, kernel, alpha, k, side, method, tol, max_order)
    n_filters = len(problem.bank.sample(problem.operator))
    is_single = callable(kernel) and n_filters == 1
    if not is_single and (isinstance(bands, str) or as_mapping(bands) is not None):
        x = layout.read(bands, "bands")
        bands = x.restore(x.columns)
    parts = [bands] if is_single else split_bank(bands, n_filters)
    signals = [layout.read(part, "Each of bands", lazy=False) for part in parts]
    _require_memory_for(signals[0].columns, 3 * n_filters)
    stacked = np.concatenate([signal.columns for signal in signals])
    bar = progress_bar("invert", 1, wanted=progress, delay=2)
    with bar as tick, thread_pool(signals[0].columns.size):
        # The number of iterations is unknown, so each advances the bar by a fraction of the rest.
        filters = plan_filter(replace(problem, tick=Ticker(tick)), solver)
        return signals[0].restore(renumbering.call(partial(invert, problem, filters), stacked))


def _make_problem(
    G: GraphLike,
    kernel: Any,
    alpha: float,
    k: float,
    side: str,
    method: str,
    tol: float,
    max_order: int,
) -> tuple[FilterProblem, Layout, Renumbering]:
    """Check the arguments, build P, and turn PyGSP's designs into functions of sigma."""
    alpha, k = check_parameters(alpha, k)
    check_choice("side", side, SIDES)
    check_choice("method", method, METHODS)
    tol, max_order = check_positive("tol", tol), check_count("max_order", max_order, 10**6)
    kernels = _as_list(kernel)
    topology, layout, renumbering = to_reordered_topology(G)
    operator = Operator.nonzero(topology, alpha, k)
    check_method(operator, method)

    designs = [kernel for kernel in kernels if isinstance(kernel, Filter)]
    if any(isinstance(design, Modulation) for design in designs):
        raise TypeError(
            "PyGSP's Modulation is defined only at PyGSP's own eigenvalues, so it is no function "
            "of sigma. Use its own filter method, which ignores direction."
        )
    if designs and not operator.ascending:
        warn(
            "PyGSP's designs take small values for smooth, as on the Laplacian. With beta >= 0 the "
            "smooth modes have the largest sigma, so a low-pass acts as a high-pass. Use k > 0.5, "
            "or your own function of sigma.",
            DataWarning,
        )
    is_pygsp_laplacian = operator.is_symmetric and math.isclose(operator.alpha, -operator.beta)
    if any(getattr(g, "lap_type", None) == "normalized" for g in (G, *(d.G for d in designs))):
        if is_pygsp_laplacian and designs and (method == "joint" or not operator.is_product):
            operator = _normalized_laplacian(operator)
        else:
            warn(
                'lap_type="normalized" is followed only by PyGSP\'s designs, on the Laplacian of '
                "an undirected graph. Here P = alpha D + beta A takes the weights as they are; "
                "ugrm_pygsp.normalize(G) gives normalised ones.",
                DataWarning,
            )
    if designs:
        largest = _largest_frequency(operator, method)
        # On PyGSP's own Laplacian the scale is known, and lmax may be a loose estimate.
        max_scale = 1 / alpha if is_pygsp_laplacian else math.inf
        for index, design in enumerate(kernels):
            if isinstance(design, Filter):
                scale = min(max_scale, design.G.lmax / largest)
                kernels[index] = partial(_evaluate_design, design, scale)
    problem = FilterProblem(operator, KernelBank(kernels), side, method, tol, max_order)
    return problem, layout, renumbering


def _as_list(kernel: Any) -> list[Callable[[Array], Any]]:
    kernels = [kernel] if callable(kernel) else list(kernel) if np.iterable(kernel) else []
    if not kernels or not all(map(callable, kernels)):
        raise TypeError("kernel must be a function of sigma, a list of them, or a PyGSP filter.")
    return kernels


def _evaluate_design(design: Filter, scale: float, sigma: Array) -> Array:
    return design.evaluate(scale * sigma)


def _largest_frequency(operator: Operator, method: str) -> float:
    """Return the largest sigma; on the separable basis, the sum of those of the factors."""
    parts = operator.parts if method == "separable" else [operator]
    return sum(largest_sigma(part) for part in parts if part.norm_bound)


class _Semidefinite(Operator):
    """An operator known to be positive semidefinite, though Gershgorin's discs do not show it."""

    is_semidefinite = True


def _normalized_laplacian(laplacian: Operator) -> Operator:
    """PyGSP's I - D^(-1/2) W D^(-1/2), times alpha, as the adjacency matrix of a signed graph."""
    whole = laplacian.topology.assembled
    degrees = whole.row_sums + whole.loops
    if (whole.A.data < 0).any() or (whole.loops < 0).any():
        raise ValueError('lap_type="normalized" needs weights that are not negative.')
    signed = Factor.from_adjacency(normalise_by_degrees(laplacian.matrix, degrees, degrees))
    return _Semidefinite(Topology((signed,)), alpha=0.0, beta=1.0)


def _require_memory_for(signal: SignalLike, n_filters: int) -> None:
    """Raise if the bands of a NumPy signal, and seven working copies, exceed the memory."""
    if isinstance(signal, np.ndarray):
        require_memory(
            (n_filters + 7) * signal.size * max(8, signal.itemsize),
            f"Filtering {signal.size:,} values by {n_filters} kernel(s)",
            "Filter fewer signals at a time, or pass a Dask array chunked on its batch axis.",
        )
