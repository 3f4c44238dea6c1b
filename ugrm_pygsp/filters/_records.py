"""Read signals as records of stations x steps x batch, also on a graph that has no time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._linalg.operator import Topology
from .._linalg.solvers import TIE, Modes, tie_groups, tied_with_next
from .._signals import Axis, Layout, Signal, as_mapping, is_pandas, is_xarray
from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from ..graphs._internal import SpaceTime, time_axis_of
from ..transform import BaseBasis
from ..transform._internal import check_vertices, orthonormal_modes
from ._joint_transform import JointTransform


@stored
@dataclass(frozen=True, eq=False)
class RecordReader:
    """A graph's vertices, split into stations and time. Without time, there is one step."""

    layout: Layout
    product: SpaceTime | None

    @classmethod
    def for_basis(
        cls, topology: Topology, layout: Layout, basis: BaseBasis | None
    ) -> tuple[RecordReader, JointTransform]:
        """Return a graph's reader and its transform, by a basis of the stations or of the whole."""
        modes = None if basis is None else orthonormal_modes(basis)
        is_whole = basis is not None and basis.shape == layout.shape
        is_joint = is_whole and modes is not None and len(modes.right) < len(layout.axes)
        if len(topology.factors) < 2 or time_axis_of(topology, layout) is None or is_joint:
            product, space, axes = None, topology, layout.axes
        else:
            product = SpaceTime.of(topology, layout, "estimate_psd")
            space, axes = product.space, _without(layout.axes, product.time_axis)
        is_cycle = product is not None and product.is_cycle
        if basis is None or modes is None:
            return cls(layout, product), JointTransform.of(space, is_cycle)
        check_vertices(basis, layout.axes if is_whole else axes, "basis")
        if product and is_whole:
            modes = _station_factors(modes, product.time_axis)
        return cls(layout, product), JointTransform(modes, "right", is_cycle)

    @property
    def has_time(self) -> bool:
        return self.product is not None

    @property
    def n_steps(self) -> int:
        return self.product.n_steps if self.product else 1

    def read(self, signal: SignalLike, name: str) -> Signal:
        x = self.layout.read(signal, name, lazy=False)
        if np.iscomplexobj(x.columns) or not x.columns.size:
            raise ValueError(f"{name} must hold a real signal. Pass a complex one's two parts.")
        return x

    def read_any_length(self, signal: SignalLike, name: str) -> tuple[RecordReader, Signal]:
        """Read a signal on the graph, or a record of the same stations at other steps."""
        try:
            return self, self.read(signal, name)
        except ValueError as error:
            if self.product is None or isinstance(signal, str):
                raise
            errors = [error]
        for n_steps in _possible_lengths(signal, self.product):
            axes = list(self.layout.axes)
            axes[self.product.time_axis] = Axis(n_steps, is_time=True)
            layout = replace(self.layout, axes=tuple(axes), attributes=None)
            product = replace(self.product, layout=layout, times=np.arange(n_steps))
            try:
                x = (other := RecordReader(layout, product)).read(signal, name)
            except ValueError as error:
                errors.append(error)
                continue
            # A wide table with wrong labels must not pass for a batch of shorter records.
            if not x.batch or n_steps in x.shape:
                return other, x
        raise errors[min(1, len(errors) - 1)]

    def record(self, x: Signal) -> Array:
        columns = np.asarray(x.columns, float)
        return self.product.record(columns) if self.product else columns[:, np.newaxis]

    def columns(self, record: Array) -> Array:
        return self.product.columns(record) if self.product else record[:, 0]


def _possible_lengths(signal: SignalLike, product: SpaceTime) -> list[int]:
    """Return the numbers of steps that a signal's shape allows, the likeliest first."""
    n_stations, axis = product.space.size, product.time_axis
    if (mapping := as_mapping(signal)) is not None:
        sizes = [max(map(np.size, mapping.values()), default=0), len(mapping) // n_stations]
    elif is_pandas(signal) or is_xarray(signal):  # wide, perhaps with a column of labels; or long
        shape = signal.shape
        sizes = sorted(shape, key=lambda size: size == n_stations)
        sizes += [shape[-1] - 1, shape[0] // n_stations]
    else:
        shape = np.shape(signal)
        has_stations = _without(shape, axis)[:1] == product.space.shape[:1]
        sizes = list(shape[axis : axis + 1]) if has_stations else []
    return [size for size in dict.fromkeys(sizes) if size > 0]


def _without(items: tuple, index: int) -> tuple:
    return items[:index] + items[index + 1 :]


def _station_factors(modes: Modes, time_axis: int) -> Modes:
    """Return the stations' modes in a separable basis: those paired with the first of time."""
    matrices = _without(modes.right, time_axis)
    indices = np.unravel_index(modes.order, [matrix.shape[1] for matrix in modes.right])
    kept = indices[time_axis] == indices[time_axis][0]
    counts = [matrix.shape[1] for matrix in matrices]
    order, sigma = (
        np.ravel_multi_index(_without(indices, time_axis), counts)[kept],
        modes.sigma[kept],
    )
    tied = tied_with_next(tie_groups(sigma, TIE * modes.sigma.max()))
    if len(matrices) == 1 and isinstance(matrices[0], np.ndarray):  # `Modes` needs it in order
        matrices, order = (matrices[0][:, order],), np.arange(len(order))
    return Modes(matrices, matrices, order, sigma, tied, modes.solver)
