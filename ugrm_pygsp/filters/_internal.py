"""What other packages of ugrm_pygsp may import from `filters`. These names are not public."""

from ._chebyshev import fit_polynomials
from ._wavelets import atom_norms
