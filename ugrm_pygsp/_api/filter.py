"""The entry point of filtering."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pygsp.filters import Filter

from .._filtering import Bank, apply_gains, fit_polynomials
from .._operator import Operator, check_parameters
from .._solvers import METHODS, find_modes, largest_singular_value
from .._support.checks import check_choice, check_count, check_positive
from .._support.memory import require_memory
from .._support.typing import Array, GraphLike, SignalLike
from .domain import describe

# The largest matrix that solver="auto" decomposes.
_LARGEST_EXACT = 2000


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
) -> SignalLike:
    r"""Filter a signal by a function h of the singular values of P.

    .. math:: y = (U h(\Sigma) U^T + V h(\Sigma) V^T) \, x / 2

    The graph's state is left alone.

    Parameters
    ----------
    G : PyGSP or NetworkX graph
    signal : array_like, pandas table or Dask array
    kernel : callable, sequence of callables, or pygsp.filters.Filter
        ``kernel(sigma)`` returns the gain for each entry of an array. A sequence is a bank.
        A PyGSP design, such as ``Heat(G)``, sees sigma scaled to the range up to its ``lmax``;
        for the Laplacian of an undirected graph it sees PyGSP's own eigenvalues.
    alpha, k : float in [0, 1]
    solver : {"auto", "exact", "chebyshev"}
        "exact" computes the basis. "chebyshev" uses only sparse products with the factors.
        "auto" is "exact" for the separable method and for matrices of up to 2000 vertices.
    method : {"joint", "separable"}
        On the separable basis, sigma is the sum of the factors' singular values.
    tol, max_order
        "chebyshev" takes the lowest order whose gains err by at most `tol` times the largest
        gain, and warns with `AccuracyWarning` if `max_order` is too low for that.

    Returns
    -------
    array_like or pandas table
        In the form of `signal`. A bank adds a last axis, or a column level "filter" to a table.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> impulse = [0, 1, 0]
    >>> ug.filter_signal(ug.directed_cycle(3), impulse, lambda s: 1 - s**2).round(2)
    array([0.25, 0.5 , 0.25])
    """
    alpha, k = check_parameters(alpha, k)
    check_choice("solver", solver, ("auto", "exact", "chebyshev"))
    check_choice("method", method, METHODS)
    tol, max_order = check_positive("tol", tol), check_count("max_order", max_order, 10**6)
    kernels = [kernel] if callable(kernel) else list(kernel) if np.iterable(kernel) else []
    if not kernels or not all(map(callable, kernels)):
        raise TypeError("kernel must be a function of sigma, a list of them, or a PyGSP filter.")
    _require_room(signal, len(kernels))
    topology, layout = describe(G)
    operator, x = Operator.nonzero(topology, alpha, k), layout.read(signal)
    is_separable = method == "separable" and operator.is_product
    if solver == "auto":
        is_cheap = is_separable or max(topology.matrix_sizes(method)) <= _LARGEST_EXACT
        solver = "exact" if is_cheap else "chebyshev"

    apply: Callable[[Array], Array]
    if solver == "exact":
        modes = find_modes(operator, method)
        weights = _bank(kernels, operator, modes.sigma.max).gains(modes.sigma)
        apply = partial(apply_gains, modes, weights)
    elif is_separable:
        raise ValueError('solver="chebyshev" is for the joint method; use solver="exact".')
    else:
        bank = _bank(kernels, operator, partial(largest_singular_value, operator))
        apply = fit_polynomials(operator, bank, tol, max_order)
        weights = apply.coefficients

    n_filters, dtype = len(weights), np.result_type(weights, x.columns.dtype)
    _require_room(x.columns, n_filters)
    stacked = x.map(apply, n_filters * operator.size, dtype)
    if callable(kernel) and n_filters == 1:
        return x.restore(stacked)
    return x.restore_bank(stacked, n_filters)


def _require_room(signal: SignalLike, n_filters: int) -> None:
    if isinstance(signal, np.ndarray):
        require_memory(
            (n_filters + 6) * signal.size * max(8, signal.itemsize),
            f"Filtering {signal.size:,} values by {n_filters} kernel(s)",
            "Filter fewer signals at a time, or pass a Dask array chunked on its batch axis.",
        )


def _bank(kernels: list[Any], operator: Operator, find_largest: Callable[[], float]) -> Bank:
    if not any(isinstance(kernel, Filter) for kernel in kernels):
        return Bank(kernels)
    largest = find_largest()
    is_pygsp_laplacian = operator.is_symmetric and math.isclose(operator.alpha, -operator.beta)

    def adapt(design: Filter) -> Callable[[Array], Array]:
        scale = design.G.lmax / largest
        if is_pygsp_laplacian:  # lmax may be a loose estimate
            scale = min(scale, 1 / operator.alpha)
        return lambda sigma: design.evaluate(scale * sigma)

    return Bank([adapt(kernel) if isinstance(kernel, Filter) else kernel for kernel in kernels])
