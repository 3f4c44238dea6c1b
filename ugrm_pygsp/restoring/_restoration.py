"""The validated options of the restoration pipeline, and its result for one real signal."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._utils.progress import Ticker
from .._utils.series import gap_lengths
from .._utils.typing import Array
from ._denoising import Denoised
from ._filling import Bounds, FillerSettings
from ._models.base import Sites


class GapLimit(NamedTuple):
    """The longest gap that is filled, and each step's time in the same unit."""

    longest: float
    times: Array
    is_cycle: bool = False

    def exceeded(self, missing: Array) -> Array:
        """Mark the entries that lie in a longer gap."""
        return gap_lengths(missing, self.times, is_cycle=self.is_cycle) > self.longest


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `denoise` and `fill_gaps`. Arrays have a value for each station."""

    sigma: Array | None = None
    #: With None, the gaps are filled and nothing is denoised.
    estimator: str | None = None
    #: In steps. With None they are estimated.
    periods: tuple[int, ...] | None = None
    bounds: tuple[Array | None, Array | None] = (None, None)
    outliers: str = "keep"
    point: str = "median"
    max_gap: GapLimit | None = None
    #: For each step, by how many steps daylight saving has moved the local clock since the first.
    clock_shifts: Array | int = 0
    sites: Sites = field(default_factory=Sites)

    def filler_settings(self, tick: Ticker) -> FillerSettings:
        return FillerSettings(self.periods, self.sigma, self.point, sites=self.sites, tick=tick)


@dataclass(frozen=True, eq=False)
class Restoration:
    """The parts of a `DenoisingResult` for one real signal. Arrays are stations x steps."""

    values: Array
    std: Array
    outliers: Array
    uninformed: Array
    bounds: Bounds
    #: At each calibrated level, the half-width of a filled entry's interval in standard errors.
    half_widths: Array
    fill_weights: dict[str, float]
    periods: tuple[int, ...]
    transform: str
    denoised: Denoised

    def at_columns(self, columns: Array) -> Restoration:
        names = ("values", "std", "outliers", "uninformed")
        return replace(self, **{name: getattr(self, name)[:, columns] for name in names})
