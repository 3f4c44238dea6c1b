"""What other packages of ugrm_pygsp may import from `motion`. These names are not public."""

from ._flow import Flow
from ._rest import Rest
from ._travelling_waves import Waves
