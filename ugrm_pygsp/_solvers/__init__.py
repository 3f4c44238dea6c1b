"""Singular triplets of P. `find_modes` is the seam that every later layer goes through."""

from .dense import dense_seconds, right_vectors
from .dispatch import SOLVERS
from .fill import FLOPS_PER_SECOND, estimate_fill
from .inverses import augmented, factorise
from .lanczos import largest_singular_value
from .modes import Modes
from .products import METHODS, find_modes
from .triplets import TIE, SolverError, tie_groups

__all__ = [
    "FLOPS_PER_SECOND",
    "METHODS",
    "SOLVERS",
    "TIE",
    "Modes",
    "SolverError",
    "augmented",
    "dense_seconds",
    "estimate_fill",
    "factorise",
    "find_modes",
    "largest_singular_value",
    "right_vectors",
    "tie_groups",
]
