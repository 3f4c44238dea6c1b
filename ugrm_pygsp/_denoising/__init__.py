"""Denoising and gap filling, with every choice made from the data.

Data is an array of shape ``(*factor sizes, batch)``. Estimators see it in units of the noise's
standard deviation, so to them the noise has variance 1.
"""

from .pipeline import ESTIMATORS, restore
from .result import DenoisingResult

__all__ = ["ESTIMATORS", "DenoisingResult", "restore"]
