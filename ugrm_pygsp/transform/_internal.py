"""What other packages of ugrm_pygsp may import from `transform`. These names are not public."""

from ._base import basis_layout, check_vertices, orthonormal_modes, read_only
from ._basis import basis_topology
from ._exact_filter import ExactFilter
from ._kernels import (
    Kernel,
    KernelBank,
    as_kernel_list,
    designs_among,
    designs_on_frequencies,
    designs_on_sigma,
    pygsp_scale,
    warn_of_reversed_order,
)
from ._measures import energy_ratio, require_energy
from ._plugin import held_basis
