"""Convert any signal container to a validated (vertices, batch) array, and results back again."""

from .axes import Axis, as_index, counts_rows, is_shuffled
from .cells import (
    BLANKS,
    FLOAT_INTEGER_LIMIT,
    as_cells,
    as_objects,
    as_seconds,
    has_huge_integers,
    is_blank,
    is_huge_integer,
    parse_numerals,
    stack_cells,
)
from .columnar import as_pandas, column_cells, named_columns
from .containers import as_frame, as_mapping, is_annotation, is_labelled, without_blank_lines
from .keys import indexed_by_id, is_plain_text, is_saved_index, is_whole, may_be_key
from .labels import (
    STATION_WORDS,
    TIME_WORDS,
    UNKNOWN,
    Matcher,
    canonical_key,
    is_named_like,
    visible_text,
)
from .layout import Layout, split_bank
from .numbers import as_numbers, check_finite, is_dask, is_pandas, is_xarray
from .rows import Rows
from .signal import Renumbered, Signal
from .table_alignment import align_tables
from .targets import MARKERS, Classes, Values, classes_in, read_classes, read_values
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
from .vertex_lists import is_vector, locate, read_labels
