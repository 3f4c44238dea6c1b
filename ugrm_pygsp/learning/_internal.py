"""What other packages of ugrm_pygsp may import from `learning`. These names are not public."""

from ._canonical import CanonicalNetwork
from ._feature_tables import read_features
from ._features import Features
from .vertices._gaussian_process import GaussianProcessStack
from .vertices._kernels import round_to_float32
