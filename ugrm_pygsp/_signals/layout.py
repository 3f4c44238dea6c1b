"""Validate a signal against the shape and labels of its graph, and put it in vertex order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_unique, name_some
from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from .axes import Axis, counts_rows, is_default_index
from .cells import as_cells, parse_numerals
from .column_names import column_names
from .columnar import as_pandas
from .containers import as_frame, as_mapping, form_of, is_labelled
from .keys import indexed_by_id
from .numbers import as_numbers, check_finite, float_type, is_dask, is_pandas, is_xarray
from .signal import Signal, as_columns
from .tables import TableSignal, align_to_graph
from .vertices import Vertices

Result = TypeVar("Result")


@stored
@dataclass(frozen=True)
class Layout(Vertices):
    """The vertices of a graph, with the methods that read signals on them."""

    def read(
        self,
        signal: SignalLike,
        name: str = "signal",
        *,
        gaps: bool = False,
        lazy: bool = True,
        absent: float | None = None,
    ) -> Signal:
        """Validate a numeric signal, and convert it to a (vertices, batch) array.

        `gaps` allows NaN, and `lazy` leaves a Dask array uncomputed. `absent` is the value of the
        vertices that a mapping or a Series omits.
        """
        if not isinstance(signal, np.ndarray):
            signal = self._read_by_label(signal, name, gaps=gaps, absent=absent)
        if isinstance(signal, Signal):
            return signal
        if is_labelled(signal, name):
            alignment = align_to_graph(signal, self.axes, name, gaps=gaps)
            values = _checked_numbers(alignment.values, name, gaps=gaps, lazy=False)
            return replace(alignment.form, columns=alignment.arrange(values))
        values = _checked_numbers(signal, name, gaps=gaps, lazy=lazy)
        n_axes = self.count_vertex_axes(values.shape, name)
        if self.hides_order:
            self._check_order(name)
        return Signal(as_columns(values, n_axes), values.shape, values.shape[n_axes:])

    def _read_by_label(
        self, signal: SignalLike, name: str, *, gaps: bool, absent: float | None
    ) -> Any:
        """Read a mapping or the name of a node attribute. Return any other signal unchanged.

        Results are labelled by vertex. A mapping of tables or of mappings is only converted to a
        DataFrame.
        """
        mapping = as_mapping(signal)
        is_series = is_pandas(signal) and signal.ndim == 1
        if absent is not None and is_series and len(signal) < self.size:
            check_unique(name, signal.index)
            if len(signal) and is_default_index(signal.index):
                warn(
                    f"{name} has {len(signal)} values for {self.size} vertices, so its index 0, "
                    f"1, ... is taken for labels, and the other vertices get {absent}. If that is "
                    "meant, pass a dict.",
                    DataWarning,
                )
            mapping = signal.to_dict()
        if mapping is None and not isinstance(signal, str):
            return signal
        if mapping is not None and (frame := as_frame(mapping)) is not None:
            return frame
        cells = self.attribute(signal) if mapping is None else self.arrange_mapping(mapping, absent)
        table = self.labelled(parse_numerals(cells))
        values = as_numbers(table, name)
        missing = np.flatnonzero(np.isnan(values.reshape(self.size, -1)).any(axis=1)).tolist()
        if missing and not gaps:
            raise ValueError(
                f"{name} has no value for {name_some(map(self.label, missing))}. Give one for "
                "every vertex; ugrm_pygsp.fill_gaps can estimate them."
            )
        check_finite(values, name, table, gaps=True)
        columns, batch = as_columns(values, 1), values.shape[1:]
        if not is_pandas(table):
            return Signal(columns, self.shape + batch, batch)
        positions = np.arange(values.size).reshape(values.shape)
        return TableSignal(columns, values.shape, batch, form_of(table), positions, None)

    def arrange(self, cells: SignalLike, name: str) -> Array:
        """Return cells of any type as an array of shape ``(N, *batch)``, in the vertices' order."""
        return self.arrange_with_columns(cells, name)[0]

    def arrange_with_columns(self, cells: SignalLike, name: str) -> tuple[Array, Any]:
        """Return what `arrange` does, and the labels of a table's batch axis, or else None."""
        if isinstance(cells := as_pandas(cells), str):
            return self.attribute(cells), None
        if (mapping := as_mapping(cells)) is not None and (cells := as_frame(mapping)) is None:
            return self.arrange_mapping(mapping, None), None
        if not is_labelled(cells, name):
            values = self.flatten(cells, name)
            self._check_order(name)
            return values, column_names(cells)
        if is_pandas(cells) and len(self.axes) > 1 and _is_flat_vector(cells, self.size):
            return as_cells(cells), None
        if is_pandas(cells) and cells.ndim == 2 and len(self.axes) == 1 and cells.shape[1] == 2:
            # With just two columns, the one that is not the ids is the signal, even if it is text.
            keyed = indexed_by_id(cells, self.axes[0])
            cells = keyed.iloc[:, 0] if keyed.shape[1] == 1 else cells
        alignment = align_to_graph(cells, self.axes, name, gaps=True)
        columns = alignment.arrange(as_cells(alignment.values))
        batch, labels = alignment.form.batch, alignment.form.batch_index
        return columns.reshape(self.size, *batch), labels if batch else None

    def select(self, chosen: Any, name: str, *, numbers_first: bool = False) -> Array:
        """Return the numbers of the vertices that are `chosen` by a mask, by label or by number.

        An integer that could be either is read as a label, unless `numbers_first`.
        """
        is_one = isinstance(chosen, str) or not np.iterable(chosen)
        given: list[Any] = [chosen] if is_one else list(chosen)
        flags = given if (mapping := as_mapping(chosen)) is None else list(mapping.values())
        if flags and all(isinstance(flag, bool | np.bool_) for flag in flags):
            return np.flatnonzero(self.arrange(chosen, name) == 1)
        if not numbers_first:
            check_unique(name, given)
        if not all(isinstance(item, int | np.integer) for item in given):
            return self.locate(given)
        axis = self.axes[0] if len(self.axes) == 1 else Axis(self.size)
        is_ambiguous = axis.n_labels_found(range(self.size)) > 0
        are_labels = axis.n_labels_found(given) == len(given) > 0
        are_numbers = all(-self.size * numbers_first <= item < self.size for item in given)
        by_number = numbers_first if is_ambiguous else are_numbers and not are_labels
        if by_number:
            if not are_numbers:
                raise IndexError(
                    f"{name} must be numbers below {self.size}; got {name_some(given)}. For a "
                    "label that is a number too, use G.labels.index(label)."
                )
            return np.arange(self.size)[given]
        return axis.find(given)

    def beside(self, signal: Signal | None, read: Callable[[Layout], Result], name: str) -> Result:
        """Return ``read(layout)``, where unlabelled stations take their labels from `signal`.

        This aligns a second table with the first. If their labels differ, warn and read by
        position.
        """
        if (axes := getattr(signal, "named_axes", ())) in ((), self.axes):
            return read(self)
        try:
            return read(replace(self, axes=axes))
        except ValueError as mismatch:
            result = read(self)
            warn(
                f"The graph has no labels, and those of {name} are not those of the readings, so "
                f"it is taken in the order of the vertices. {mismatch}",
                DataWarning,
            )
            return result

    def read_coefficients(
        self, coefficients: SignalLike, leading_shape: tuple[int, ...], like: SignalLike
    ) -> tuple[Signal, Signal]:
        """Validate spectral coefficients of shape ``(*leading_shape, *batch)``.

        Returns them, and the signal whose form the inverse transform's result should take.
        """
        if isinstance(coefficients, tuple | list) and any(map(is_dask, coefficients)):
            coefficients = np.stack(coefficients)
        values = _checked_numbers(coefficients, "coefficients", gaps=False, lazy=True)
        if values.shape[: len(leading_shape)] != leading_shape:
            raise ValueError(
                f"coefficients must have shape ({', '.join(map(str, leading_shape))}, *batch), as "
                f"the transform of this basis returns them; got {values.shape}."
            )
        batch = values.shape[len(leading_shape) :]
        z = Signal(as_columns(values, len(leading_shape)), self.shape + batch, batch)
        form = z if like is None else self.read(like, "like", gaps=True)
        if form.batch != batch:
            raise ValueError(f"like has batch shape {form.batch}, the coefficients {batch}.")
        return z, form

    def _check_order(self, name: str) -> None:
        for axis in self.axes:
            axis.check_order(name)


