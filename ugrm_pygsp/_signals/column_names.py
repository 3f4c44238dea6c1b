"""Remember the column names of a result that is returned as a plain array.

On a graph without labels, class probabilities are an ndarray, which takes no attributes, and a
subclass would spread to everything computed from it. So the names are kept here, by the array's
identity and for its lifetime. A copy or a slice, whose columns may differ, has none.
"""

import weakref
from collections.abc import Iterable
from typing import Any

from .._utils.typing import Array

_NAMES: dict[int, list[Any]] = {}


def with_column_names(values: Array, names: Iterable[Any]) -> Array:
    """Record the names of the columns of `values`, and return it."""
    if id(values) not in _NAMES:
        weakref.finalize(values, _NAMES.pop, id(values))
    _NAMES[id(values)] = list(names)
    return values


def column_names(values: object) -> list[Any] | None:
    """Return the names that were recorded for this very array, or None."""
    return _NAMES.get(id(values))
