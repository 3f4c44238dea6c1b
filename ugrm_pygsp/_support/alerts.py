"""The package's warnings, and a way to raise them at the caller's line."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


class TieWarning(UserWarning):
    """A bandwidth cuts through equal singular values: the result is one choice among many."""


class AccuracyWarning(UserWarning):
    """An approximation stopped short of its tolerance."""


class DataWarning(UserWarning):
    """The input is usable, but probably not what was meant."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
