"""`filter_signal` and `invert_filter`: spectral filters of P's singular values, and the inverse.

This module checks the arguments and adapts PyGSP's designs. `_planning.py` chooses the method.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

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
from .._utils.checks import Default, check_choice, check_count, check_positive
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.parallel import thread_pool
from .._utils.progress import Ticker, progress_bar
from .._utils.typing import GraphLike, SignalLike
from ..graphs._internal import to_reordered_topology
from ..transform._internal import (
    Kernel,
    KernelBank,
    as_kernel_list,
    designs_among,
    designs_on_sigma,
    pygsp_scale,
)
from ._least_squares import invert
from ._level import LevelCheck
from ._planning import FILTER_SOLVERS, FilterProblem, plan_filter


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
    side: str = Default("both"),
    progress: bool = True,
) -> SignalLike:
    r"""Filter a signal by a function h of the singular values of P.

    .. math:: y = (U h(\Sigma) U^T + V h(\Sigma) V^T) \, x / 2

    P is built from `alpha` and `k`. The basis that the graph holds from ``G.compute_ugrm_svd`` is
    ignored; to filter in that one, use `Basis.filter`.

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
        ``lap_type``. A design made on a `~ugrm_pygsp.filters.spectral_graph` sees 4 sigma^2.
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
    DataWarning
        If `side` is left at its default, and that distorts the signal's constant level by more than
        about a tenth of its standard deviation. Passing ``side="both"`` silences it.
    PerformanceWarning
        Before a slow method starts, with the quicker way.

    See Also
    --------
    invert_filter, Basis.filter, ugrm_pygsp.filters.spectral_graph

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
    _require_memory_for(signal, len(kernels := as_kernel_list(kernel)))
    problem, layout, renumbering = _make_problem(G, kernels, alpha, k, side, method, tol, max_order)
    x = layout.read(signal)
    sample = problem.bank.sample(problem.operator)
    _require_memory_for(x.columns, len(sample))
    check_level = LevelCheck(problem.operator, partial(problem.bank.gains, finite=False), side)
    x = replace(x, columns=x.map(check_level, len(x.columns)))
    bar = progress_bar("filter", 1, wanted=progress and not is_dask(x.columns), delay=2)
    with bar as tick, thread_pool(x.columns.size):
        problem = replace(problem, tick=tick, n_analyses=x.columns.shape[1])
        filters = plan_filter(problem, solver, single_use=True)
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
    kernels = as_kernel_list(kernel)
    problem, layout, renumbering = _make_problem(G, kernels, alpha, k, side, method, tol, max_order)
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
        n_analyses = 20 * signals[0].columns.shape[1]  # about ten iterations, of two each
        filters = plan_filter(replace(problem, tick=Ticker(tick), n_analyses=n_analyses), solver)
        return signals[0].restore(renumbering.call(partial(invert, problem, filters), stacked))


def _make_problem(
    G: GraphLike,
    kernels: list[Kernel],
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
    topology, layout, renumbering = to_reordered_topology(G)
    operator = Operator.nonzero(topology, alpha, k)
    check_method(operator, method)

    designs, scale = designs_among(kernels), pygsp_scale(operator)
    if any(getattr(g, "lap_type", None) == "normalized" for g in (G, *(d.G for d in designs))):
        if math.isfinite(scale) and designs and (method == "joint" or not operator.is_product):
            operator = _normalized_laplacian(operator)
        else:
            warn(
                'lap_type="normalized" is followed only by PyGSP\'s designs, on the Laplacian of '
                "an undirected graph. Here P = alpha D + beta A takes the weights as they are; "
                "ugrm_pygsp.normalize(G) gives normalised ones.",
                DataWarning,
            )
    bank = KernelBank(designs_on_sigma(kernels, operator, method, scale))
    return FilterProblem(operator, bank, side, method, tol, max_order), layout, renumbering


class _Semidefinite(Operator):
    """An operator known to be positive semidefinite, though Gershgorin's discs do not show it."""

    is_semidefinite = ascending = True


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
