"""Assign the dimensions of a labelled container to the axes of a graph, by exhaustive search."""

import math
from itertools import permutations
from typing import Any

import numpy as np

from .._utils.checks import check_unique
from .._utils.typing import Array
from .axes import Axis, is_default_index
from .containers import Form, KeyedForm
from .time.ordering import merge_orders, order_in_time

#: For each dimension of a container, the graph axes that it spans; none for a batch dimension.
AxisAssignment = tuple[tuple[int, ...], ...]


def assign_axes(
    axes: tuple[Axis, ...], gaps: bool, shape: tuple[int, ...], form: Form
) -> tuple[AxisAssignment, list[list[Array]]]:
    """Return the valid assignment of dimensions to graph axes whose labels match best.

    Also returns, for each dimension and each axis that it spans, the vertex number of each entry.
    If no assignment is valid, raises the error of the one that matched the most labels.
    """
    # A list of (vertex, value) rows may omit vertices, unless it has the default index.
    is_list = len(axes) == 1 and (len(shape) == 1 or isinstance(form, KeyedForm))
    is_partial = gaps and is_list and form.indexes[0] is not None
    is_partial = is_partial and not is_default_index(form.indexes[0])
    valid, errors = [], []
    for assignment in _candidate_assignments(form, len(axes)):
        if len(axes) > 1 and any(
            _has_too_many_levels(*pair) for pair in labels_by_axis(form, assignment, axes)
        ):
            continue
        try:
            vertex_ids = [
                _vertices(index, length, [axes[a] for a in spanned], gaps, is_partial and not d)
                for d, (index, length, spanned) in enumerate(
                    zip(form.indexes, shape, assignment, strict=True)
                )
            ]
            valid.append((assignment, vertex_ids))
        except ValueError as error:
            errors.append((_n_labels_found(form, assignment, axes), error))
    if not valid and not errors:
        raise ValueError(
            f"The signal has {len(shape)} dimension(s), too few for {len(axes)} factors."
        )
    if valid:
        best = max(valid, key=lambda candidate: _match_score(form, candidate[0], axes))
        pairs = labels_by_axis(form, best[0], axes)
        is_positional = any(index is not None and axis.only_counts(index) for axis, index in pairs)
        if not is_positional or all(
            known <= _n_labels_found(form, best[0], axes) for known, _ in errors
        ):
            return best
    raise max(errors, key=lambda pair: pair[0])[1]


def _candidate_assignments(form: Form, n_axes: int) -> list[AxisAssignment]:
    """List all assignments. Those that use the levels of a MultiIndex come first.

    Either each graph axis has its own dimension, or one dimension spans them all.
    """
    dimensions, candidates = range(len(form.indexes)), list[AxisAssignment]()
    for chosen in permutations(dimensions, n_axes):
        candidates.append(tuple((chosen.index(d),) if d in chosen else () for d in dimensions))
    for flat, index in enumerate(form.indexes if n_axes > 1 else ()):
        has_levels = index is not None and index.nlevels == n_axes
        for order in permutations(range(n_axes)) if has_levels else [tuple(range(n_axes))]:
            candidates.append(tuple(order if d == flat else () for d in dimensions))

    def n_multi_indexes(assignment: AxisAssignment) -> int:
        """Count the dimensions whose MultiIndex has one level for each axis that they span."""
        pairs = zip(assignment, form.indexes, strict=True)
        return sum(len(spanned) == getattr(index, "nlevels", 1) > 1 for spanned, index in pairs)

    return sorted(candidates, key=n_multi_indexes, reverse=True)


def labels_by_axis(
    form: Form, assignment: AxisAssignment, axes: tuple[Axis, ...]
) -> list[tuple[Axis, Any]]:
    """Pair each graph axis with the container's labels for it, under `assignment`."""
    pairs = []
    for index, spanned in zip(form.indexes, assignment, strict=True):
        if len(spanned) == 1:
            pairs.append((axes[spanned[0]], index))
        elif index is not None and len(spanned) == index.nlevels:
            pairs += [(axes[a], index.unique(level)) for level, a in enumerate(spanned)]
    return pairs


def _has_too_many_levels(axis: Axis, index: Any) -> bool:
    """Whether `index` is a MultiIndex while the labels of `axis` are not tuples.

    Such an assignment cannot match, and rejecting it early avoids a slow lookup.
    """
    has_plain_labels = axis.labels is not None and not isinstance(axis.labels[0], tuple)
    return has_plain_labels and getattr(index, "nlevels", 1) > 1


def _match_score(form: Form, assignment: AxisAssignment, axes: tuple[Axis, ...]) -> int:
    return sum(axis.match_score(index) for axis, index in labels_by_axis(form, assignment, axes))


def _n_labels_found(form: Form, assignment: AxisAssignment, axes: tuple[Axis, ...]) -> int:
    pairs = labels_by_axis(form, assignment, axes)
    return sum(axis.n_labels_found(index) for axis, index in pairs if index is not None)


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
        allow_absent = is_partial or (gaps and axes[0].is_time and axes[0].labels is not None)
        return [axes[0].positions(index, partial=allow_absent)]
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
    """Return the vertex number on `axis` of each row, from one level of a MultiIndex."""
    codes, labels = index.get_level_values(level).factorize()
    if (codes < 0).any():
        raise ValueError("Some rows have a missing label (NaN or NaT). Drop or correct those rows.")
    if axis.labels is not None or axis.is_numbered_by(labels):
        return axis.positions(labels, partial=True)[codes]
    others = index.droplevel(level)
    if axis.is_time:
        in_order = order_in_time(index.get_level_values(level), others)
        return axis.positions(in_order)[in_order.get_indexer(labels)][codes]
    order, ambiguous = merge_orders(codes, others.factorize()[0])
    if ambiguous:
        raise ValueError(
            f"The graph has no labels to match {labels[0]!r} and the rest to, and the rows are in "
            "no regular order. Build the graph with labels, as space_time_graph does."
        )
    return axis.positions(labels[order])[np.argsort(order)][codes]
