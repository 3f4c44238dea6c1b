"""What is asked of the pipeline, and what it hands back, for one real signal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._support.typing import Array
from .judging.calibration import NORMAL_WIDTHS
from .noise.shrinkage import Choice

#: Advances a progress bar by a share of the work.
Tick = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class Options:
    """`sigma` is one level, one for each station, or None. With no `estimator`, readings stay."""

    sigma: float | Array | None
    estimator: str | None
    #: None asks for a search.
    periods: tuple[int, ...] | None
    #: For each side, a number, one for each station, or None.
    bounds: tuple[float | Array | None, float | Array | None]
    replace_outliers: bool


@dataclass(eq=False)
class Restoration:
    """Arrays are stations x steps, but `noise`, `low` and `high` have one value a station."""

    values: Array
    std: Array
    noise: Array
    sigma: float = 0.0
    widths: Array = field(default_factory=NORMAL_WIDTHS.copy)
    choice: Choice = field(default_factory=lambda: Choice(np.zeros(0), 0, {"unchanged": 1.0}))
    periods: tuple[int, ...] = ()
    transform: str = "none"
    travel: dict[str, float] | None = None
    fill_weights: dict[str, float] = field(default_factory=dict)
    is_noise_visible: bool = True
    outliers: Array = field(init=False)
    uninformed: Array = field(init=False)
    low: Array = field(init=False)
    high: Array = field(init=False)
