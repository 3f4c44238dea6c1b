"""Turn what users pass as a signal into checked columns, and results back into its form."""

from .axes import Axis
from .layout import Layout, split_bank
from .numbers import as_numbers, check_finite, is_pandas
from .signal import Signal
from .tables import align_tables
from .times import check_time_stamps, chronological_order, holds_times

__all__ = [
    "Axis",
    "Layout",
    "Signal",
    "align_tables",
    "as_numbers",
    "check_finite",
    "check_time_stamps",
    "chronological_order",
    "holds_times",
    "is_pandas",
    "split_bank",
]
