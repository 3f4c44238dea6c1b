"""Search for the (alpha, k) whose band-limit serves an objective best."""

from .angles import scan_angles, split_promising
from .objectives import OBJECTIVES, Objective
from .result import TuningResult
from .search import SEARCHES, default_budget, run_search

__all__ = [
    "OBJECTIVES",
    "SEARCHES",
    "Objective",
    "TuningResult",
    "default_budget",
    "run_search",
    "scan_angles",
    "split_promising",
]
