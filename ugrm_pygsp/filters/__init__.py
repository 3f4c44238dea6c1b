"""Spectral filters on directed graphs, with or without a basis, and PyGSP's own with direction.

`filter_signal` is in `_filter_signal.py`, and `_planning.py` chooses its method.
"""

from ._filter_joint import filter_joint
from ._filter_signal import filter_signal, invert_filter
from ._spectral_graph import spectral_graph

__all__ = ["filter_joint", "filter_signal", "invert_filter", "spectral_graph"]
