"""Singular triplets of P. `find_modes` is the seam that every later layer goes through."""

from .dense import right_vectors
from .dispatch import SOLVERS
from .iterative import largest_singular_value
from .modes import Modes
from .products import METHODS, find_modes
from .triplets import TIE, SolverError, tie_groups

__all__ = [
    "METHODS",
    "SOLVERS",
    "TIE",
    "Modes",
    "SolverError",
    "find_modes",
    "largest_singular_value",
    "right_vectors",
    "tie_groups",
]
