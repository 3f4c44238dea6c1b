"""Convert array-like input to float64 or complex128, with NaN for missing values."""

import numbers
import sys
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.checks import name_some
from .._utils.typing import Array


def is_pandas(value: object) -> bool:
    return isinstance(
        value,
        (
            imported_attribute("pandas", "Series", ()),
            imported_attribute("pandas", "DataFrame", ()),
        ),
    )


def is_xarray(value: object) -> bool:
    return isinstance(value, imported_attribute("xarray", "DataArray", ()))


def is_dask(value: object) -> bool:
    return isinstance(value, imported_attribute("dask.array", "Array", ()))


def imported_attribute(module: str, name: str, default: Any) -> Any:
    """Return ``module.name`` if the module is already imported, and else `default`.

    An instance of a class can exist only after its module was imported, so this avoids importing
    optional dependencies. The name may be absent while another thread is still importing the
    module.
    """
    return getattr(sys.modules.get(module), name, default)


def float_type(dtype: np.dtype[Any]) -> type:
    return np.complex128 if dtype.kind == "c" else np.float64


def as_numbers(cells: Any, name: str) -> Array:
    """Return `cells` as a floating array, which may share memory with them."""
    if sparse.issparse(cells):
        raise TypeError(f"{name} is a sparse matrix; pass {name}.toarray().")
    if isinstance(cells, np.ma.MaskedArray):
        masked = np.ma.getmaskarray(cells)
        data = np.where(masked, np.nan, cells.data) if cells.dtype == object else cells.data
        return np.where(masked, np.nan, as_numbers(data, name))
    values = np.asarray(cells)
    if values.dtype.kind in "biufc":
        return values.astype(float_type(values.dtype), copy=False)
    if values.dtype.kind in "mM":
        raise TypeError(f"{name} must hold numbers, but holds dates or durations.")
    return _from_objects(np.asarray(cells, dtype=object), cells, name)


def _from_objects(values: Array, source: Any, name: str) -> Array:
    """Convert an object array to floats or complex numbers; raise on a non-numeric cell."""
    is_missing = imported_attribute("pandas", "isna", lambda cells: np.equal(cells, np.array(None)))
    values = np.where(is_missing(values), np.nan, values)
    kinds = set(map(type, values.flat))
    non_numeric = {kind for kind in kinds if not issubclass(kind, numbers.Number | np.bool_)}
    if non_numeric:
        positions = [
            position for position, cell in np.ndenumerate(values) if type(cell) in non_numeric
        ]
        raise TypeError(
            f"{name} must hold numbers, but holds {name_some(values[p] for p in positions)}, "
            f"first at {_describe_position(positions[0], source)}. Convert such cells, or set them "
            "to NaN."
        )
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    return values.astype(np.complex128 if is_complex else np.float64)


def check_finite(
    values: Array,
    name: str,
    source: Any = None,
    *,
    gaps: bool = False,
    mend: str = "Set bad readings to NaN, and fill the gaps with ugrm_pygsp.fill_gaps or denoise.",
) -> None:
    """Raise on infinite values, and on NaN unless `gaps`. The message ends in `mend`."""
    if np.isfinite(values).all():
        return
    bad, kind = np.isinf(values), "infinite"
    if not bad.any():
        if gaps:
            return
        bad, kind = np.isnan(values), "missing (NaN)"
    first = _describe_position(tuple(np.argwhere(bad)[0].tolist()), source)
    raise ValueError(
        f"{name} must be finite, but has {bad.sum()} {kind} value(s), first at {first}. {mend}"
    )


def _describe_position(position: tuple[int, ...], source: Any) -> str:
    """Describe a position for a message: by its labels if `source` is a pandas table."""
    if is_pandas(source):
        return name_some(axis[i] for axis, i in zip(source.axes, position, strict=True))
    return f"index {position}"
