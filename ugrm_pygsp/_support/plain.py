"""Stored models as plain arrays, lists and dicts, so that no pickle names a private class."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from scipy import sparse

_KIND = "__kind__"


def as_plain(value: Any, classes: dict[str, Any]) -> Any:
    """`classes` are dataclasses and named tuples, by the names under which they are stored."""
    for name, kind in classes.items():
        if type(value) is kind:
            fields = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
            return {_KIND: name} | {key: as_plain(getattr(value, key), classes) for key in fields}
    if sparse.issparse(value):
        matrix = sparse.csr_array(value)
        parts = matrix.data, matrix.indices, matrix.indptr
        return {_KIND: "sparse", "parts": parts, "shape": matrix.shape}
    if isinstance(value, dict):
        return {key: as_plain(item, classes) for key, item in value.items()}
    return [as_plain(item, classes) for item in value] if isinstance(value, list) else value


def rebuild(data: Any, classes: dict[str, Any], migrate: Callable[[Any], Any] = dict) -> Any:
    """Undo `as_plain`. Each dict passes through `migrate` first."""
    if isinstance(data, list):
        return [rebuild(item, classes, migrate) for item in data]
    if not isinstance(data, dict):
        return data
    data = migrate(data)
    fields = {key: rebuild(item, classes, migrate) for key, item in data.items() if key != _KIND}
    if data.get(_KIND) == "sparse":
        return sparse.csr_array(data["parts"], data["shape"])
    return classes[data[_KIND]](**fields) if _KIND in data else fields
