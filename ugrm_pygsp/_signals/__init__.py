"""Turn what users pass as a signal into checked columns, and results back into its form."""

from .axes import Axis, as_index
from .containers import is_annotation, is_labelled, without_blank_lines
from .keys import is_plain_text, is_whole, may_be_key
from .labels import STATION_WORDS, TIME_WORDS, UNKNOWN, Matcher, is_named_like
from .layout import Layout, split_bank
from .numbers import as_numbers, check_finite, is_dask, is_pandas, is_xarray
from .pairing import align_tables
from .rows import Rows
from .signal import Signal
from .time.calendars import is_duration, seconds_in
from .time.chronology import (
    as_dates,
    check_time_stamps,
    chronological_order,
    elapsed_seconds,
    holds_times,
    looks_like_times,
)
from .time.grids import Grid, regular_grid
from .time.ordering import order_in_time
