"""Checks of scalar arguments and labels."""

import math
import numbers
import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import numpy as np

from .typing import Seed


class Default(str):
    """A default argument, which can be told from the same string when a user passes it."""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_count(name: str, value: Any, most: int | None = None, least: int = 1) -> int:
    """Return `value` as an int, or raise unless it is an integer with least <= value <= most."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if int(value) < least or (most is not None and int(value) > most):
        allowed = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ValueError(f"{name} must be {allowed}; got {value}.")
    return int(value)


def as_counts(name: str, value: Any) -> list[int]:
    """Return one positive integer, or a sequence of them, as a list."""
    given = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not given:
        raise ValueError(f"{name} is empty. Give an integer, or a list of them.")
    return [check_count(name, count) for count in given]


def check_real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number; got {value!r}.")
    return float(value)


def check_finite_real(name: str, value: Any) -> float:
    if not math.isfinite(number := check_real(name, value)):
        raise ValueError(f"{name} must be finite; got {value}.")
    return number


def check_positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    number = check_real(name, value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        sign = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be finite and {sign}; got {value}.")
    return number


def check_level(level: Any) -> float:
    if not 0 < check_real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.9 does; got {level}.")
    return float(level)


def check_rng(rng: Seed) -> np.random.Generator:
    """Return a Generator for any kind of seed, leaving NumPy's global state alone."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31 - 1, size=4))
    if rng is None or isinstance(rng, np.random.Generator):
        return np.random.default_rng(rng)
    return np.random.default_rng(check_count("rng", rng, least=0))


def check_unique(name: str, labels: Collection[Hashable]) -> None:
    if len(set(labels)) < len(labels):
        repeated = [label for label, count in Counter(labels).items() if count > 1]
        advice = "Rename, merge or drop them."
        if re.search(r"\d\d:\d\d", str(repeated[0])):
            advice += " If a clock was put back, give the stamps their zone with tz_localize()."
        raise ValueError(f"Labels are repeated in {name}: {name_some(repeated)}. {advice}")


def name_some(items: Iterable[object], most: int = 5) -> str:
    """Format the first `most` items for a message, followed by the number of the others."""
    items = list(items)
    named = ", ".join(repr(x.item() if isinstance(x, np.generic) else x) for x in items[:most])
    return named if len(items) <= most else f"{named} and {len(items) - most} more"
