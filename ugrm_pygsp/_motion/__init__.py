"""Signals that move: propagation along the edges, and the travel that a record shows."""

from .delay import find_delay
from .flow import Flow
from .lags import Lags
from .propagation import Propagator
from .rest import NoLimit, Rest
from .travelling_waves import Waves
