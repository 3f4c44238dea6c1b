"""The joint spectrum of space and time, which tells which way a wave travels."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ..motion._internal import Waves
from ..transform import Basis
from ..transform._internal import basis_layout, basis_topology
from ._canvas import Plot, color_map, one_panel

_MOST_COLUMNS, _ROWS = 100, 48


@set_module("ugrm_pygsp.plotting")
def plot_joint_spectrum(
    G: GraphLike | Basis, signal: SignalLike, *, ax: Axes | None = None
) -> Plot:
    """Draw a signal's energy over the frequency in time and the waves on the graph.

    These are the waves of `split_travel`. Those that travel along the edges are on the right, and
    those that travel against them on the left. What does neither is shared between the two sides.

    Parameters
    ----------
    G : graph or Basis
        A product of stations and time, which is a path or a cycle; or a basis of one.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        What was drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_joint_spectrum(G, data.values)
    """
    topology, layout = (
        (basis_topology(G), basis_layout(G)) if isinstance(G, Basis) else to_topology(G, "in")
    )
    product = SpaceTime.of(topology, layout, "This plot")
    columns, A = layout.read(signal, lazy=False).columns, product.space.assembled.A
    if columns.shape[1] != 1 or np.iscomplexobj(columns):
        raise ValueError("signal must be one real signal; plot one part at a time.")
    waves = Waves.of(A.T if isinstance(G, Basis) and G._degree == "out" else A)
    spectrum, ways = waves.analyse(product.record(columns / (np.abs(columns).max() or 1)))
    numbers, n_steps = np.arange(ways.shape[1]), product.n_steps
    # But for 0 and 1/2, each frequency stands for its negative too.
    energy = np.abs(spectrum[..., 0]) ** 2 * (1 + (2 * numbers % n_steps > 0))
    shares = np.append((1 + ways) * energy, (1 - ways) * energy) / (2 * energy.sum() or 1)
    turns, frequencies = np.meshgrid(np.abs(waves.turns), numbers / n_steps, indexing="ij")
    per_column = -(-len(numbers) // _MOST_COLUMNS)
    edges = np.arange(0, len(numbers) + per_column, per_column) + 0.5
    bins = np.append(-edges[::-1], edges) / n_steps, np.linspace(0, 1, min(_ROWS, len(turns)) + 1)
    grid = np.histogram2d(
        np.append(frequencies, -frequencies), np.append(turns, turns), bins, weights=shares
    )[0].T

    largest = grid.max() or 1

    figure, ax = one_panel(ax, (7, 4))
    image = ax.pcolormesh(
        *bins,
        grid.clip(min=1e-4 * largest),
        norm=LogNorm(1e-4 * largest, largest),
        cmap=color_map("viridis"),
    )
    ax.axvline(0, color="white", linewidth=0.6)
    ax.set_title("against the edges", loc="left", fontsize=10)
    ax.set_title("along the edges", loc="right", fontsize=10)
    ax.set(
        xlabel="frequency in time, in cycles per step",
        ylabel="turn of the phase along the edges, over the largest",
        xlim=(-0.5, 0.5),
    )
    figure.colorbar(image, ax=ax, label="share of the energy")
    return figure, ax
