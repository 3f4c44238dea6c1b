"""The other Fourier transforms of directed graphs, with the interface of `BaseBasis`.

Each function returns a `FourierBasis`. On a product it is separable: its modes are products of the
factors' modes, and no matrix of the whole product is formed. `compare` scores them on one signal.

A transform is a public function that computes a `FactorBasis` for each factor. To add one, write it
in the module of its family, export it here, and enter it in `_compare._BY_NAME`.
"""

from ._adjacency import causal, eigen
from ._compare import Comparison, compare
from ._fourier_basis import FourierBasis
from ._fractional import fractional
from ._laplacian import magnetic, random_walk, symmetrised

__all__ = [
    "Comparison",
    "FourierBasis",
    "causal",
    "compare",
    "eigen",
    "fractional",
    "magnetic",
    "random_walk",
    "symmetrised",
]
