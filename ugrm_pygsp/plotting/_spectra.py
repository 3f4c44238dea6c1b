"""Plots of graph Fourier coefficients, singular values and cumulative energy."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from .._linalg.operator import CLASSICAL
from .._linalg.solvers import SIDES
from .._utils.alerts import capture_warnings
from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike, SignalLike
from ..bases import FourierBasis
from ..bases._internal import listed, named
from ..graphs._internal import read_graph
from ..transform import BaseBasis, Basis, compute_ugrm_svd
from ..transform._internal import basis_layout, held_basis
from ..tuning import TuningResult
from ._canvas import (
    BLUE,
    COLORS,
    ORANGE,
    VERMILION,
    Plot,
    axes_grid,
    label_text,
    log_color_scale,
    resolve_basis,
    single_axes,
)
from ._image import draw_image
from ._text import add_legend, add_legend_above, fit_panels

_MODE_AXIS = "mode, in spectral order"
# With more modes, scale="auto" uses logarithmic axes, since linear ones would show a single spike.
_MAX_LINEAR_MODES = 1000
# The error is computed at about this many bandwidths at most, since each costs a reconstruction.
_MAX_ERROR_POINTS = 64
# The error axis ends here, in dB, so that an exact reconstruction does not flatten the curves.
_MIN_ERROR = -120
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

    Given one `ax`, both components share it, and are drawn so that each shows through the other.
    Complex coefficients are drawn by their magnitude.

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
    for panel in dict.fromkeys(pair):
        panel.set(xlabel=_MODE_AXIS, ylabel="magnitude" if is_magnitude else "coefficient")
        add_legend_above(panel)
    fit_panels(axes)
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
        for panel in column[:-1]:
            panel.tick_params(labelbottom=False)
    fit_panels(axes)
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
    magnitude, scale = log_color_scale(magnitude)
    image = draw_image(ax, magnitude, scale, origin="lower")
    if bandwidth is not None:
        in_band[rows[:bandwidth] + 1, columns[:bandwidth] + 1] = True
        y, x = np.nonzero(np.diff(in_band, axis=0))
        ax.hlines(y - 0.5, x - 1.5, x - 0.5, color="white", label=f"first {bandwidth} modes")
        y, x = np.nonzero(np.diff(in_band, axis=1))
        ax.vlines(x - 0.5, y - 1.5, y - 0.5, color="white")
        # The legend is above the image, where it hides no coefficient.
        add_legend(ax, loc="lower right", bbox_to_anchor=(1, 1), facecolor="0.7")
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
    side: str = "both",
    error: bool = False,
) -> Plot:
    """Draw the energy ratio or the error against the bandwidth, for several operators or bases.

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
    side : {"both", "right", "left"}
        Whether the paper's basis uses U and V, V alone, or U alone. Other bases have one side.
    error : bool
        Draw the error of ``bandlimit`` in dB: ``20 log10(|x - bandlimit(x, M)| / |x|)``, at up to
        64 bandwidths M. It separates curves whose energy ratios are all close to 1.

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
    >>> figure, ax = ug.plotting.plot_energy(G, data.values, side="right", error=True)
    """
    check_choice("side", side, SIDES)
    curve = _error_curve if error else _energy_curve
    curves = {name: curve(basis, signal, side) for name, basis in _bases(G, operators, method)}
    figure, ax = single_axes(ax)
    styles = zip(cycle(COLORS), cycle(["-", "--", "-.", ":", (0, (5, 1))]))
    for (name, points), (color, dashes) in zip(curves.items(), styles, strict=False):
        ax.semilogx(*points, color=color, linestyle=dashes, label=name)
    if error:
        ax.set(xlabel="bandwidth M", ylabel="relative error (dB)")
        if ax.get_ylim()[0] < _MIN_ERROR:
            ax.set_ylim(_MIN_ERROR, max(ax.dataLim.y1, 0) + 5)
    else:
        ax.set(xlabel="bandwidth M", ylabel="energy ratio", ylim=(0, 1.02))
    add_legend(ax)
    return figure, ax


def _energy_curve(basis: Any, signal: SignalLike, side: str) -> tuple[Array, Array]:
    """Return every bandwidth, and the energy ratio at each."""
    z, ratio = _coefficients(basis, signal, None), basis.energy_ratio
    if isinstance(basis, Basis) and side != "both":  # U'x = z1 + z2, and V'x = z1 - z2
        z, ratio = z[:1] + (z[1:] if side == "left" else -z[1:]), partial(ratio, side=side)
    cumulative_norm = np.hypot.accumulate(np.hypot.reduce(np.abs(z)))
    # A partial basis ends below 1. A warning about a tie at its last mode is irrelevant here.
    last = np.asarray(capture_warnings(ratio, signal, basis.n_modes)[0]).item()
    return np.arange(1, basis.n_modes + 1), cumulative_norm * (last / (cumulative_norm[-1] or 1))


def _error_curve(basis: Any, signal: SignalLike, side: str) -> tuple[Array, Array]:
    """Return log-spaced bandwidths, and the relative error of `bandlimit` at each, in dB.

    The error follows from the energy ratio only for orthonormal modes, so it is measured.
    """
    x = basis_layout(basis).read(signal, lazy=False).columns
    if x.shape[1] != 1:
        raise ValueError(f"signal holds {x.shape[1]} signals; plot one at a time.")
    if not x.any():
        raise ValueError("signal is zero, so it has no relative error.")
    x = x[:, 0] / np.hypot.reduce(np.abs(x[:, 0]))
    bandlimit = partial(basis.bandlimit, side=side) if isinstance(basis, Basis) else basis.bandlimit
    last = max(1, min(basis.n_modes, len(x) - 1))  # all the modes leave no error to draw
    bandwidths = np.unique(np.geomspace(1, last, _MAX_ERROR_POINTS).round().astype(int))
    # A warning about a tie at one bandwidth is irrelevant to a curve over all of them.
    errors = [np.linalg.norm(x - capture_warnings(bandlimit, x, M)[0]) for M in bandwidths.tolist()]
    return bandwidths, 20 * np.log10(np.maximum(errors, np.finfo(float).eps))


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
    is_shared = len(z) == 2 and pair[0] is pair[1]
    # On shared axes the second line is thin and translucent, over a wide first one.
    lines = [(1.8, 1), (0.7, 0.7)] if is_shared else [(0.9, 1)] * len(z)
    for panel, component, (label, color), (width, alpha) in zip(
        pair, z, styles, lines, strict=True
    ):
        if is_log:
            dots = [] if is_shared else np.abs(component)
            panel.plot(dots, ".", color=color, markersize=2.5, label=label)
            largest = np.abs(z).max()
            lowest = max(np.quantile(np.abs(z), 0.05), 1e-9 * largest)
            panel.set(yscale="log", ylim=(lowest / 2, 2 * largest))
            panel.set_xscale("symlog", linthresh=1, linscale=0.3)  # unlike "log", it shows mode 0
            panel.set_xlim(-0.5, z.shape[1])
        else:
            panel.plot(component, color=color, linewidth=width, alpha=alpha, label=label)
            panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
            panel.set_ylim(z.min() - margin, z.max() + margin)
    if is_log and is_shared:
        _draw_interleaved(pair[0], np.abs(z), [color for _, color in styles])
    for panel in dict.fromkeys(pair):
        _mark_band(panel, bandwidth)
    return bool(is_log)


def _draw_interleaved(ax: Axes, magnitudes: Array, colors: list[str]) -> None:
    """Draw two rows as translucent dots, mode by mode, with each row on top at every other mode."""
    modes = np.repeat(np.arange(magnitudes.shape[1]), 2)
    rows = (modes + np.arange(len(modes))) % 2
    dots = to_rgba_array(colors, alpha=0.6)[rows]
    ax.scatter(modes, magnitudes[rows, modes], s=5, c=dots, linewidths=0, zorder=2)


def _mark_band(ax: Axes, bandwidth: int | None) -> None:
    """Shade the first `bandwidth` modes."""
    if bandwidth is not None:
        label = f"first {bandwidth} modes"
        ax.axvspan(-0.5, bandwidth - 0.5, color=ORANGE, alpha=0.25, linewidth=0, label=label)
