"""Let pickles of releases up to 0.5 import the private modules that they name.

Each such module becomes an alias, which finds a class or function by its name alone.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from ._utils.legacy import RENAMED_CLASSES
from ._utils.storage import STORED_CLASSES

# These modules and packages no longer exist.
_REMOVED = tuple(
    f"{__package__}.{name}."
    for name in (
        *"_api _basis _denoising _graphs _learning _operator _restoring _rivals".split(),
        *"_solvers _support _tuning learning._predict learning._predictions".split(),
    )
)


class _AliasImporter:
    """A finder and loader for `sys.meta_path`, which answers only for the removed modules."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        is_removed = f"{name}.".startswith(_REMOVED)
        return ModuleSpec(name, loader, is_package=True) if is_removed else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _look_up


def register() -> None:
    # It comes first, because an upgrade in place can leave the removed folders behind.
    sys.meta_path.insert(0, _AliasImporter())


def _look_up(name: str) -> Any:
    if name.startswith("__"):  # tools that search all modules ask for these
        raise AttributeError(name)
    for package in (".", ".bases", ".learning"):
        if name in (module := import_module(package, __package__)).__all__:
            return getattr(module, name)
    if name in ("gft_svd", "igft_svd"):
        return getattr(import_module(".transform._plugin", __package__), name)
    # The public class that holds a private one comes first in a pickle, and has imported it.
    name = RENAMED_CLASSES.get(name, name)
    if name not in STORED_CLASSES:
        import_module(".restoring", __package__)
    if name not in STORED_CLASSES:
        raise AttributeError(f"ugrm_pygsp has no stored class {name!r}")
    return STORED_CLASSES[name]
