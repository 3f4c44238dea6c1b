"""Plots in matplotlib.

Every function takes ``ax=`` and returns ``(figure, axes)``. A plot of several panels takes that
many axes, or divides a single one. None of them shows the figure, changes matplotlib's settings,
or changes the graph's state.
"""

from ._fields import plot_denoising, plot_heatmap, plot_mode, plot_snapshots
from ._joint_spectrum import plot_joint_spectrum
from ._landscape import plot_tuning
from ._networks import plot_product, plot_signal
from ._spectra import (
    plot_energy,
    plot_operator_spectra,
    plot_separable_spectrum,
    plot_singular_values,
    plot_spectrum,
)
from ._stations import plot_stations

__all__ = [
    "plot_denoising",
    "plot_energy",
    "plot_heatmap",
    "plot_joint_spectrum",
    "plot_mode",
    "plot_operator_spectra",
    "plot_product",
    "plot_separable_spectrum",
    "plot_signal",
    "plot_singular_values",
    "plot_snapshots",
    "plot_spectrum",
    "plot_stations",
    "plot_tuning",
]
