"""Turn what users pass as a signal into checked columns, and results back into its form."""

from .axes import Axis, check_time_stamps, holds_times
from .layout import Layout
from .numbers import as_numbers, check_finite, is_pandas
from .signal import Signal
from .tables import align_tables

__all__ = [
    "Axis",
    "Layout",
    "Signal",
    "align_tables",
    "as_numbers",
    "check_finite",
    "check_time_stamps",
    "holds_times",
    "is_pandas",
]
