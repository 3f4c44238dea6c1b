"""Denoising and gap filling, with every choice made from the data.

Data is an array of shape ``(*factor sizes, batch)``, with NaN in its gaps. `pipeline` runs the
jobs in turn: `faults` sets faulty readings aside, `gaps` predicts what is missing, and `noise`
removes the noise. Both draw on `models`, and `judging` weighs predictors on held-out readings.
"""

from .domain import Domain
from .noise.shrinkage import ESTIMATORS
from .pipeline import Restorer
from .restoration import Options, Restoration
from .result import DenoisingResult, ErrorBars, join_complex

__all__ = [
    "ESTIMATORS",
    "DenoisingResult",
    "Domain",
    "ErrorBars",
    "Options",
    "Restoration",
    "Restorer",
    "join_complex",
]
