"""The basis that users hold, and the paper's measures of a signal in it."""

from .basis import Basis
from .measures import require_energy
