"""The search for the (alpha, k) whose band-limit optimises an objective."""

from ._result import TuningResult
from ._tune import tune

__all__ = ["TuningResult", "tune"]
