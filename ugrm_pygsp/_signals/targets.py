"""Read the targets of semi-supervised learning: the classes or values of the known vertices."""

from __future__ import annotations

from collections import Counter
from numbers import Number, Real
from typing import Any, NamedTuple

import numpy as np

from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_unique, name_some
from .._utils.storage import stored
from .._utils.typing import Array
from .axes import counts_rows
from .cells import (
    FLOAT_INTEGER_LIMIT,
    MISSING_WORDS,
    as_objects,
    as_seconds,
    is_blank,
    is_huge_integer,
    parse_numeral,
    parse_numerals,
)
from .columnar import as_pandas
from .containers import as_mapping
from .keys import indexed_by_id
from .labels import canonical_key
from .layout import Layout
from .numbers import as_numbers, is_pandas, is_xarray

#: Numbers that data files conventionally use as sentinels for a missing value.
MARKERS = (-1, -99, -999, -9999)


@stored
class Classes(NamedTuple):
    """Label-encoded classification targets."""

    #: For each vertex, the index of its class in `names`; -1 if it has none.
    codes: Array
    #: Sorted.
    names: Array

    @classmethod
    def of(cls, size: int, vertices: Array, cells: Array, rank: Any = None) -> Classes:
        """Encode the classes `cells` of `vertices`. `rank` is the sort key of the classes."""
        distinct = list(dict.fromkeys(cells))
        try:
            distinct.sort(key=rank)
        except TypeError:  # of mixed types
            distinct.sort(key=repr)
        code_of, codes = {name: code for code, name in enumerate(distinct)}, np.full(size, -1)
        codes[vertices] = [code_of[cell] for cell in cells]
        is_number = all(isinstance(name, Real | np.bool_) for name in distinct)
        is_exact = is_number and np.array(distinct).tolist() == distinct
        return cls(codes, np.array(distinct) if is_exact else as_objects(distinct))

    @property
    def targets(self) -> Array:
        """The class code of each vertex as a float; NaN where it is unknown."""
        return np.where(self.codes < 0, np.nan, self.codes)

    def cells(self, vertices: Array) -> Array:
        """Return the classes of `vertices` as an object array."""
        return as_objects(self.names[self.codes[vertices]])


@stored
class Values(NamedTuple):
    """Regression targets. Dates and durations are held as seconds."""

    #: For each vertex; NaN if it has none.
    numbers: Array
    #: "datetime64" or "timedelta64" if `numbers` are seconds, and the time zone of the dates.
    kind: str | None = None
    zone: Any = None
    #: The lower and upper bound of any vertex's value.
    bounds: tuple[float, float] = (-np.inf, np.inf)

    @property
    def targets(self) -> Array:
        """The value of each vertex; NaN where it is unknown."""
        return self.numbers

    def cells(self, vertices: Array) -> Array:
        """Return the values of `vertices`, in their original type, as an object array."""
        return as_objects(self.restore(self.numbers[vertices]))

    def restore(self, numbers: Array) -> Any:
        """Convert seconds back to dates or durations, if the targets were of that type."""
        if self.kind is None:
            return numbers
        with np.errstate(invalid="ignore"):  # an infinite error has no integer value
            times = np.round(1e6 * numbers).astype(np.int64).view(f"{self.kind}[us]")
        if self.zone is None:
            return times
        import pandas as pd

        return pd.DatetimeIndex(times, tz="UTC").tz_convert(self.zone).array

    def restore_spread(self, numbers: Array) -> Array:
        """Convert standard deviations to durations, if the targets were dates or durations."""
        return Values(numbers, self.kind and "timedelta64").restore(numbers)


def read_classes(layout: Layout, known: Any, earlier: Array | None = None) -> Classes:
    """Read classification targets, and warn if they do not look like classes.

    `earlier` has a previous target for each vertex, which is kept unless `known` names that vertex.
    """
    vertices, cells = _read_known(layout, known, earlier, are_classes=True)
    classes = Classes.of(layout.size, vertices, _unify_spellings(cells))
    if earlier is not None and set(earlier) - {None} == {0, 1} and -1 in classes.names.tolist():
        warn("known adds -1 as a class. To withdraw a label, set it to None.", DataWarning)
    floats = [name for name in classes.names.tolist() if isinstance(name, float)]
    if any(name % 1 for name in floats) and 2 * len(classes.names) > len(cells):
        warn(
            "Most known values are distinct fractions, and each is taken for a class. For "
            "numbers, use regress.",
            DataWarning,
        )
    if any(abs(name) >= FLOAT_INTEGER_LIMIT for name in floats):
        warn(
            "The classes are floats too long to hold all their digits, so distinct ids may have "
            'become one. Read them as integers or text, as with dtype="Int64".',
            DataWarning,
        )
    return classes


