"""Plots of a power spectral density, and of space-time wavelet coefficients."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ..filters import JointWavelets, PowerSpectrum
from ..filters._internal import atom_norms
from ..graphs._internal import SpaceTime, layout_of, to_topology
from ._canvas import Plot, axes_grid, label_text, read_product, read_signal, single_axes
from ._image import draw_image
from ._stations import label_factor_axis
from ._text import add_legend, fit_panels


@set_module("ugrm_pygsp.plotting")
def plot_psd(psd: PowerSpectrum, *, ax: Axes | None = None) -> Plot:
    """Draw a power spectral density, in dB relative to its mean.

    With time it is an image over the frequency in time and the graph's modes, and otherwise a
    curve. It includes the noise. White noise is 0 dB everywhere, and the scale spans at least
    20 dB, so that its scatter looks flat.

    Parameters
    ----------
    psd : PowerSpectrum
        From `ugrm_pygsp.filters.estimate_psd`.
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
    >>> data = ug.datasets.drifting_field(6, 40)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(40))
    >>> figure, ax = ug.plotting.plot_psd(ug.filters.estimate_psd(G, data.values))
    """
    if not isinstance(psd, PowerSpectrum):
        raise TypeError(f"psd must come from filters.estimate_psd; got {type(psd).__name__}.")
    # The noise is added back, since the power without it may be 0.
    noise = (psd.noise or 0) ** 2
    power = psd.power + noise
    mean = power.mean() or 1
    decibels = 10 * np.log10((power / mean if power.any() else power + 1).clip(min=1e-8))
    limits, label = (min(-10, decibels.min()), max(10, decibels.max())), "power / mean power (dB)"
    figure, ax = single_axes(ax)
    if (frequencies := psd.time_frequencies) is None:
        ax.plot(psd.frequencies, decibels, ".-", label="with the noise")
        ax.set(xlabel="graph frequency", ylabel=label, ylim=np.add(limits, [-1, 1]))
        if noise:
            ax.axhline(10 * np.log10(noise / mean), color="0.5", linestyle="--", label="noise")
            add_legend(ax)
    else:
        # Resampled to a logarithmic axis, finely enough that every frequency keeps a column.
        low, high = np.log10([frequencies[1] / 2, 0.5])
        grid = np.logspace(low, high, int(3 * (high - low) * len(frequencies)) + 100)
        columns = np.rint(grid / frequencies[1]).astype(int).clip(1, len(frequencies) - 1)
        extent = (low, high, -0.5, len(power) - 0.5)
        image = draw_image(
            ax, decibels[:, columns], Normalize(*limits), origin="lower", extent=extent
        )
        ticks = np.outer(
            10.0 ** np.arange(np.floor(low), 0), [1, 3][: 1 + (high - low < 2.5)]
        ).ravel()
        ticks = ticks[ticks >= 10**low]
        ax.set_xticks(np.log10(ticks), [f"{tick:g}" for tick in ticks])
        ax.locator_params("y", integer=True)
        ax.set(
            xlabel="frequency in time, in cycles per step", ylabel="graph mode, from the smoothest"
        )
        figure.colorbar(image, ax=ax, label=label)
    fit_panels(ax)
    return figure, ax


@set_module("ugrm_pygsp.plotting")
def plot_scalogram(
    G: GraphLike,
    signal: SignalLike,
    n_scales: tuple[int, int] = (4, 6),
    *,
    step: int | None = None,
    ax: Any = None,
) -> Plot:
    """Draw where and when a record has large wavelet coefficients, and at which scales.

    Each station's mean is removed. Each coefficient of `JointWavelets` is divided by a robust
    standard deviation of its station and band, 1.25 times the mean magnitude. So the picture shows
    what is unusual at that station.

    The left panel has the largest magnitude at each step and scale in time, and the right one, for
    one step, at each station and scale in space. The colours span 3 to between 10 and 20, so that
    Gaussian noise, whose largest values are 4 to 5, stays dark.

    Parameters
    ----------
    G : graph
        A product of stations and time, which is a path or a cycle.
    signal : array_like, mapping, pandas table, DataArray or str
        One record, without gaps.
    n_scales : pair of int
        The number of scales in space, and in time. Scale 0 is the coarsest.
    step : int, optional
        The number of the step for the right panel; by default, the one with the largest value.
    ax : Axes or array of Axes, optional
        Two axes, or one to divide; by default a new figure.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(12, 60)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(60))
    >>> figure, axes = ug.plotting.plot_scalogram(G, data.values)
    """
    graph = read_product(G)
    time_axis = SpaceTime.of(*to_topology(graph), "plot_scalogram").time_axis
    values = read_signal(graph, signal)
    if np.isnan(values).any():
        layout_of(graph).read(signal)  # raises, and names the first gap
    values = values - values.take([0], time_axis)  # makes a constant exactly zero
    frame = JointWavelets(graph, n_scales)
    C, norms = frame.analyze(values - values.mean(time_axis, keepdims=True)), atom_norms(frame)
    # An atom or a band that holds only rounding errors stays at 0.
    C = C / np.where(norms > 1e-6, norms, np.inf)
    # The mean absolute value gives a standard deviation that an event inflates little.
    stds = np.sqrt(np.pi / 2) * np.abs(C).mean(time_axis, keepdims=True)
    sizes = np.abs(C) / np.where(stds > 1e-12 * stds.max(), stds, np.inf)
    scale = Normalize(3, np.clip(sizes.max(), 10, 20))
    sizes = np.moveaxis(sizes, time_axis, 0)  # steps x stations x scales in space x scales in time
    if step is None:
        step = int(sizes.max(axis=(1, 2, 3)).argmax())
    step = check_count("step", step, len(sizes) - 1, least=0)
    time, stations = graph._axes[time_axis], graph._axes[1 - time_axis]
    panels = (time, "time", sizes.max(axis=(1, 2))), (stations, "space", sizes[step].max(axis=2))
    figure, axes = axes_grid(ax, 1, 2, (9, 3.2))
    for panel, (factor, name, largest) in zip(axes, panels, strict=True):
        image = draw_image(panel, largest.T, scale, "magma")
        label_factor_axis(panel.xaxis, factor, is_time=name == "time")
        panel.set(ylabel=f"scale in {name} (0: coarse)", yticks=range(largest.shape[1]))
    periods = [f"{period:.0f}" for period in 1 / frame.time_frequencies]
    axes[0].set(ylabel="period, in steps", yticklabels=periods)
    axes[0].plot(step, 1, "v", color="C9", transform=axes[0].get_xaxis_transform(), clip_on=False)
    stamp = time.labels[step]
    axes[1].set_title(f"step {step}" if stamp == step else label_text(stamp), size="medium")
    peak = int(sizes[step].max(axis=(1, 2)).argmax())
    if sizes[step].max() > 5:  # above what noise reaches
        axes[1].set_xlabel(f"vertex; largest at {label_text(stations.labels[peak])}")
    figure.colorbar(image, ax=list(axes), label="robust z-score", extend="both")
    fit_panels(axes)
    return figure, axes
