"""Plot of the joint time-vertex energy spectrum, separated by direction of travel."""

import numpy as np
from matplotlib.axes import Axes

from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ..motion._internal import Waves
from ..transform import Basis
from ..transform._internal import basis_layout, basis_topology
from ._canvas import Plot, color_map, log_color_scale, single_axes


@set_module("ugrm_pygsp.plotting")
def plot_joint_spectrum(
    G: GraphLike | Basis, signal: SignalLike, *, ax: Axes | None = None
) -> Plot:
    """Draw a signal's energy over temporal frequency and graph frequency.

    The graph modes are those of `split_travel`: the eigenvectors of i (A - A.T). A mode's graph
    frequency is the magnitude of its eigenvalue. Waves that travel along the edges are on the
    right, and those that travel against them on the left. The rest is split equally between the
    two sides.

    Parameters
    ----------
    G : graph or Basis
        A product of stations and time, which is a path or a cycle; or a basis of one.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph.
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
    >>> figure, ax = ug.plotting.plot_joint_spectrum(G, data.values)
    """
    is_basis = isinstance(G, Basis)
    topology, layout = (basis_topology(G), basis_layout(G)) if is_basis else to_topology(G, "in")
    product = SpaceTime.of(topology, layout, "This plot")
    columns, A = layout.read(signal, lazy=False).columns, product.space.assembled.A
    if columns.shape[1] != 1 or np.iscomplexobj(columns):
        raise ValueError("signal must be one real signal; plot one part at a time.")
    waves = Waves.of(A.T if is_basis and G._degree == "out" else A)
    spectrum, directions = waves.analyse(product.record(columns / (np.abs(columns).max() or 1)))
    harmonics, n_steps = np.arange(directions.shape[1]), product.n_steps
    # The spectrum is one-sided, so all frequencies but 0 and 1/2 count twice.
    energy = np.abs(spectrum[..., 0]) ** 2 * (1 + (2 * harmonics % n_steps > 0))
    along, against = (1 + directions) * energy, (1 - directions) * energy
    fractions = np.append(along, against) / (2 * energy.sum() or 1)
    y, x = np.meshgrid(np.abs(waves.turns), harmonics / n_steps, indexing="ij")
    # The image has about 100 bins on each side at most, and at most 48 rows.
    bin_width = -(-len(harmonics) // 100)
    edges = np.arange(0, len(harmonics) + bin_width, bin_width) + 0.5
    bins = np.append(-edges[::-1], edges) / n_steps, np.linspace(0, 1, min(48, len(y)) + 1)
    grid = np.histogram2d(np.append(x, -x), np.append(y, y), bins, weights=fractions)[0].T

    figure, ax = single_axes(ax, (7, 4))
    scale = log_color_scale(grid)
    image = ax.pcolormesh(*bins, grid.clip(min=scale.vmin), norm=scale, cmap=color_map("viridis"))
    ax.axvline(0, color="white", linewidth=0.6)
    ax.set_title("against the edges", loc="left", fontsize=10)
    ax.set_title("along the edges", loc="right", fontsize=10)
    ax.set(xlabel="frequency in time, in cycles per step", xlim=(-0.5, 0.5))
    ax.set_ylabel("graph frequency, relative to the largest")
    figure.colorbar(image, ax=ax, label="fraction of the energy")
    return figure, ax