def read_values(
    layout: Layout, known: Any, earlier: Array | None = None, *, as_given: bool = False
) -> Values:
    """Read regression targets: real numbers, dates or durations.

    `earlier` has a previous target for each vertex, which is kept unless `known` names that vertex.
    With `as_given`, every number is a value, even if that leaves no vertex unknown.
    """
    vertices, cells = _read_known(layout, known, earlier, are_classes=False, as_given=as_given)
    numbers = np.full(layout.size, np.nan)
    if times := as_seconds(cells):
        numbers[vertices] = times[0]
        return Values(numbers, times[1], getattr(cells[0], "tzinfo", None))
    for vertex, cell in zip(vertices, cells, strict=True):
        if not isinstance(cell, Number | np.bool_):
            raise TypeError(
                f"known must hold numbers, but holds {cell!r} at {layout.label(vertex)!r}. Convert "
                "such cells, or set them to NaN. For classes, use classify."
            )
    if np.iscomplexobj(given := as_numbers(cells, "known")):
        raise TypeError("known must be real; predict the real and the imaginary part in turn.")
    numbers[vertices] = given
    return Values(numbers)


def classes_in(layout: Layout, signal: Any) -> Classes | None:
    """Return the encoded classes of a categorical signal; None if the signal is numeric."""
    if str(getattr(signal, "dtype", "")).startswith(("float", "complex")):
        return None
    is_text = isinstance(signal, list | tuple) and any(isinstance(cell, str) for cell in signal)
    cells = layout.arrange(as_objects(signal) if is_text else signal, "signal")
    is_categorical = str(getattr(signal, "dtype", "")) == "category"
    if cells.size != layout.size or (cells.dtype.kind in "fc" and not is_categorical):
        return None
    vertices, cells = _without_blanks(np.arange(layout.size), as_objects(cells.ravel()))
    # Text among numbers is an error, which `as_numbers` reports later.
    has_numbers = any(isinstance(cell, Number | np.bool_) for cell in cells)
    are_numerals = all(isinstance(parse_numeral(cell), Number) for cell in cells)
    is_classes = (
        is_categorical or any(map(is_huge_integer, cells)) or not (has_numbers or are_numerals)
    )
    if not (is_classes and len(cells)):
        return None
    ranks = signal.dtype.categories.get_loc if is_categorical else None
    return Classes.of(layout.size, vertices, cells, ranks)


def _unify_spellings(cells: Array) -> Array:
    """Replace equivalent class names by their most common spelling.

    Names are equivalent if they differ only in surrounding spaces or, where some classes are
    numbers, as 1 does from "1".
    """
    counts, names = Counter(cells), {}
    has_numbers = any(isinstance(cell, Number) for cell in counts)
    most_common: dict[Any, Any] = {}
    for cell, _ in counts.most_common():
        key = cell.strip() if isinstance(cell, str) else cell
        names[cell] = most_common.setdefault(canonical_key(key) if has_numbers else key, cell)
    texts = [name for name in most_common.values() if isinstance(name, str)]
    key_counts = Counter(map(canonical_key, texts))
    if alike := [name for name in texts if key_counts[canonical_key(name)] > 1]:
        warn(
            f"The classes {name_some(alike)} are kept apart, though some are the same number. If "
            "they are one class, spell them alike.",
            DataWarning,
        )
    return as_objects([names[cell] for cell in cells])


def _read_known(
    layout: Layout, known: Any, earlier: Array | None, *, are_classes: bool, as_given: bool = False
) -> tuple[Array, Array]:
    """Return the known vertices, and their values as objects."""
    vertices, cells = _read_cells(layout, known)
    if earlier is not None:
        others = np.setdiff1d(np.arange(layout.size), vertices)
        vertices, cells = np.append(others, vertices), np.append(earlier[others], cells)
    vertices, cells = _without_blanks(vertices, cells if are_classes else parse_numerals(cells))
    has_gaps = as_given or len(cells) < layout.size
    if sentinels := _missing_sentinels(Counter(cells), has_gaps, are_classes):
        is_given = np.array([cell not in sentinels for cell in cells])
        vertices, cells = vertices[is_given], cells[is_given]
    if not len(cells):
        raise ValueError("No vertex is known: known is empty, or all its values are missing.")
    if infinite := [
        v for v, cell in zip(vertices, cells, strict=True) if cell in (np.inf, -np.inf)
    ]:
        raise ValueError(
            f"known has infinite values, at {name_some(map(layout.label, infinite))}. Leave those "
            "vertices out, or set them to NaN."
        )
    return vertices, cells


