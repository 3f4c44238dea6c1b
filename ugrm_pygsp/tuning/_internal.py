"""What other packages of ugrm_pygsp may import from `tuning`. These names are not public."""

from ._angles import classical_and_scan_angles, split_promising
from ._objectives import VARIABLES
