"""Labelled containers, reduced to an array with an index for each axis, and built again."""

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

# What pandas infers for cells of which some, at least, are numbers.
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

    def stack(self, tables: list[Any]) -> SignalLike:
        import pandas as pd

        return pd.concat(dict(enumerate(tables)), axis=1, names=["filter"])

    def extended(self, axis: int, index: Any, old_places: Array) -> PandasForm:
        """The form with a longer `index` on one axis, where the old entries have `old_places`."""
        return replace(self, indexes=(*self.indexes[:axis], index, *self.indexes[axis + 1 :]))


@stored
@dataclass(frozen=True)
class KeyedForm(PandasForm):
    """A DataFrame whose labels stand in columns. `others` has all its columns but the values'."""

    others: Any = None
    order: Any = None

    def build(self, values: Array) -> SignalLike:
        table = self.others.reindex(columns=self.order)
        for name, column in zip(self.indexes[1], values.T, strict=True):
            table[name] = column
        return table

    def extended(self, axis: int, index: Any, old_places: Array) -> KeyedForm:
        import pandas as pd

        indexes = (index, self.indexes[1]) if axis == 0 else (self.indexes[0], index)
        if axis == 1:
            return replace(self, indexes=indexes, order=self.others.columns.append(index))
        others = self.others.set_axis(old_places).reindex(pd.RangeIndex(len(index)))
        in_index = []
        for level, name in enumerate(index.names):
            if name in others.columns:
                others[name] = index.get_level_values(level)
            else:
                in_index.append(index.get_level_values(level))
        return replace(
            self, indexes=indexes, others=others.set_index(in_index) if in_index else others
        )


@stored
@dataclass(frozen=True)
class XarrayForm:
    """`template` is the DataArray, with no data of its own. A dimension may have no index."""

    indexes: tuple[Any, ...]
    template: Any

    def build(self, values: Array) -> SignalLike:
        return self.template.copy(data=values)

    def stack(self, arrays: list[Any]) -> SignalLike:
        import xarray as xr

        return xr.concat(arrays, "filter", combine_attrs="override").transpose(..., "filter")

    def extended(self, axis: int, index: Any, old_places: Array) -> XarrayForm:
        dim = self.template.dims[axis]
        template = self.template.assign_coords({dim: index[old_places]}).reindex({dim: index})
        return XarrayForm((*self.indexes[:axis], index, *self.indexes[axis + 1 :]), template)


Form = PandasForm | XarrayForm


def form_of(container: Any) -> Form:
    if is_pandas(container):
        return PandasForm(tuple(container.axes), container.name if container.ndim == 1 else None)
    template = container.copy(data=np.broadcast_to(np.zeros(()), container.shape))
    template.encoding = {}  # packing that suited the readings may not suit a result
    return XarrayForm(tuple(container.indexes.get(dim) for dim in container.dims), template)


def as_mapping(value: Any) -> Mapping[Any, Any] | None:
    """A mapping itself, or the pairs of a NetworkX view such as ``graph.degree``; else None."""
    if type(value).__module__ == "networkx.classes.reportviews":
        return dict(value)
    is_other = sparse.issparse(value) or hasattr(value, "data_vars")  # as mappings of their parts
    return value if isinstance(value, Mapping) and not is_other else None


def as_frame(mapping: Mapping[Any, Any]) -> Any:
    """A row for each key, if the values have labels of their own; else None."""
    if not any(is_pandas(value) or isinstance(value, Mapping) for value in mapping.values()):
        return None
    import pandas as pd

    return pd.DataFrame(dict(mapping)).T.infer_objects()


def is_labelled(container: Any, name: str = "signal") -> bool:
    """Whether it is one that we align. Any other with labels is refused, as they would be lost."""
    if is_pandas(container) or is_xarray(container):
        return True
    kind = f"{type(container).__module__.partition('.')[0]}.{type(container).__name__}"
    if hasattr(container, "data_vars"):
        raise TypeError(f"{name} is an {kind}. Pass one variable, or {name}.to_dataarray().")
    has_fields = getattr(getattr(container, "dtype", None), "names", None)
    has_index = not callable(getattr(container, "index", len))
    labelled = ("columns", "column_names", "colnames", "dim_coords", "obs_names")
    if (
        isinstance(container, Mapping)
        or has_fields
        or has_index
        or any(hasattr(container, a) for a in labelled)
    ):
        raise TypeError(
            f"{name} is a {kind}, whose labels cannot be aligned. Convert it to a pandas table, or "
            "pass a plain array in the order of G.labels."
        )
    return False


def without_blank_lines(table: Any) -> Any:
    """Drop the rows that have neither a label nor a value, as spreadsheets leave them."""
    import pandas as pd

    if not is_pandas(table) or table.index.nlevels > 1:
        return table
    if isinstance(table.index, pd.RangeIndex):
        # Among plain numbers a row of NaN is a gap; beside a column of labels it has lost its own.
        has_labels = table.ndim == 2 and any(is_annotation(column) for _, column in table.items())
        is_unnamed = np.full(len(table), has_labels)
    else:
        is_unnamed = table.index.isna()
        if table.index.dtype.kind == "O":
            is_unnamed = is_unnamed | [isinstance(x, str) and not x.strip() for x in table.index]
    if not is_unnamed.any():
        return table
    is_blank = is_unnamed & table.isna().to_numpy().reshape(len(table), -1).all(axis=1)
    if is_blank.any():
        warn(
            f"{is_blank.sum()} blank row(s), with no label and no value, are left out.", DataWarning
        )
        return table[~is_blank]
    return table


def is_annotation(column: Any) -> bool:
    """Whether a column holds text, dates or categories, and no numbers."""
    from pandas.api.types import infer_dtype

    if column.dtype.kind in "biufc":
        return False
    return infer_dtype(column, skipna=True) not in _NUMERIC
