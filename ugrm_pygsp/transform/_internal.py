"""What other packages of ugrm_pygsp may import from `transform`. These names are not public."""

from ._base import basis_layout, read_only
from ._basis import basis_topology
from ._measures import energy_ratio, require_energy
from ._plugin import held_basis
