"""The basis that users hold, and the paper's measures of a signal in it."""

from .basis import Basis
from .common import AnyBasis, read_only
from .measures import require_energy
