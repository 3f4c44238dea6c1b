"""What other packages of ugrm_pygsp may import from `learning`. These names are not public."""

from ._feature_tables import read_features
from ._features import Features
from ._network import Network
from .vertices._covariances import rounded
from .vertices._gaussian_process import Process
