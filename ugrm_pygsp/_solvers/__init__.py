"""Singular triplets of P. `find_modes` is the seam that every later layer goes through."""

from .decomposition import SOLVERS
from .dense import dense_seconds, right_vectors
from .factor_modes import METHODS, FactorModes, check_method, find_modes
from .fast_transforms import find_waves
from .lanczos import largest_singular_value
from .lu_cost import FLOPS_PER_SECOND, estimate_fill
from .modes import SIDES, Modes
from .shift_invert import augmented, factorise
from .split import decompose_blocks
from .triplets import TIE, SolverError, tie_groups

__all__ = [
    "FLOPS_PER_SECOND",
    "METHODS",
    "SIDES",
    "SOLVERS",
    "TIE",
    "FactorModes",
    "Modes",
    "SolverError",
    "augmented",
    "check_method",
    "decompose_blocks",
    "dense_seconds",
    "estimate_fill",
    "factorise",
    "find_modes",
    "find_waves",
    "largest_singular_value",
    "right_vectors",
    "tie_groups",
]
