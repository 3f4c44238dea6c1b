"""The order of the labels in a long table, where any row may be absent."""

from __future__ import annotations

import graphlib
from typing import Any

import numpy as np

from ..._utils.typing import Array
from .chronology import chronological_order
from .stamps import read_stamps


def order_in_time(times: Any, stations: Any) -> Any:
    """Return each of the rows' `times` once, in order. `stations` has each row's station."""
    labels = times.unique()
    stamps = read_stamps(labels)
    if stamps is None and getattr(labels, "ordered", False):
        return labels.sort_values()
    if stamps is None or stamps.is_clock:  # only the rows tell whether a record passes midnight
        codes, labels = times.factorize()
        order, doubt = agreed_order(codes, stations.factorize()[0])
        if doubt and stamps is None:
            raise ValueError(
                f"The rows do not tell whether the step {labels[doubt[0]]!r} comes before "
                f"{labels[doubt[1]]!r}. Convert the steps to dates or numbers, or to an ordered "
                "pandas.Categorical."
            )
        labels = labels[order].rename(times.name)
    return labels[chronological_order(labels)]


def agreed_order(codes: Array, groups: Array) -> tuple[Array, tuple[int, int] | None]:
    """Merge the orders in which the groups' rows list their `codes`, which count from 0.

    Also returns two codes whose order is contradicted or left open, if there are any.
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
    order, doubt = list[int](), None
    while ready := sorter.get_ready():
        doubt = doubt or ((ready[0], ready[1]) if len(ready) > 1 else None)
        order += ready
        sorter.done(*ready)
    return np.array(order), doubt
