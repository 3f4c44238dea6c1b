"""Solvers for singular triplets, eigenpairs and linear systems.

`find_modes` is the entry point for the SVD of P. A mode is a singular triplet (u, sigma, v), and
spectral order is ascending in sigma if beta < 0 and descending otherwise.
"""

from .dense import dense_seconds, right_vectors
from .dispatch import METHODS, check_method, find_modes
from .eigenvectors import DefectiveError, diagonalise, lowest_eigenpairs, require_dense_memory
from .elimination import eliminate
from .factor_modes import FactorModes, ordered_sums
from .fast_transforms import RealBasis, fast_transform
from .grounded_laplacian import GroundedLaplacian
from .lanczos import largest_eigenpairs
from .linear_systems import conjugate_gradients, solve_positive_definite
from .lu_cost import estimate_lu_cost, prefers_lu
from .mixtures import mixture_and_gradient, simplex_least_squares, softmax
from .modes import SIDES, Modes
from .randomized import randomized_svd
from .selection import SOLVERS, choose_solvers
from .shift_invert import augmented, factorise
from .spectral_bounds import (
    LANCZOS_ERROR,
    estimate_norm,
    largest_sigma,
    norm_upper_bound,
    range_from_entries,
    range_from_lanczos,
)
from .triplets import TIE, SolverError, orthonormal, tie_groups, tied_with_next
