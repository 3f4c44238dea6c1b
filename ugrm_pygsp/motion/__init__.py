"""Propagation of a signal along the edges, and the direction and delay of a record's travel."""

from ._propagate import propagate
from ._split_travel import TravelParts, split_travel

__all__ = ["TravelParts", "propagate", "split_travel"]
