"""Plots of graph Fourier coefficients, singular values and cumulative energy."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._linalg.operator import CLASSICAL
from .._utils.alerts import capture_warnings
from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike, SignalLike
from ..bases import FourierBasis
from ..bases._internal import listed, named
from ..graphs._internal import read_graph
from ..transform import BaseBasis, Basis, compute_ugrm_svd
from ..transform._internal import held_basis
from ..tuning import TuningResult
from ._canvas import (
    BLUE,
    COLORS,
    ORANGE,
    VERMILION,
    Plot,
    axes_grid,
    color_map,
    label_text,
    log_color_scale,
    resolve_basis,
    single_axes,
)

_MODE_AXIS = "mode, in spectral order"
# With more modes, scale="auto" uses logarithmic axes, since linear ones would show a single spike.
_MAX_LINEAR_MODES = 1000
_COMPONENTS = (("first component, $z_1$", BLUE), ("second component, $z_2$", VERMILION))


@set_module("ugrm_pygsp.plotting")
def plot_spectrum(
    G: GraphLike | Basis | FourierBasis,
    signal: SignalLike,
    bandwidth: int | None = None,
    *,
    ax: Any = None,
    scale: str = "auto",
) -> Plot:
    """Draw the components z1 and z2 of a signal; or in another basis, its coefficients.

    Given one `ax`, both components share it. Complex coefficients are drawn by their magnitude.

    Parameters
    ----------
    G : graph, Basis or FourierBasis
        A basis, or a graph, whose current basis is used; the Laplacian's if it has none.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
    bandwidth : int, optional
        The number of leading modes to mark.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.
    scale : {"auto", "linear", "log"}
        With "log", magnitudes are drawn on logarithmic axes. "auto" does so above 1000 modes, where
        "linear" would show one spike.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_spectrum(G, data.values, 10)
    """
    check_choice("scale", scale, ("auto", "linear", "log"))
    basis = resolve_basis(G)
    z = _coefficients(basis, signal, bandwidth)
    is_single = isinstance(ax, Axes) or len(z) == 1
    figure, axes = single_axes(ax) if is_single else axes_grid(ax, 1, 2, (9, 3))
    pair = [axes] * len(z) if is_single else axes
    styles = _COMPONENTS if isinstance(basis, Basis) else [(basis.name, BLUE)]
    is_log = _draw_components(pair, z, bandwidth, scale, styles)
    is_magnitude = is_log or np.iscomplexobj(z)
    for panel in pair:
        panel.set(xlabel=_MODE_AXIS, ylabel="magnitude" if is_magnitude else "coefficient")
        panel.legend(loc="upper right")
    return figure, axes


@set_module("ugrm_pygsp.plotting")
def plot_operator_spectra(
    G: GraphLike,
    signal: SignalLike,
    tuned: TuningResult | tuple[float, float] | None = None,
    bandwidth: int | None = None,
    *,
    method: str | None = None,
    ax: Any = None,
) -> Plot:
    """Draw z1 and z2 for the tuned and the four classical operators.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
    tuned : TuningResult or (alpha, k), optional
        A result of `tune` also gives the method, bandwidth and weights. By default, the graph's
        current basis, if there is one.
    bandwidth : int, optional
        The number of leading modes to mark.
    method : {"joint", "separable"}, optional
        By default that of the graph's current basis, or else "joint".
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, Figures 3 and
    4.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_operator_spectra(G, data.values, (0.4, 0.9))
    """
    if isinstance(tuned, TuningResult):
        bandwidth, method = bandwidth or tuned.bandwidth, method or tuned.method
        if tuned.weights and set(tuned.weights) != {1}:
            G = G._weighted(tuned.weights)
        tuned = tuned.alpha, tuned.k
    operators = None if tuned is None else {"UGRM": tuned, **CLASSICAL}
    rows = [(name, _coefficients(b, signal, bandwidth)) for name, b in _bases(G, operators, method)]
    figure, axes = axes_grid(ax, len(rows), 2, (9, 1.5 * len(rows) + 0.6))
    for pair, (name, z) in zip(axes, rows, strict=True):
        _draw_components(pair, z, bandwidth)
        pair[0].set_ylabel(name)
    for column, (title, _) in zip(axes.T, _COMPONENTS, strict=True):
        column[0].set_title(title)
        column[-1].set_xlabel(_MODE_AXIS)
    return figure, axes


@set_module("ugrm_pygsp.plotting")
def plot_separable_spectrum(
    G: GraphLike | Basis,
    signal: SignalLike,
    bandwidth: int | None = None,
    *,
    ax: Axes | None = None,
) -> Plot:
    """Draw the magnitude of (z1, z2) over the modes of two factors, with the band outlined.

    Parameters
    ----------
    G : graph or Basis
        A basis, or a graph, whose current basis is used; the Laplacian's if it has none.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
    bandwidth : int, optional
        The number of leading modes to mark.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_separable_spectrum(G, data.values, 10)
    """
    basis = resolve_basis(G, "separable")
    if not isinstance(basis, Basis):
        raise TypeError("This plot needs the paper's basis. For any other, use plot_spectrum.")
    if len(basis.shape) != 2:
        raise ValueError(f"This plot needs a product of two factors; got shape {basis.shape}.")
    rows, columns = basis.factor_indices.T
    magnitude, in_band = np.full(basis.shape, np.nan), np.zeros(np.add(basis.shape, 2), bool)
    magnitude[rows, columns] = np.hypot(*np.abs(_coefficients(basis, signal, bandwidth)))

    figure, ax = single_axes(ax, (5.6, 4.4))
    scale = log_color_scale(magnitude)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = ax.imshow(magnitude.clip(min=scale.vmin), color_map("viridis"), scale, **style)
    if bandwidth is not None:
        in_band[rows[:bandwidth] + 1, columns[:bandwidth] + 1] = True
        y, x = np.nonzero(np.diff(in_band, axis=0))
        ax.hlines(y - 0.5, x - 1.5, x - 0.5, color="white", label=f"first {bandwidth} modes")
        y, x = np.nonzero(np.diff(in_band, axis=1))
        ax.vlines(x - 0.5, y - 1.5, y - 0.5, color="white")
        ax.legend(loc="upper right", facecolor="0.7")
    for axis, factor in ((ax.yaxis, 1), (ax.xaxis, 2)):
        axis.set_major_locator(MaxNLocator("auto", integer=True))
        axis.set_label_text(f"mode of factor {factor}")
    figure.colorbar(image, ax=ax, label="magnitude")
    return figure, ax


@set_module("ugrm_pygsp.plotting")
def plot_singular_values(
    G: GraphLike | Basis | FourierBasis, bandwidth: int | None = None, *, ax: Axes | None = None
) -> Plot:
    """Draw sigma, or another basis's frequencies, in spectral order. Flat stretches are ties.

    Parameters
    ----------
    G : graph, Basis or FourierBasis
        A basis, or a graph, whose current basis is used; the Laplacian's if it has none.
    bandwidth : int, optional
        The number of leading modes to mark.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_singular_values(G)
    """
    basis = resolve_basis(G)
    _check_bandwidth(basis, bandwidth)
    figure, ax = single_axes(ax, (6.4, 3.2))
    ax.plot(basis._modes.sigma, ".", markersize=4, color=BLUE)
    _mark_band(ax, bandwidth)
    quantity = r"singular value $\sigma$" if isinstance(basis, Basis) else "frequency"
    ax.set(xlabel=_MODE_AXIS, ylabel=quantity)
    return figure, ax


@set_module("ugrm_pygsp.plotting")
def plot_energy(
    G: GraphLike,
    signal: SignalLike,
    operators: Any = None,
    *,
    method: str | None = None,
    ax: Axes | None = None,
) -> Plot:
    """Draw the energy ratio against the bandwidth, for several operators or bases.

    Parameters
    ----------
    G : graph, or one or several bases
        The graph, which is not modified; or a basis of any kind, or a list or dict of them.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
    operators : dict or list, optional
        With a graph: pairs (alpha, k) or bases, by name. By default the classical operators, and
        that of the graph's current basis.
    method : {"joint", "separable"}, optional
        By default that of the graph's current basis, or else "joint".
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_energy(G, data.values)
    """
    curves = {}
    for name, basis in _bases(G, operators, method):
        magnitudes = np.hypot.reduce(np.abs(_coefficients(basis, signal, None)))
        cumulative_norm = np.hypot.accumulate(magnitudes)
        # A partial basis ends below 1. A warning about a tie at its last mode is irrelevant here.
        last = np.asarray(capture_warnings(basis.energy_ratio, signal, basis.n_modes)[0]).item()
        curves[name] = cumulative_norm * (last / (cumulative_norm[-1] or 1))
    figure, ax = single_axes(ax)
    styles = zip(cycle(COLORS), cycle(["-", "--", "-.", ":", (0, (5, 1))]))
    for (name, ratio), (color, dashes) in zip(curves.items(), styles, strict=False):
        ax.semilogx(np.arange(1, len(ratio) + 1), ratio, color=color, linestyle=dashes, label=name)
    ax.set(xlabel="bandwidth M", ylabel="energy ratio", ylim=(0, 1.02))
    ax.legend()
    return figure, ax


def _bases(G: Any, operators: Any, method: str | None) -> Iterator[tuple[str, Any]]:
    """Yield (name, basis) for the bases in `G`, or for each of the `operators` on the graph `G`.

    Bases are computed one at a time, so that they need not all fit in memory together.
    """
    if any(isinstance(given, BaseBasis) for given in listed(G)):
        if operators is not None:
            raise TypeError("With operators, the first argument must be the graph.")
        yield from ((label_text(name), resolve_basis(basis)) for name, basis in named(G))
        return
    current = held_basis(G)
    if operators is None:
        operators = {"UGRM": (current.alpha, current.k), **CLASSICAL} if current else CLASSICAL
    method = method or (current.method if current else "joint")
    graph = read_graph(G)
    for name, p in named(operators):
        basis = p if isinstance(p, BaseBasis) else compute_ugrm_svd(graph, p[0], p[1], method)
        yield label_text(name), basis


def _check_bandwidth(basis: BaseBasis, bandwidth: int | None) -> None:
    if bandwidth is not None:
        check_count("bandwidth", bandwidth, basis.n_modes)


def _coefficients(basis: Basis | FourierBasis, signal: SignalLike, bandwidth: int | None) -> Array:
    """Return one signal's coefficients in spectral order: rows z1 and z2, or a single row."""
    _check_bandwidth(basis, bandwidth)
    z = np.asarray(basis.transform(signal))
    if isinstance(basis, FourierBasis):
        z = z[np.newaxis, np.argsort(basis.frequencies, kind="stable")]
    if z[0].size != basis.n_modes:
        raise ValueError(f"signal holds a batch of shape {z.shape[2:]}; plot one at a time.")
    return z.reshape(len(z), -1)


