"""What the paper prints: its figures, which are only compared with ours, and its (alpha, k)."""

from __future__ import annotations

import csv
from functools import cache
from importlib import resources

from ._scores import Row

_KEY = ("table", "dataset", "n_neighbors", "method", "noise", "operator", "metric")
_FIGURES = ("paper", "paper_alpha", "paper_k")


@cache
def _printed() -> dict[tuple[str, ...], Row]:
    lines = (resources.files("ugrm_pygsp.experiments") / "printed.csv").read_text().splitlines()
    return {
        tuple(row[field] for field in _KEY): {f: float(row[f]) for f in _FIGURES if row[f]}
        for row in csv.DictReader(lines)
    }


def with_printed(row: Row) -> Row:
    """Add the paper's figure for the same cell, if it has one."""
    key = {field: str(row.get(field, "")) for field in _KEY}
    if row["table"] == "II":  # the paper names no data set for its times
        key |= {"dataset": "", "n_neighbors": ""}
    if row["operator"] == "ugrm_printed":
        key["operator"] = "ugrm"
    return row | _printed().get(tuple(key.values()), {})


def n_decimals(row: Row) -> int:
    return 2 if row["table"] in ("I", "II") else 4


def matches(row: Row, value: float) -> bool:
    """Whether a value rounds to the row's printed figure."""
    return f"{value:.{n_decimals(row)}f}" == f"{row['paper']:.{n_decimals(row)}f}"
