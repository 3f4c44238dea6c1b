"""Match labels that mean the same, though they were read as different types.

A station is 1001 in one file and "001001" in another, and an instant has a name in every zone.
"""

from __future__ import annotations

import contextlib
import datetime
import re
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from .._utils.checks import name_some
from .._utils.typing import Array

#: What `Matcher.find` gives for a label that matches none, or several.
UNKNOWN, AMBIGUOUS = -1, -2

_WHOLE_NUMBER = re.compile(r"([+-]?\d+)(\.0*)?")
_DECIMAL = re.compile(r"[+-]?\d*\.\d+")
ISO_DATE = re.compile(r"\d{4}[-/]\d{1,2}[-/]\d{1,2}($|[ T])|(1[89]|2[01])\d\d-(0[1-9]|1[0-2])$")


class Matcher:
    """Finds labels among `labels`: as they are if it can, else by their meaning."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels
        self._exact = dict(zip(labels, range(len(labels)), strict=True))

    def find(self, wanted: Any) -> Array:
        wanted = wanted.tolist() if hasattr(wanted, "to_numpy") else list(wanted)
        places = np.fromiter(map(self._exact.get, wanted, repeat(UNKNOWN)), np.intp, len(wanted))
        # In the hour that a clock repeats, equality does not tell two instants apart.
        if any(issubclass(kind, datetime.datetime) for kind in set(map(type, wanted))):
            places[[getattr(label, "tzinfo", None) is not None for label in wanted]] = UNKNOWN
        if rest := np.flatnonzero(places == UNKNOWN).tolist():
            places[rest] = [self._by_meaning.get(meaning(wanted[row]), UNKNOWN) for row in rest]
        return places

    def require(
        self,
        wanted: Sequence[Hashable],
        owner: str = "the graph",
        mend: str = "Drop or rename the unknown ones.",
    ) -> Array:
        """Like `find`, but refuse labels that are unknown, ambiguous, or two names for one."""
        places, wanted = self.find(wanted), list(wanted)

        def named(chosen: Array) -> str:
            return name_some(wanted[i] for i in np.flatnonzero(chosen))

        if (places == AMBIGUOUS).any():
            raise ValueError(
                f"The labels {named(places == AMBIGUOUS)} each match several of {owner}'s, which "
                "differ only in type, zeros or spaces. Spell them exactly alike."
            )
        if (places == UNKNOWN).any():
            first = wanted[int(np.argmax(places == UNKNOWN))]
            kinds = {_kind_of_time(label) for label in (first, self.labels[0])}
            if kinds == {"instant", "wall clock"}:
                mend = "Only one side has a time zone; give the other its zone with tz_localize()."
            raise ValueError(
                f"Unknown labels, which {owner} does not have: {named(places == UNKNOWN)}. "
                f"Its labels are {name_some(self.labels)}. {mend}"
            )
        if (is_repeated := np.bincount(places)[places] > 1).any():
            raise ValueError(
                f"Labels are repeated, under different spellings: {named(is_repeated)}. Rename, "
                "merge or drop them."
            )
        return places

    @cached_property
    def _by_meaning(self) -> dict[Hashable, int]:
        places: dict[Hashable, int] = {}
        for place, label in enumerate(self.labels):
            key = meaning(label)
            places[key] = AMBIGUOUS if key in places else place
        return places


def meaning(label: Any) -> Hashable:
    """Return a key that is equal for labels that mean the same."""
    if type(label) is int:
        return label
    if isinstance(label, tuple):
        return tuple(map(meaning, label))
    if isinstance(label, bytes):  # as netCDF files hold text
        label = label.decode(errors="replace")
    if isinstance(label, str):
        return _meaning_of_text(label.strip())
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]").item()
    if isinstance(label, datetime.datetime) and label == label:  # NaT is not equal to itself
        wall = label.replace(tzinfo=None)
        offset = label.utcoffset()
        return ("wall clock", wall) if offset is None else ("instant", wall - offset)
    if isinstance(label, datetime.date) and label == label:
        return "wall clock", datetime.datetime.combine(label, datetime.time())
    return label


def _meaning_of_text(text: str) -> Hashable:
    if text[:1].isalpha():
        return text
    if whole := _WHOLE_NUMBER.fullmatch(text):
        return int(whole[1])
    if _DECIMAL.fullmatch(text):
        return float(text)
    if ISO_DATE.match(text):
        with contextlib.suppress(ValueError, ImportError):
            import pandas as pd

            return meaning(pd.Timestamp(text))
    return text


def _kind_of_time(label: Hashable) -> Hashable:
    key = meaning(label)
    return key[0] if isinstance(key, tuple) and key else None


def is_named_like(name: object, words: set[str]) -> bool:
    """Whether one of the words of a column's name, as in "sensor_id" or "StationID", is given."""
    parts = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name) if isinstance(name, str) else []
    return not words.isdisjoint(part.lower() for part in parts)


STATION_WORDS = {"id", "station", "sensor", "site", "node", "vertex", "gauge", "code", "name"}
TIME_WORDS = {"time", "date", "datetime", "timestamp", "stamp", "step", "t", "day", "month", "year"}