def _read_cells(layout: Layout, known: Any) -> tuple[Array, Array]:
    """Return the vertices that `known` covers and their raw cells, including missing ones."""
    known = as_pandas(known)
    if is_xarray(known) and known.ndim == 1 and known.dims[0] in known.indexes:
        known = known.to_series()
    if is_pandas(known) and known.ndim == 2 and len(layout.axes) == 1:
        known = _only_column(known, layout)
    if is_pandas(known) and known.ndim == 1:
        # A Series goes by label, unless it is complete and has the default index.
        if len(known) < layout.size or not counts_rows(known.index):
            check_unique("known", known.index)
            return layout.locate(list(known.index)), as_objects(known)
    elif (mapping := as_mapping(known)) is not None:
        return layout.locate(list(mapping)), as_objects(list(mapping.values()))
    is_list = isinstance(known, list | tuple)
    cells = layout.arrange(np.array(known, object) if is_list else known, "known")
    if cells.size != layout.size:
        raise ValueError(f"known must have one value for each vertex; got shape {cells.shape}.")
    return np.arange(layout.size), as_objects(cells.ravel())


def _only_column(table: Any, layout: Layout) -> Any:
    """Reduce a DataFrame to its one column (or row) of targets, indexed by vertex label."""
    if len(table) == 1 and table.shape[1] == layout.size > 2:  # a column for each vertex
        return table.iloc[0]
    if table.shape[1] > 1:
        table = indexed_by_id(table, layout.axes[0], is_needed=True)
    if table.shape[1] != 1:
        raise ValueError(
            f"known must have one column of values, with the vertices' labels (such as "
            f"{layout.label(0)!r}) in its index or in one other column; got the columns "
            f"{name_some(table.columns)}. Choose them, as in known.set_index(ids)[values]."
        )
    return table.iloc[:, 0]


def _without_blanks(vertices: Array, cells: Array) -> tuple[Array, Array]:
    is_given = np.array([not is_blank(cell) for cell in cells], bool)
    return vertices[is_given], cells[is_given]


def _missing_sentinels(counts: Counter[Any], has_gaps: bool, are_classes: bool) -> set[Any]:
    """Return those of the counted values, such as -999 or "n/a", that denote a missing target.

    If no target is missing otherwise (`has_gaps` is false), a sentinel is read as missing, since
    there would be nothing to predict. Otherwise it may be a real value, and a warning says how it
    was read. -1 is always a real value if other values are negative, or if the only other value is
    1.
    """
    # Durations are skipped, since NumPy warns when it compares one with -1.
    keys = {
        value: canonical_key(value) for value in counts if not isinstance(value, np.timedelta64)
    }
    regular = {key for key in keys.values() if key not in MARKERS}
    has_negatives = any(isinstance(key, Real) and key < 0 for key in regular)
    is_sign = regular <= {0, 1}  # then -1 may be a real value, as in -1, 0, 1
    sentinels = set()
    for value, key in keys.items():
        if key == -1:
            is_conventional = are_classes and not is_sign
            is_common = counts[value] == max(2, *counts.values())
            is_plausible = is_sign or not (is_conventional or is_common)
            if has_negatives or regular == {1} or (has_gaps and is_plausible):
                continue
        elif key in MARKERS or (isinstance(key, str) and key.lower() in MISSING_WORDS):
            is_conventional = key == "None"
        else:
            continue
        if is_conventional or not has_gaps:
            sentinels.add(value)
        if has_gaps or not is_conventional:
            role = "a class" if are_classes else "a value"
            remedy = "write it otherwise" if are_classes else "use VertexRegressor.fit"
            outcome = (
                f"unknown. If it is {role}, {remedy}"
                if value in sentinels
                else f"{role}. If it means unknown, set it to NaN"
            )
            warn(
                f"known has {value!r} at {counts[value]:,} vertices, which is taken for {outcome}.",
                DataWarning,
            )
    return sentinels
