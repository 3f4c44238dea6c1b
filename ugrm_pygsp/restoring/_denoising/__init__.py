"""Remove white noise from a complete record, choosing by Stein's unbiased risk estimate (SURE).

Start at `denoiser.py`. Data is an array of shape ``(*factor sizes, batch)``.
"""

from .denoiser import Denoised, Denoiser
from .domain import Domain
from .shrinkage import ESTIMATORS
