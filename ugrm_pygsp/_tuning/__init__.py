"""Search for the (alpha, k) whose band-limit serves an objective best."""

from .angles import classical_and_scan_angles, split_promising
from .objectives import OBJECTIVES, VARIABLES, Objective
from .result import TuningResult
from .search import SEARCHES, SMALL_MATRIX, default_budget, run_search
