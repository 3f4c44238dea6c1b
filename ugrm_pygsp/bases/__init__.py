"""The other Fourier transforms of directed graphs, behind the interface of the paper's.

Each function returns a `FourierBasis`. On a product it is separable: its modes are products of the
factors' modes, and no matrix of the whole product is formed. `compare` scores them on one signal.
"""

from ._compare import compare
from ._comparison import Comparison
from ._constructors import causal, eigen, magnetic, random_walk, symmetrised
from ._fourier_basis import FourierBasis

__all__ = [
    "Comparison",
    "FourierBasis",
    "causal",
    "compare",
    "eigen",
    "magnetic",
    "random_walk",
    "symmetrised",
]
