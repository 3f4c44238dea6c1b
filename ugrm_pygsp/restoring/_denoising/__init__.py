"""Remove white noise from a complete record, with every choice made by Stein's risk estimate.

Start at `denoiser.py`. Data is an array of shape ``(*factor sizes, batch)``.
"""

from .denoiser import Denoised, Denoiser
from .domain import Domain
from .shrinkage import ESTIMATORS, Choice
