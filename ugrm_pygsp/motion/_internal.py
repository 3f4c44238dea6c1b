"""What other packages of ugrm_pygsp may import from `motion`. These names are not public."""

from ._ode import LaplacianODE
from ._steady_state import SteadyState
from ._travelling_waves import Waves
