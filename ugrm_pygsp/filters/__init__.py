"""Spectral filters on directed graphs, PyGSP's own with direction, power spectra and wavelets.

`filter_signal` is in `_filter_signal.py`, and `_planning.py` chooses its method. All that works
in space and time goes through `_joint_transform.py`.
"""

from ._filter_joint import filter_joint
from ._filter_signal import filter_signal, invert_filter
from ._psd import PowerSpectrum, estimate_psd
from ._spectral_graph import spectral_graph
from ._wavelets import JointWavelets

__all__ = [
    "JointWavelets",
    "PowerSpectrum",
    "estimate_psd",
    "filter_joint",
    "filter_signal",
    "invert_filter",
    "spectral_graph",
]
