"""The package's warnings, and a way to raise them at the caller's line."""

import inspect
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .exports import set_module

_PACKAGE = Path(__file__).parents[1]
_FEW_SECONDS = 3
#: In a worker, the list that its warnings go to.
HELD: ContextVar[list[Any] | None] = ContextVar("held", default=None)


@set_module("ugrm_pygsp")
class TieWarning(UserWarning):
    """A bandwidth cuts through equal singular values: the result is one choice among many."""


@set_module("ugrm_pygsp")
class AccuracyWarning(UserWarning):
    """An approximation stopped short of its tolerance."""


@set_module("ugrm_pygsp")
class DataWarning(UserWarning):
    """The input is usable, but probably not what was meant."""


@set_module("ugrm_pygsp")
class PerformanceWarning(UserWarning):
    """A quick method has failed, and a slow one is about to start."""


def announce_fallback(cause: str, method: str, seconds: float) -> None:
    """Warn before a fallback that is expected to take more than a few seconds."""
    if seconds > _FEW_SECONDS:
        duration = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
        warn(f"{cause}; falling back to {method}, which may take {duration}.", PerformanceWarning)


def holding_warnings(function: Callable[..., Any], *args: Any) -> tuple[Any, list[Any]]:
    """Return a worker's result and our warnings, for the caller to raise. No filter is touched."""
    held: list[Any] = []
    token = HELD.set(held)
    try:
        return function(*args), held
    finally:
        HELD.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package."""
    if (held := HELD.get()) is not None:
        held.append((message, category))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
