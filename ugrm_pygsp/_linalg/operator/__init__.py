"""The unified graph representation matrix P = alpha D + beta A, on plain sparse matrices."""

from ..._utils.renumbering import Renumbering
from .kronecker import KroneckerSum, kronecker_product_apply
from .locality import local_order, renumbered
from .parameters import CLASSICAL, angle_of, beta_of, check_parameters, parameters_at
from .recurrences import (
    LanczosStep,
    Shift,
    chebyshev_terms,
    golub_kahan_steps,
    lanczos_steps,
    spectral_shifts,
)
from .row_blocks import PlusDiagonal, row_chunks
from .sources import explain_null_modes, source_components
from .topology import Factor, Layers, Topology, kronecker_sum, stack_layers
from .ugrm import Operator, ZeroOperatorError
from .weights import (
    absolute_undirected,
    canonical_order,
    chain_order,
    is_symmetric,
    laplacian,
    magnetic_matrix,
    normalise_by_degrees,
    normalise_rows,
    with_backflow,
)
