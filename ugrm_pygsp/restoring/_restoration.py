"""What is asked of the pipeline, and what it hands back, for one real signal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._utils.series import gap_lengths
from .._utils.typing import Array
from ._denoising import Denoised
from ._filling import Bounds
from ._models.base import Sites

#: Advances a progress bar by a share of the work.
Tick = Callable[[float], object]


class GapLimit(NamedTuple):
    """The longest gap that is filled, and each step's time in the same unit."""

    longest: float
    times: Array
    is_cycle: bool = False

    def exceeded(self, missing: Array) -> Array:
        return gap_lengths(missing, self.times, is_cycle=self.is_cycle) > self.longest


@dataclass(frozen=True, eq=False)
class Options:
    """With no `estimator`, the readings stay. Arrays have a value for each station."""

    sigma: Array | None
    estimator: str | None
    #: None asks for a search.
    periods: tuple[int, ...] | None
    bounds: tuple[Array | None, Array | None]
    outliers: str
    point: str
    max_gap: GapLimit | None
    #: For each step, how many steps the local clock has been put forward.
    clock_shifts: Array | int = 0
    sites: Sites = field(default_factory=Sites)


@dataclass(frozen=True, eq=False)
class Restoration:
    """Arrays are stations x steps."""

    values: Array
    std: Array
    outliers: Array
    uninformed: Array
    bounds: Bounds
    #: The half-widths of the fills' intervals, in standard errors.
    widths: Array
    fill_weights: dict[str, float]
    periods: tuple[int, ...]
    transform: str
    denoised: Denoised

    def at_columns(self, columns: Array) -> Restoration:
        names = ("values", "std", "outliers", "uninformed")
        return replace(self, **{name: getattr(self, name)[:, columns] for name in names})
