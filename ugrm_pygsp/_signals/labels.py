"""Match labels across types, by reducing each to a canonical form.

For example, the station 1001 matches "001001", and an instant matches itself in any time zone.
"""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from .._utils.checks import name_some
from .._utils.typing import Array

#: What `Matcher.find` returns for a label with no match, or with several. No position is negative.
UNKNOWN, AMBIGUOUS = -1, -2

_INTEGER = re.compile(r"([+-]?\d+)(\.0*)?")
_DECIMAL = re.compile(r"[+-]?\d*\.\d+")
# Unicode's hyphen and no-break hyphen are drawn like ASCII's.
_HYPHENS = str.maketrans("\u2010\u2011", "--")
ISO_DATE = re.compile(r"\d{4}[-/]\d{1,2}[-/]\d{1,2}($|[ T])|(1[89]|2[01])\d\d-(0[1-9]|1[0-2])$")


class Matcher:
    """Looks up positions in `labels`: by equality first, and then by canonical form."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels
        self._exact = dict(zip(labels, range(len(labels)), strict=True))

    def find(self, wanted: Any) -> Array:
        """Return the position of each wanted label, or `UNKNOWN` or `AMBIGUOUS`."""
        wanted = wanted.tolist() if hasattr(wanted, "to_numpy") else list(wanted)
        positions = np.fromiter(map(self._exact.get, wanted, repeat(UNKNOWN)), np.intp, len(wanted))
        # When daylight saving ends, two distinct instants in one zone can compare equal.
        if any(issubclass(kind, datetime.datetime) for kind in set(map(type, wanted))):
            positions[[getattr(label, "tzinfo", None) is not None for label in wanted]] = UNKNOWN
        if rest := np.flatnonzero(positions == UNKNOWN).tolist():
            positions[rest] = [self._find_equivalent(wanted[row]) for row in rest]
        return positions

    def _find_equivalent(self, label: Hashable) -> int:
        """Look up a label by its canonical form. The texts "4.1" and "4.10" do not match."""
        position = self._by_canonical_label.get(key := canonical_key(label), UNKNOWN)
        if position != UNKNOWN and isinstance(key, float) and isinstance(label, str):
            spelled, numbers = self._by_decimal
            return spelled.get(visible_text(label), numbers.get(key, UNKNOWN))
        return position

    def require(
        self,
        wanted: Sequence[Hashable],
        owner: str = "the graph",
        mend: str = "Drop or rename the unknown ones.",
    ) -> Array:
        """Return the position of each wanted label; raise if one is unknown, ambiguous or repeated.

        The error message names `owner` as the holder of the labels, and ends in `mend`.
        """
        positions, wanted = self.find(wanted), list(wanted)

        def list_labels(mask: Array) -> str:
            return name_some(wanted[i] for i in np.flatnonzero(mask))

        if (positions == AMBIGUOUS).any():
            raise ValueError(
                f"The labels {list_labels(positions == AMBIGUOUS)} each match several of "
                f"{owner}'s, which differ only in type, zeros or spaces. Spell them exactly alike."
            )
        if (positions == UNKNOWN).any():
            first = wanted[int(np.argmax(positions == UNKNOWN))]
            kinds = {_kind_of_time(label) for label in (first, self.labels[0])}
            if kinds == {"instant", "wall clock"}:
                mend = "Only one side has a time zone; give the other its zone with tz_localize()."
            raise ValueError(
                f"Unknown labels, which {owner} does not have: "
                f"{list_labels(positions == UNKNOWN)}. Its labels are {name_some(self.labels)}. "
                f"{mend}"
            )
        if (is_repeated := np.bincount(positions)[positions] > 1).any():
            raise ValueError(
                f"Labels are repeated, under different spellings: {list_labels(is_repeated)}. "
                "Rename, merge or drop them."
            )
        return positions

    @cached_property
    def _by_canonical_label(self) -> dict[Hashable, int]:
        positions: dict[Hashable, int] = {}
        for position, label in enumerate(self.labels):
            key = canonical_key(label)
            positions[key] = AMBIGUOUS if key in positions else position
        return positions

    @cached_property
    def _by_decimal(self) -> tuple[dict[Hashable, int], dict[Hashable, int]]:
        """The positions of the labels that are text, by spelling; and of the others, by value."""
        spelled: dict[Hashable, int] = {}
        numbers: dict[Hashable, int] = {}
        for position, label in enumerate(self.labels):
            is_text = isinstance(label, str)
            found, key = (
                (spelled, visible_text(str(label))) if is_text else (numbers, canonical_key(label))
            )
            found[key] = AMBIGUOUS if key in found else position
        return spelled, numbers


def visible_text(text: str) -> str:
    """Return a form of `text` that is equal for spellings that look the same.

    It is in Unicode's normal form C, without invisible format characters, and with one plain space
    between words.
    """
    if not text.isascii():
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
        text = unicodedata.normalize("NFC", text.translate(_HYPHENS))
    return " ".join(text.split())


def canonical_key(label: Any) -> Hashable:
    """Return the canonical form of a label, which is equal for equivalent labels.

    Numeric text becomes a number. A date becomes ``("wall clock", datetime)``, or ``("instant",
    datetime in UTC)`` if it has a time zone.
    """
    if type(label) is int:
        return label
    if isinstance(label, tuple):
        return tuple(map(canonical_key, label))
    if isinstance(label, bytes):  # as netCDF files hold text
        label = label.decode(errors="replace")
    if isinstance(label, str):
        return _canonical_text(visible_text(label))
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]").item()
    if isinstance(label, datetime.datetime) and label == label:  # NaT is not equal to itself
        wall = label.replace(tzinfo=None)
        offset = label.utcoffset()
        return ("wall clock", wall) if offset is None else ("instant", wall - offset)
    if isinstance(label, datetime.date) and label == label:
        return "wall clock", datetime.datetime.combine(label, datetime.time())
    return label


def _canonical_text(text: str) -> Hashable:
    """Parse text as an integer, a decimal or an ISO date, or else return it unchanged."""
    if text[:1].isalpha():
        return text
    if integer := _INTEGER.fullmatch(text):
        return int(integer[1])
    if _DECIMAL.fullmatch(text):
        return float(text)
    if ISO_DATE.match(text):
        with contextlib.suppress(ValueError, ImportError):
            import pandas as pd

            return canonical_key(pd.Timestamp(text))
    return text


def _kind_of_time(label: Hashable) -> Hashable:
    """Return "instant" for a date with a time zone, and "wall clock" for one without."""
    key = canonical_key(label)
    return key[0] if isinstance(key, tuple) and key else None


def is_named_like(name: object, words: set[str]) -> bool:
    """Whether a name, split into words as "sensor_id" or "StationID", contains one of `words`."""
    parts = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name) if isinstance(name, str) else []
    return not words.isdisjoint(part.lower() for part in parts)


STATION_WORDS = {"id", "station", "sensor", "site", "node", "vertex", "gauge", "code", "name"}
TIME_WORDS = {"time", "date", "datetime", "timestamp", "stamp", "step", "t", "day", "month", "year"}
