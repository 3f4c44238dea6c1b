"""A Gaussian process on the vertices, on plain matrices. Start at `gaussian_process.py`."""

from .covariances import rounded
from .features import Features, has_few_categories, indicators
from .fitting import fit_classes, fit_values, half_width
from .gaussian_process import Process
from .network import Network
