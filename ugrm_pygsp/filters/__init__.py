"""Spectral filters on directed graphs, applied with or without a basis, and their inverses."""

from ._filter_joint import filter_joint
from ._filter_signal import filter_signal, invert_filter

__all__ = ["filter_joint", "filter_signal", "invert_filter"]
