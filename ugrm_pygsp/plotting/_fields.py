"""Plots of space x time signals and of modes, as heat maps or as snapshots on the graph."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike, SignalLike
from ..bases import FourierBasis
from ..graphs import DirectedGraph
from ..graphs._drawing import locality_order, positions
from ..graphs._internal import read_graph, time_axis_of, to_topology
from ..metrics import snr
from ..transform import Basis
from ._canvas import (
    Limits,
    Plot,
    axes_grid,
    color_scale,
    label_text,
    read_product,
    read_signal,
    resolve_basis,
    single_axes,
    split_frames,
)
from ._image import draw_image
from ._networks import draw_graph
from ._stations import label_factor_axis
from ._text import fit_panels, share_labels

_ORDERS = ("given", "graph")


@set_module("ugrm_pygsp.plotting")
def plot_heatmap(
    G: GraphLike,
    signal: SignalLike,
    *,
    limits: Limits = None,
    cmap: str = "viridis",
    unit: str = "value",
    ax: Axes | None = None,
    order: str = "given",
) -> Plot:
    """Draw a signal on a product of two factors as an image; missing values are grey.

    Where there are more cells than the figure can resolve, every three points of its width and
    height show their smallest value, their largest, and any gap. So a single spike or gap shows at
    any size and dpi, and dense noise is drawn by its envelope.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
    limits : (float, float), optional
        The limits of the colour bar; by default the range of the values, or a range centred on zero
        if `cmap` is diverging.
    cmap : str
        The name of one of matplotlib's colour maps.
    unit : str
        The label of the values.
    ax : Axes, optional
        Where to draw; by default a new figure.
    order : {"given", "graph"}
        With "graph", neighbouring stations get neighbouring rows, which shows spatial patterns.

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
    >>> figure, ax = ug.plotting.plot_heatmap(G, data.values)
    """
    check_choice("order", order, _ORDERS)
    graph = read_product(G)
    values = read_signal(graph, signal)
    figure, ax = single_axes(ax)
    image = _draw_heatmap(ax, graph, values, color_scale(limits, cmap, values), cmap, order)
    figure.colorbar(image, ax=ax, label=label_text(unit))
    fit_panels(ax)
    return figure, ax


@set_module("ugrm_pygsp.plotting")
def plot_snapshots(
    G: GraphLike,
    signal: SignalLike,
    steps: Sequence[int] | None = None,
    *,
    limits: Limits = None,
    cmap: str = "viridis",
    unit: str = "value",
    ax: Any = None,
) -> Plot:
    """Draw a space x time signal on the spatial graph, at some steps.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Stations x time, a layered graph, or the stations alone.
    signal : array_like, mapping, pandas table, DataArray or str
        A signal on the product; or for stations alone, one column for each step, as `propagate`
        returns for several times.
    steps : sequence of int, optional
        Their positions, from 0. By default the first, the middle and the last.
    limits : (float, float), optional
        The limits of the colour bar; by default the range of the values, or a range centred on zero
        if `cmap` is diverging.
    cmap : str
        The name of one of matplotlib's colour maps.
    unit : str
        The label of the values.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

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
    >>> figure, ax = ug.plotting.plot_snapshots(G, data.values, [0, 4])
    """
    space, values, titles, layers = split_frames(G, signal)
    count = len(titles)
    if steps is None:
        steps = sorted({0, count // 2, count - 1})
    steps = [check_count("Each of steps", step, count - 1, least=-count) for step in steps]
    points, scale = positions(space), color_scale(limits, cmap, values[:, steps])
    figure, axes = axes_grid(ax, 1, len(steps), (3.4 * len(steps) + 0.8, 3.5))
    for panel, step in zip(axes, steps, strict=True):
        graph = layers[step] if layers else space
        markers = draw_graph(panel, graph, points, values[:, step], scale, cmap)
        panel.set_title(label_text(titles[step]))
    figure.colorbar(markers, ax=list(axes), label=label_text(unit))
    share_labels(axes)
    fit_panels(axes)
    return figure, axes


@set_module("ugrm_pygsp.plotting")
def plot_denoising(
    G: GraphLike,
    clean: SignalLike,
    noisy: SignalLike,
    denoised: SignalLike,
    *,
    limits: Limits = None,
    cmap: str = "viridis",
    unit: str = "value",
    ax: Any = None,
    order: str = "given",
) -> Plot:
    """Draw the clean, noisy and denoised signal on one colour scale, with their SNR.

    The SNR counts the entries that are present.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    clean : array_like, mapping, pandas table, DataArray or str, or None
        The true signal. None leaves two panels.
    noisy : array_like, mapping, pandas table, DataArray or str
        The readings.
    denoised : array_like, mapping, pandas table, DataArray or str
        The estimate.
    limits : (float, float), optional
        The limits of the colour bar; by default the range of the values, or a range centred on zero
        if `cmap` is diverging.
    cmap : str
        The name of one of matplotlib's colour maps.
    unit : str
        The label of the values.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.
    order : {"given", "graph"}
        With "graph", neighbouring stations get neighbouring rows, which shows spatial patterns.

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
    >>> noisy = data.values.round(1)
    >>> smooth = G.compute_ugrm_svd().bandlimit(noisy, 20)
    >>> figure, ax = ug.plotting.plot_denoising(G, data.values, noisy, smooth)
    """
    check_choice("order", order, _ORDERS)
    graph = read_graph(G)
    given = {"clean": clean, "noisy": noisy, "denoised": denoised}
    signals = {
        name: read_signal(graph, s, name, noisy) for name, s in given.items() if s is not None
    }
    titled = {}
    for name, values in signals.items():
        if clean is not None and name != "clean":
            known = np.isfinite(values + signals["clean"])
            if signals["clean"][known].any():
                name += f", {snr(values[known], signals['clean'][known]):.1f} dB"
        titled[name] = values
    scale = color_scale(limits, cmap, *signals.values())
    return _side_by_side(graph, titled, scale, cmap, unit, ax, order)


@set_module("ugrm_pygsp.plotting")
def plot_mode(
    G: GraphLike, index: int, *, basis: Basis | FourierBasis | None = None, ax: Any = None
) -> Plot:
    """Draw one mode: u and v side by side; or in another basis, its real and any imaginary part.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    index : int
        The index of the mode's coefficient, from 0.
    basis : Basis or FourierBasis, optional
        By default the graph's current one, or else the Laplacian's.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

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
    >>> figure, ax = ug.plotting.plot_mode(G, 3)
    """
    if isinstance(G, Basis | FourierBasis):
        raise TypeError("A mode is drawn on its graph: call plot_mode(G, index, basis=basis).")
    basis = basis or resolve_basis(G)
    graph = read_graph(G)
    if math.prod(basis.shape) != graph.N:
        raise ValueError(
            f"basis is of another graph: it has shape {basis.shape}, not {graph.shape}."
        )
    if isinstance(basis, Basis):
        parts = dict(zip(("u of mode", "v of mode"), basis.mode(index), strict=True))
        suffix = f"{index}, $\\sigma$ = {basis.sigma[index]:.3g}"
    else:
        parts = {"mode": (mode := basis.mode(index))}
        if np.iscomplexobj(mode):
            parts = {"real part of mode": mode.real, "imaginary part of mode": mode.imag}
        suffix = f"{index}\n{basis.name}, frequency {basis.frequencies[index]:.3g}"
    titled = {f"{name} {suffix}": part.reshape(graph.shape) for name, part in parts.items()}
    largest = np.abs(list(parts.values())).max()
    return _side_by_side(graph, titled, Normalize(-largest, largest), "RdBu_r", "amplitude", ax)


def _side_by_side(
    graph: DirectedGraph,
    titled: dict[str, Array],
    scale: Normalize,
    cmap: str,
    unit: str,
    ax: Any,
    order: str = "given",
) -> Plot:
    """Draw one panel for each titled signal, with a shared colour bar.

    The panels are heat maps on a product of two factors, and drawings of the graph otherwise.
    """
    points = None if len(graph._axes) == 2 else positions(graph)
    figure, axes = axes_grid(ax, 1, len(titled), (3.4 * len(titled) + 1.2, 3.4))
    for panel, (title, values) in zip(axes, titled.items(), strict=True):
        if points is None:
            drawn = _draw_heatmap(panel, graph, values, scale, cmap, order)
        else:
            drawn = draw_graph(panel, graph, points, values.ravel(), scale, cmap)
        panel.set_title(title)
    figure.colorbar(drawn, ax=list(axes), label=label_text(unit))
    share_labels(axes)
    fit_panels(axes)
    return figure, axes


def _draw_heatmap(
    ax: Axes, graph: DirectedGraph, values: Array, scale: Normalize, cmap: str, order: str
) -> Any:
    """Draw a 2-D signal and return the image. order="graph" reorders the axes other than time."""
    time_axis = time_axis_of(*to_topology(graph))
    for number, (axis, max_ticks) in enumerate([(ax.yaxis, 12), (ax.xaxis, 3)]):
        factor = graph._axes[number]
        vertices = locality_order(factor.W) if order == "graph" and not factor._is_time else None
        values = values if vertices is None else values.take(vertices, axis=number)
        label_factor_axis(axis, factor, vertices, max_ticks, is_time=number == time_axis)
    return draw_image(ax, values, scale, cmap)
