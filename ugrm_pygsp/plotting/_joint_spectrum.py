"""Plot of the joint time-vertex power spectrum, separated by direction of travel."""

import numpy as np
from matplotlib.axes import Axes

from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ..motion._internal import Waves
from ..transform import Basis
from ..transform._internal import basis_layout, basis_topology
from ._canvas import Plot, log_color_scale, single_axes
from ._image import draw_image
from ._text import fit_panels


@set_module("ugrm_pygsp.plotting")
def plot_joint_spectrum(
    G: GraphLike | Basis, signal: SignalLike, *, ax: Axes | None = None
) -> Plot:
    """Draw a signal's power over temporal frequency and graph frequency.

    The graph modes are those of `split_travel`: the eigenvectors of i (A - A.T). A mode's graph
    frequency is the magnitude of its eigenvalue, relative to the largest. Waves that travel along
    the edges are on the right, and those that travel against them on the left. The rest is split
    equally between the two sides.

    Each cell shows the mean power of its coefficients over that of them all, so white noise is 1
    everywhere. A row that holds no mode is grey. The signal's overall mean is left out, so the
    picture does not depend on the zero of its unit.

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
    columns = columns - columns[0]  # makes a constant exactly zero, which its mean might not
    columns = (columns - columns.mean()) / (np.abs(columns).max() or 1)
    spectrum, directions = waves.analyse(product.record(columns))
    power, n_steps = np.abs(spectrum[..., 0]) ** 2, product.n_steps
    harmonics = np.arange(power.shape[1])
    # The spectrum is one-sided, so all frequencies but 0 and 1/2 count twice.
    counts = np.append(1 + directions, 1 - directions, axis=0) * (1 + (2 * harmonics % n_steps > 0))
    y, x = np.meshgrid(np.abs(waves.turns), harmonics, indexing="ij")
    # The image has about 100 bins on each side at most, and at most 48 rows. An odd width centres
    # a bin on zero.
    bin_width = -(-len(harmonics) // 100) | 1
    edges = np.arange(bin_width / 2, harmonics[-1] + bin_width, bin_width)
    bins = np.linspace(0, 1, min(48, len(y)) + 1), np.append(-edges[::-1], edges)
    energy, count = (
        np.histogram2d(np.append(y, y), np.append(x, -x), bins, weights=weights.ravel())[0]
        for weights in (counts * np.vstack([power, power]), counts)
    )
    grid = energy / np.where(count > 0, count, np.nan) / (energy.sum() / count.sum() or 1)

    figure, ax = single_axes(ax, (7, 4))
    (grid, scale), reach = log_color_scale(grid), edges[-1] / n_steps
    extent = (-reach, reach, 0, 1)
    image = draw_image(ax, grid, scale, origin="lower", extent=extent)
    ax.set_title("against the edges", loc="left", fontsize="medium")
    ax.set_title("along the edges", loc="right", fontsize="medium")
    ax.set(xlabel="frequency in time, in cycles per step", xlim=(-0.5, 0.5))
    ax.set_ylabel("relative graph frequency")
    figure.colorbar(image, ax=ax, label="power / mean power")
    fit_panels(ax)
    return figure, ax
