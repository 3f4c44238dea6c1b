"""Singular triplets of P. `find_modes` is the seam that every later layer goes through."""

from .dense import dense_seconds, right_vectors
from .dispatch import METHODS, check_method, find_modes
from .eigenvectors import Defective, diagonalise, lowest_eigenpairs, require_dense_room
from .elimination import eliminate
from .factor_modes import FactorModes, ordered_sums
from .fast_transforms import RealBasis, fast_transform
from .lanczos import largest_eigenpairs
from .leaky_laplacian import LeakyLaplacian
from .linear_systems import conjugate_gradients, solve_definite
from .lu_cost import FLOPS_PER_SECOND, estimate_fill, prefers_factors
from .mixtures import best_mixture, mix_with_slopes, softmax
from .modes import SIDES, Modes
from .randomized import randomized_svd
from .selection import SOLVERS, choose_solvers
from .shift_invert import augmented, factorise
from .triplets import TIE, SolverError, tie_groups
