"""Find out which way a labelled container lies on the graph, and the vertex of each of its rows."""

from __future__ import annotations

import math
from itertools import permutations
from typing import Any

import numpy as np

from .._utils.checks import check_unique
from .._utils.typing import Array
from .axes import Axis, counts_rows
from .containers import Form, KeyedForm
from .time.ordering import agreed_order, order_in_time

#: For each axis of a container, the numbers of the graph's axes that it spans; none for a batch.
Reading = tuple[tuple[int, ...], ...]


def best_reading(
    axes: tuple[Axis, ...], gaps: bool, shape: tuple[int, ...], form: Form
) -> tuple[Reading, list[list[Array]]]:
    """Also return the vertices along each of the container's dimensions."""
    # A list of vertices and their values may leave some out, unless it only counts its rows.
    is_list = len(axes) == 1 and (len(shape) == 1 or isinstance(form, KeyedForm))
    is_partial = gaps and is_list and form.indexes[0] is not None
    is_partial = is_partial and not counts_rows(form.indexes[0])
    fitting, errors = [], []
    for reading in _readings(form, len(axes)):
        if len(axes) > 1 and any(_is_misfit(*pair) for pair in labels_by_axis(form, reading, axes)):
            continue
        try:
            grids = [
                _vertices(index, length, [axes[a] for a in spanned], gaps, is_partial and not d)
                for d, (index, length, spanned) in enumerate(
                    zip(form.indexes, shape, reading, strict=True)
                )
            ]
            fitting.append((reading, grids))
        except ValueError as error:
            errors.append((_n_known(form, reading, axes), error))
    if not fitting and not errors:
        raise ValueError(
            f"The signal has {len(shape)} dimension(s), too few for {len(axes)} factors."
        )
    if fitting:
        best = max(
            fitting,
            key=lambda fit: sum(a.evidence(i) for a, i in labels_by_axis(form, fit[0], axes)),
        )
        # Counted rows fit any graph of their size. They must not hide a fault in the true labels.
        is_counted = any(
            i is not None and a.only_counts(i) for a, i in labels_by_axis(form, best[0], axes)
        )
        if not is_counted or all(known <= _n_known(form, best[0], axes) for known, _ in errors):
            return best
    raise max(errors, key=lambda pair: pair[0])[1]


def _readings(form: Form, n_axes: int) -> list[Reading]:
    """List the ways that a container might lie on the graph, the plainest first."""
    dimensions, readings = range(len(form.indexes)), list[Reading]()
    for chosen in permutations(dimensions, n_axes):
        readings.append(tuple((chosen.index(d),) if d in chosen else () for d in dimensions))
    for flat, index in enumerate(form.indexes if n_axes > 1 else ()):
        has_levels = index is not None and index.nlevels == n_axes
        for order in permutations(range(n_axes)) if has_levels else [tuple(range(n_axes))]:
            readings.append(tuple(order if d == flat else () for d in dimensions))

    def n_stacked(reading: Reading) -> int:
        """An index with a level for each factor spans them all."""
        pairs = zip(reading, form.indexes, strict=True)
        return sum(len(spanned) == getattr(index, "nlevels", 1) > 1 for spanned, index in pairs)

    return sorted(readings, key=n_stacked, reverse=True)


def labels_by_axis(form: Form, reading: Reading, axes: tuple[Axis, ...]) -> list[tuple[Axis, Any]]:
    """Pair each axis of the graph with the labels that the container offers for it."""
    pairs = []
    for index, spanned in zip(form.indexes, reading, strict=True):
        if len(spanned) == 1:
            pairs.append((axes[spanned[0]], index))
        elif index is not None and len(spanned) == index.nlevels:
            pairs += [(axes[a], index.unique(level)) for level, a in enumerate(spanned)]
    return pairs


def _is_misfit(axis: Axis, index: Any) -> bool:
    """The rows of a long table are tuples, and a search for them among plain labels is slow."""
    has_plain_labels = axis.labels is not None and not isinstance(axis.labels[0], tuple)
    return has_plain_labels and getattr(index, "nlevels", 1) > 1


def _n_known(form: Form, reading: Reading, axes: tuple[Axis, ...]) -> int:
    pairs = labels_by_axis(form, reading, axes)
    return sum(axis.n_known(index) for axis, index in pairs if index is not None)


def _vertices(
    index: Any, length: int, axes: list[Axis], gaps: bool, is_partial: bool
) -> list[Array]:
    """Return, for each of `axes`, the vertex of each entry of an index that spans them all."""
    shape = tuple(axis.size for axis in axes)
    if not axes:
        return []
    if index is None:
        if length != math.prod(shape):
            raise ValueError(f"A dimension has {length} entries for {math.prod(shape)} vertices.")
        return list(np.unravel_index(np.arange(length), shape))
    if not index.is_unique:
        check_unique("the table", index)
    if len(axes) == 1:
        may_lack = is_partial or (gaps and axes[0].is_time and axes[0].labels is not None)
        return [axes[0].positions(index, partial=may_lack)]
    if index.nlevels == 1 and all(axis.labels is None for axis in axes):
        return list(np.unravel_index(Axis(math.prod(shape)).positions(index), shape))
    if index.nlevels != len(axes):
        raise ValueError(
            f"A long table on a product of shape {shape} needs a level of its index, or a column, "
            f"for each of the {len(axes)} factors; got {index.nlevels}."
        )
    vertices = [_vertices_of_level(index, level, axis) for level, axis in enumerate(axes)]
    if length < math.prod(shape) and not gaps:
        raise ValueError(
            f"The table lacks {math.prod(shape) - length} of its {math.prod(shape)} rows. Fill "
            "them in with ugrm_pygsp.fill_gaps."
        )
    return vertices


def _vertices_of_level(index: Any, level: int, axis: Axis) -> Array:
    codes, labels = index.get_level_values(level).factorize()
    if (codes < 0).any():
        raise ValueError("Some rows have a missing label (NaN or NaT). Drop or mend those rows.")
    if axis.labels is not None or axis.is_numbered_by(labels):
        return axis.positions(labels, partial=True)[codes]
    others = index.droplevel(level)
    if axis.is_time:
        in_order = order_in_time(index.get_level_values(level), others)
        return axis.positions(in_order)[in_order.get_indexer(labels)][codes]
    order, doubt = agreed_order(codes, others.factorize()[0])
    if doubt:
        raise ValueError(
            f"The graph has no labels to match {labels[0]!r} and the rest to, and the rows are in "
            "no regular order. Build the graph with labels, as space_time_graph does."
        )
    return axis.positions(labels[order])[np.argsort(order)][codes]
