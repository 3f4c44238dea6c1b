"""How a package exports a public name that a private module defines."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

_Public = TypeVar("_Public", bound=Callable[..., Any])


def set_module(module: str) -> Callable[[_Public], _Public]:
    """Make pickles and tracebacks name the public `module`, so that the definition may move."""

    def decorator(value: _Public) -> _Public:
        value.__module__ = module
        return value

    return decorator


def lazy_attributes(
    package: str, submodules: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a package's ``__getattr__`` and ``__dir__``, which import names on first use.

    `submodules` lists the names that each submodule defines. A submodule may list its own name.
    """
    sources = {name: submodule for submodule, names in submodules.items() for name in names}

    def get_attribute(name: str) -> Any:
        if name not in sources:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f".{sources[name]}", package)
        return module if sources[name] == name else getattr(module, name)

    return get_attribute, lambda: sorted({*vars(sys.modules[package]), *sources})