def _draw_components(
    pair: Any, z: Array, bandwidth: int | None, scale: str = "auto", styles: Any = _COMPONENTS
) -> bool:
    """Plot each row of `z` on its axes in `pair`, and return whether the scale is logarithmic."""
    z = np.abs(z) if np.iscomplexobj(z) else z
    is_log = z.any() and (scale == "log" or (scale == "auto" and z.shape[1] > _MAX_LINEAR_MODES))
    margin = 0.05 * np.ptp(z) or 1
    for panel, component, (label, color) in zip(pair, z, styles, strict=True):
        if is_log:
            panel.plot(np.abs(component), ".", color=color, markersize=2.5, label=label)
            largest = np.abs(z).max()
            lowest = max(np.quantile(np.abs(z), 0.05), 1e-9 * largest)
            panel.set(yscale="log", ylim=(lowest / 2, 2 * largest))
            panel.set_xscale("symlog", linthresh=1, linscale=0.3)  # unlike "log", it shows mode 0
            panel.set_xlim(-0.5, z.shape[1])
        else:
            panel.plot(component, color=color, linewidth=0.9, label=label)
            panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
            panel.set_ylim(z.min() - margin, z.max() + margin)
    for panel in dict.fromkeys(pair):
        _mark_band(panel, bandwidth)
    return bool(is_log)


def _mark_band(ax: Axes, bandwidth: int | None) -> None:
    """Shade the first `bandwidth` modes."""
    if bandwidth is not None:
        label = f"first {bandwidth} modes"
        ax.axvspan(-0.5, bandwidth - 0.5, color=ORANGE, alpha=0.25, linewidth=0, label=label)
