"""The modules that old pickles name, as aliases of the places where their contents now live."""

from __future__ import annotations

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

_MOVED = {
    "_api.denoise": "",
    "_api.filter": "",
    "_api.outliers": "",
    "_denoising": "_restoring",
    "_denoising.result": "_restoring",
    "_graphs.directed": "_graphs.classes.directed",
    "_graphs.neighbors": "_graphs.classes.neighbors",
    "_graphs.product": "_graphs.classes.product",
    "_graphs.sequences": "",
    "_graphs.space_time": "",
    "_solvers.waves": "_solvers.fast_transforms",
    "learning._predict": "learning",
    "learning._predictions": "learning",
}


def register() -> None:
    """Enter the aliases. Nothing is imported until a pickle asks for it."""
    for old, new in _MOVED.items():
        alias = sys.modules[f"{__package__}.{old}"] = ModuleType(f"{__package__}.{old}")
        vars(alias)["__getattr__"] = partial(_look_up, new)


def _look_up(module: str, name: str) -> Any:
    if name.startswith("__"):  # tools that search all modules ask for these
        raise AttributeError(name)
    return getattr(importlib.import_module(f".{module}", __package__), name)
