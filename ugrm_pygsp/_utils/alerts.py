"""The package's warnings, and a way to raise them at the caller's line."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .exports import set_module

_PACKAGE = Path(__file__).parents[1]
#: Inside `capture_warnings`, the list that collects the (message, category) of each warning.
CAPTURED: ContextVar[list[Any] | None] = ContextVar("captured", default=None)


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
    """A slow method is about to start."""


def describe_duration(seconds: float) -> str:
    return f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"


def announce_fallback(cause: str, method: str, seconds: float) -> None:
    """Warn before a fallback that is expected to take more than three seconds."""
    if seconds > 3:
        duration = describe_duration(seconds)
        warn(f"{cause}; falling back to {method}, which may take {duration}.", PerformanceWarning)


@contextmanager
def set_context(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable a value inside the block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def capture_warnings(function: Callable[..., Any], *args: Any) -> tuple[Any, list[Any]]:
    """Return ``function(*args)``, and the arguments of its calls to `warn`, which are not raised.

    Unlike ``warnings.catch_warnings``, this is thread-safe, since it changes no global filter.
    """
    captured: list[Any] = []
    with set_context(CAPTURED, captured):
        return function(*args), captured


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package."""
    if (captured := CAPTURED.get()) is not None:
        captured.append((message, category))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
