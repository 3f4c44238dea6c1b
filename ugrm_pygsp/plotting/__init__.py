"""Plots in matplotlib.

Every plot takes ``ax=`` and returns ``(figure, axes)``. A plot of several panels takes that
many axes, or divides a single one. None of them shows the figure, changes matplotlib's settings,
or changes the graph's state.
"""

from ._animation import animate_signal
from ._fields import plot_denoising, plot_heatmap, plot_mode, plot_snapshots
from ._joint_spectrum import plot_joint_spectrum
from ._landscape import plot_tuning
from ._learned import plot_kernel_weights, plot_predictions
from ._links import plot_links
from ._networks import plot_product, plot_signal
from ._power import plot_psd, plot_scalogram
from ._spectra import (
    plot_energy,
    plot_operator_spectra,
    plot_separable_spectrum,
    plot_singular_values,
    plot_spectrum,
)
from ._stations import plot_stations

__all__ = [
    "animate_signal",
    "plot_denoising",
    "plot_energy",
    "plot_heatmap",
    "plot_joint_spectrum",
    "plot_kernel_weights",
    "plot_links",
    "plot_mode",
    "plot_operator_spectra",
    "plot_predictions",
    "plot_product",
    "plot_psd",
    "plot_scalogram",
    "plot_separable_spectrum",
    "plot_signal",
    "plot_singular_values",
    "plot_snapshots",
    "plot_spectrum",
    "plot_stations",
    "plot_tuning",
]
