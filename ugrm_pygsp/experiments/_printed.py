"""The figures that the paper prints. They are shown beside ours, and never used to compute them."""

from __future__ import annotations

import csv
from functools import cache
from importlib import resources

from ._measure import Row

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
    return row | _printed().get(tuple(key.values()), {})
