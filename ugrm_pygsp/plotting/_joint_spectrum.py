"""The joint spectrum over a cycle of time, which tells which way a wave travels."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from .._api.description import describe
from .._api.plugin import held_basis
from .._basis import Basis
from .._operator import CLASSICAL, Operator, Topology
from .._solvers import decompose_blocks
from .._support.typing import GraphLike, SignalLike
from ._canvas import Plot, color_map, one_panel

_MOST_COLUMNS, _ROWS = 100, 48


def plot_joint_spectrum(
    G: GraphLike | Basis, signal: SignalLike, *, ax: Axes | None = None
) -> Plot:
    """Draw a signal's energy over the frequency in time and the joint singular value.

    `G` is stations x `directed_cycle`, or a basis of it. The modes are those of V, for the
    parameters of its current basis, or else for the Laplacian. Those that travel along the edges
    are on the right, and those that travel against them on the left. A mode that does neither is
    split between the two sides.

    Parameters
    ----------
    G : graph or Basis
        A basis, or a graph, whose current basis is used; the Laplacian's if it has none.
    signal : array_like, pandas table or DataArray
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
    >>> ring = ug.cartesian_product(G.factors[0], ug.directed_cycle(8))
    >>> figure, ax = ug.plotting.plot_joint_spectrum(ring, data.values)
    """
    basis = G if isinstance(G, Basis) else held_basis(G)
    topology, layout = (basis._operator.topology, basis._layout) if basis else describe(G)
    operator = basis._operator if basis else Operator.nonzero(topology, *CLASSICAL["laplacian"])
    cycles = [axis for axis, factor in enumerate(topology.factors) if factor.cycle_offset]
    if not cycles or not operator.is_product:
        raise ValueError(
            "This plot needs a product with a directed_cycle for time, since only then does each "
            "joint mode have one frequency. Use plot_spectrum, or space_time_graph(periodic=True)."
        )
    columns, others = layout.read(signal, lazy=False).columns, list(topology.factors)
    if columns.shape[1] != 1 or np.iscomplexobj(columns):
        raise ValueError("signal must be one real signal; plot one part at a time.")
    time = others.pop(cycles[-1])
    _, sigma, right = decompose_blocks(operator, cycles[-1])
    energy = np.sum(right.analyse(columns).reshape(*sigma.shape, 2) ** 2, axis=2)
    # A wave travels along the edges if each station's phase lags behind its feeders'.
    links, V = Topology(tuple(others)).assembled.links.toarray(), right.vectors
    lead = -time.cycle_offset * np.sum(V.conj() * (links @ V), axis=1).imag
    along = 0.5 + 0.5 * np.sign(lead) * (np.abs(lead) > 1e-9 * np.abs(links).max(initial=0))

    per_column = -(-len(V) // _MOST_COLUMNS)
    numbers = np.repeat(np.arange(len(V)), sigma.shape[1])
    edges = np.arange(0, len(V) + per_column, per_column) + 0.5
    bins = np.append(-edges[::-1], edges) / time.size, np.linspace(0, sigma.max(), _ROWS + 1)
    frequencies = np.append(numbers, -numbers) / time.size
    shares = np.append(along * energy, (1 - along) * energy) / (energy.sum() or 1)
    grid = np.histogram2d(frequencies, np.tile(sigma.ravel(), 2), bins, weights=shares)[0].T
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
        ylabel=r"singular value $\sigma$",
        xlim=(-0.5, 0.5),
    )
    figure.colorbar(image, ax=ax, label="share of the energy")
    return figure, ax
