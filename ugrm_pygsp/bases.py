"""The other Fourier transforms of directed graphs, behind the interface of the paper's.

Each function returns a `FourierBasis`. On a product it is separable: its modes are products of the
factors' modes, and no matrix of the whole product is formed. `compare` sets them side by side.
"""

from ._api.bases import causal, eigen, magnetic, random_walk, symmetrised
from ._api.compare import compare
from ._rivals import Comparison, FourierBasis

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
