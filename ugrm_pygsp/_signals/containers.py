"""Recognise labelled containers, and record their form so that results can be given the same.

A form is a container's metadata without its values: its type, and an index for each dimension.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.alerts import DataWarning, warn
from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from .numbers import is_pandas, is_xarray

# The results of pandas' `infer_dtype` for a column that may contain numbers.
_NUMERIC = (
    "empty boolean integer floating decimal complex mixed mixed-integer mixed-integer-float".split()
)


@stored
@dataclass(frozen=True)
class PandasForm:
    """The index and columns of a DataFrame, or the index and name of a Series."""

    indexes: tuple[Any, ...]
    name: Any = None

    def build(self, values: Array) -> SignalLike:
        import pandas as pd

        if len(self.indexes) == 1:
            return pd.Series(values, index=self.indexes[0], name=self.name)
        return pd.DataFrame(values, *self.indexes)

    def stack(self, tables: list[Any], name: str = "filter") -> SignalLike:
        """Concatenate tables under a new, outermost column level."""
        import pandas as pd

        return pd.concat(dict(enumerate(tables)), axis=1, names=[name])

    def extended(self, axis: int, index: Any, old_positions: Array) -> PandasForm:
        """Return the form with a longer `index` on one axis.

        `old_positions` are the positions of the previous entries in that index.
        """
        return replace(self, indexes=(*self.indexes[:axis], index, *self.indexes[axis + 1 :]))


@stored
@dataclass(frozen=True)
class KeyedForm(PandasForm):
    """A DataFrame whose labels are in key columns instead of its index.

    `others` holds all columns but the values, and `order` the original order of the columns.
    """

    others: Any = None
    order: Any = None

    def build(self, values: Array) -> SignalLike:
        table = self.others.reindex(columns=self.order)
        for name, column in zip(self.indexes[1], values.T, strict=True):
            table[name] = column
        return table

    def extended(self, axis: int, index: Any, old_positions: Array) -> KeyedForm:
        import pandas as pd

        indexes = (index, self.indexes[1]) if axis == 0 else (self.indexes[0], index)
        if axis == 1:
            return replace(self, indexes=indexes, order=self.others.columns.append(index))
        others = self.others.set_axis(old_positions).reindex(pd.RangeIndex(len(index)))
        in_index = []
        for level, name in enumerate(index.names):
            if name in others.columns:
                others[name] = index.get_level_values(level)
            else:
                in_index.append(index.get_level_values(level))
        others = others.set_index(in_index) if in_index else others
        return replace(self, indexes=indexes, others=others)


@stored
@dataclass(frozen=True)
class XarrayForm:
    """A DataArray's metadata. `template` has no data of its own, and an index may be None."""

    indexes: tuple[Any, ...]
    template: Any

    def build(self, values: Array) -> SignalLike:
        return self.template.copy(data=values)

    def stack(self, arrays: list[Any], name: str = "filter") -> SignalLike:
        import xarray as xr

        return xr.concat(arrays, name, combine_attrs="override").transpose(..., name)

    def extended(self, axis: int, index: Any, old_positions: Array) -> XarrayForm:
        dim = self.template.dims[axis]
        template = self.template.assign_coords({dim: index[old_positions]}).reindex({dim: index})
        return XarrayForm((*self.indexes[:axis], index, *self.indexes[axis + 1 :]), template)


Form = PandasForm | XarrayForm


def form_of(container: Any) -> Form:
    """Return the form of a pandas table or a DataArray."""
    if is_pandas(container):
        return PandasForm(tuple(container.axes), container.name if container.ndim == 1 else None)
    template = container.copy(data=np.broadcast_to(np.zeros(()), container.shape))
    template.encoding = {}  # the input's on-disk packing may not suit a result
    return XarrayForm(tuple(container.indexes.get(dim) for dim in container.dims), template)


def as_mapping(value: Any) -> Mapping[Any, Any] | None:
    """Return a mapping as is, a NetworkX view such as ``graph.degree`` as a dict, or else None."""
    if type(value).__module__ == "networkx.classes.reportviews":
        return dict(value)
    is_other = sparse.issparse(value) or hasattr(
        value, "data_vars"
    )  # DOK matrices, xarray Datasets
    return value if isinstance(value, Mapping) and not is_other else None


def as_frame(mapping: Mapping[Any, Any]) -> Any:
    """Return a DataFrame with a row per key if any value is a table or a mapping; else None."""
    if not any(is_pandas(value) or isinstance(value, Mapping) for value in mapping.values()):
        return None
    import pandas as pd

    return pd.DataFrame(dict(mapping)).T.infer_objects()


def is_labelled(container: Any, name: str = "signal") -> bool:
    """Whether `container` is a pandas table or a DataArray.

    Any other labelled container raises a TypeError, since its labels would be silently ignored.
    """
    if is_pandas(container) or is_xarray(container):
        return True
    kind = f"{type(container).__module__.partition('.')[0]}.{type(container).__name__}"
    if hasattr(container, "data_vars"):
        raise TypeError(f"{name} is an {kind}. Pass one variable, or {name}.to_dataarray().")
    has_fields = getattr(getattr(container, "dtype", None), "names", None)
    has_index = not callable(getattr(container, "index", len))
    label_attributes = ("columns", "column_names", "colnames", "dim_coords", "obs_names")
    has_labels = any(hasattr(container, attribute) for attribute in label_attributes)
    if isinstance(container, Mapping) or has_fields or has_index or has_labels:
        raise TypeError(
            f"{name} is a {kind}, whose labels cannot be aligned. Convert it to a pandas table, or "
            "pass a plain array in the order of G.labels."
        )
    return False


def without_blank_lines(table: Any) -> Any:
    """Drop the rows that have neither a label nor a value, as spreadsheets often export."""
    import pandas as pd

    if not is_pandas(table) or table.index.nlevels > 1:
        return table
    if isinstance(table.index, pd.RangeIndex):
        # An all-NaN row is a gap in a numeric table, but a blank line if a column holds labels.
        has_labels = table.ndim == 2 and any(is_annotation(column) for _, column in table.items())
        is_unnamed = np.full(len(table), has_labels)
    else:
        is_unnamed = table.index.isna()
        if table.index.dtype.kind == "O":
            is_unnamed = is_unnamed | [isinstance(x, str) and not x.strip() for x in table.index]
    if not is_unnamed.any():
        return table
    is_blank = is_unnamed & table.isna().to_numpy().reshape(len(table), -1).all(axis=1)
    if not is_blank.any():
        return table
    warn(f"{is_blank.sum()} blank row(s), with no label and no value, are left out.", DataWarning)
    return table[~is_blank]


def is_annotation(column: Any) -> bool:
    """Whether a column holds text, dates or categories, and no numbers."""
    from pandas.api.types import infer_dtype

    return column.dtype.kind not in "biufc" and infer_dtype(column, skipna=True) not in _NUMERIC