def _is_flat_vector(table: Any, size: int) -> bool:
    """Whether a table has exactly one value for each vertex, and the default index."""
    return len(table) == size == table.size and counts_rows(table.index)


def split_bank(bands: SignalLike, n_filters: int, dim: str = "filter") -> list[SignalLike]:
    """Undo `Signal.restore_bank`: return the signal of each filter."""
    if is_xarray(bands):
        dim = dim if dim in bands.dims else bands.dims[-1]
        parts = [bands.isel({dim: number}, drop=True) for number in range(bands.sizes[dim])]
    elif is_pandas(bands):
        names = bands.columns.unique(0) if bands.ndim == 2 else []
        order = range(n_filters) if set(names) == set(range(n_filters)) else names
        parts = [bands[name] for name in order]
        parts = [part.rename(None) if part.ndim == 1 else part for part in parts]
    else:
        parts = list(np.moveaxis(np.atleast_1d(np.asanyarray(bands)), -1, 0))
    if len(parts) != n_filters:
        raise ValueError(
            f"bands must hold the output of {n_filters} filters, as filter_signal returns it; "
            f"got {len(parts)}."
        )
    return parts


def _checked_numbers(cells: SignalLike, name: str, *, gaps: bool, lazy: bool) -> Any:
    """Convert to floats and check finiteness; chunk by chunk for a Dask array if `lazy`."""
    if is_dask(cells) and lazy:
        meta = np.empty((0,) * cells.ndim, float_type(cells.dtype))
        check = partial(_checked_numbers, name=f"A chunk of {name}", gaps=gaps, lazy=False)
        return cells.map_blocks(check, meta=meta)
    values: Array = as_numbers(cells.compute() if is_dask(cells) else cells, name)
    check_finite(values, name, cells, gaps=gaps)
    return values
