"""Infer the order of the labels in a long table with absent rows, by topological sorting."""

import graphlib
from typing import Any

import numpy as np

from ..._utils.typing import Array
from .chronology import chronological_order
from .stamps import read_stamps


def order_in_time(times: Any, stations: Any) -> Any:
    """Return the distinct `times` in chronological order. `stations` has each row's station."""
    labels = times.unique()
    stamps = read_stamps(labels)
    if stamps is None and getattr(labels, "ordered", False):
        return labels.sort_values()
    if stamps is None or stamps.is_clock:  # only the row order shows if times pass midnight
        codes, labels = times.factorize()
        order, ambiguous = merge_orders(codes, stations.factorize()[0])
        if ambiguous and stamps is None:
            raise ValueError(
                f"The rows do not tell whether the step {labels[ambiguous[0]]!r} comes before "
                f"{labels[ambiguous[1]]!r}. Convert the steps to dates or numbers, or to an "
                "ordered pandas.Categorical."
            )
        labels = labels[order].rename(times.name)
    return labels[chronological_order(labels)]


def merge_orders(codes: Array, groups: Array) -> tuple[Array, tuple[int, int] | None]:
    """Topologically sort `codes` (0, 1, ...), given their row order within each group.

    Also returns a pair of codes whose order is contradictory or undetermined, or else None.
    """
    n_codes, rows = codes.max() + 1, np.argsort(groups, kind="stable")
    is_sorted = (np.diff(codes) >= 0).all() and (np.diff(groups) < 0).any()
    if is_sorted:  # by code, and not by group
        return np.arange(n_codes), None
    pairs = np.column_stack([codes[rows][:-1], codes[rows][1:]])
    pairs = pairs[(np.diff(groups[rows]) == 0) & (pairs[:, 0] != pairs[:, 1])]
    sorter = graphlib.TopologicalSorter(dict.fromkeys(range(n_codes), ()))
    for before, after in np.unique(pairs, axis=0).tolist():
        sorter.add(after, before)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return np.arange(n_codes), tuple(error.args[1][:2])
    order, ambiguous = list[int](), None
    while ready := sorter.get_ready():
        ambiguous = ambiguous or ((ready[0], ready[1]) if len(ready) > 1 else None)
        order += ready
        sorter.done(*ready)
    return np.array(order), ambiguous
