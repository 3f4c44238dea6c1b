"""How every public object is pickled: as plain data with a format number, under a public class.

A public class derives from `Stored`. A private class that it holds is marked `@stored`, and becomes
a dict of its name and its fields. So no pickle names a private module, and any file can move.

Those names and fields are the stored format, which ``tests/stored/format.txt`` pins. To change one
that has been released, raise `FORMAT`, and enter the old name in `legacy.py`.
"""

from __future__ import annotations

import copyreg
import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

from scipy import sparse

from .legacy import RENAMED_CLASSES, rename_fields

#: Formats 1 to 3 were those of `GapFiller` and the vertex models alone.
FORMAT = 4
#: The private classes that may be stored, by name.
STORED_CLASSES: dict[str, Any] = {}

_KIND = "__kind__"
_CONTAINERS = {dict, list, tuple}
_SPARSE = {sparse.csr_array, sparse.csr_matrix, sparse.csc_array, sparse.csc_matrix}
_Class = TypeVar("_Class", bound=type)


class Stored:
    """Base of the public classes. Its pickles open in every later release."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not _is_stored(type(self)):
            return super().__reduce_ex__(protocol)
        # A private subclass goes under its public base, and `__setstate__` restores its class.
        public = next(base for base in type(self).__mro__ if not _is_stored(base))
        return vars(copyreg)["_reconstructor"], (public, object, None), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        subclass = {_KIND: type(self).__name__} if _is_stored(type(self)) else {}
        return {"format": FORMAT, "fields": to_plain(_fields_of(self)), **subclass}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(version := state.get("format"), int) and version > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored by a later release of ugrm_pygsp, in "
                f"format {version}. This release reads formats up to {FORMAT}; upgrade it."
            )
        if "format" not in state or "fields" not in state:
            vars(self).update(self._upgrade(dict(state)))
            return
        if _KIND in state:
            self.__class__ = STORED_CLASSES[state[_KIND]]
        vars(self).update(from_plain(state["fields"]))

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        """Return the present attributes for the state that a release up to 0.5 stored."""
        return rename_fields(type(self).__name__, state)


def stored(cls: _Class) -> _Class:
    """Register a private dataclass, named tuple or plain class that public objects hold."""
    if STORED_CLASSES.setdefault(cls.__name__, cls).__module__ != cls.__module__:
        raise TypeError(f"Two stored classes have the name {cls.__name__}.")
    if not issubclass(cls, (tuple, Stored)):  # releases up to 0.5 pickled most of them directly
        cls.__setstate__ = _set_renamed_fields  # type: ignore[attr-defined]
    return cls


def to_plain(value: Any) -> Any:
    """Replace stored classes and sparse matrices by dicts. What was shared stays shared."""

    def encode(value: Any, convert: Callable[[Any], Any]) -> Any:
        if type(value) in _SPARSE:
            parts = value.data, value.indices, value.indptr
            fields = {"parts": parts, "shape": value.shape, "type": type(value).__name__}
            return {_KIND: "sparse", **fields}
        if _is_stored(type(value)) and not isinstance(value, Stored):
            return {_KIND: type(value).__name__, **_map_items(_fields_of(value), convert)}
        return _map_items(value, convert)

    return _traverse(value, encode)


def from_plain(data: Any, migrate: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    """Undo `to_plain`. For an earlier format, `migrate` first converts each object's dict."""

    def decode(data: Any, convert: Callable[[Any], Any]) -> Any:
        if type(data) is not dict or _KIND not in data:
            return _map_items(data, convert)
        fields = dict(migrate(data) if migrate else data)
        if (name := fields.pop(_KIND)) == "sparse":
            return getattr(sparse, fields.get("type", "csr_array"))(data["parts"], data["shape"])
        if migrate:
            name = RENAMED_CLASSES.get(name, name)
            fields = rename_fields(name, fields)
        cls, fields = STORED_CLASSES[name], _map_items(fields, convert)
        if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
            return cls(**fields)
        vars(value := cls.__new__(cls)).update(fields)
        return value

    return _traverse(data, decode)


def _traverse(root: Any, visit: Callable[[Any, Callable[[Any], Any]], Any]) -> Any:
    """Call ``visit(value, convert)`` once for each object, even if several others refer to it."""
    # Each original is kept beside its result, so that its id is not reused.
    results: dict[int, tuple[Any, Any]] = {}

    def convert(value: Any) -> Any:
        if id(value) not in results:
            results[id(value)] = value, value  # a container that holds itself ends here
            results[id(value)] = value, visit(value, convert)
        return results[id(value)][1]

    return convert(root)


def _map_items(value: Any, convert: Callable[[Any], Any]) -> Any:
    """Convert the items of a dict, list or tuple. If none changes, return the same object."""
    if type(value) not in _CONTAINERS:
        return value
    items = value.values() if isinstance(value, dict) else value
    kinds = set(map(type, items))
    if kinds == {tuple}:  # such as a product's labels, which may be millions
        kinds = {type(part) for item in items for part in item}
    if not any(kind in _CONTAINERS or kind in _SPARSE or _is_stored(kind) for kind in kinds):
        return value
    converted = list(map(convert, items))
    if all(new is old for new, old in zip(converted, items, strict=True)):
        return value
    return type(value)(zip(value, converted, strict=True) if isinstance(value, dict) else converted)


def _is_stored(cls: type) -> bool:
    return STORED_CLASSES.get(cls.__name__) is cls


def _fields_of(value: Any) -> dict[str, Any]:
    """Return an object's attributes. Those of a dataclass leave out its cached properties."""
    if "__dataclass_fields__" in vars(type(value)):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return dict(value._asdict() if hasattr(value, "_asdict") else vars(value))


def _set_renamed_fields(self: Any, state: dict[str, Any]) -> None:
    vars(self).update(rename_fields(type(self).__name__, state))
