"""The SVD graph Fourier transform of Xie and Zhang, and the parent class of all bases.

`_plugin.py` holds the four names that are added to PyGSP's graphs, and `_sampling.py` samples and
interpolates band-limited signals in any basis.
"""

from ._base import BaseBasis
from ._basis import Basis
from ._compute import compute_ugrm_svd

__all__ = ["BaseBasis", "Basis", "compute_ugrm_svd"]
