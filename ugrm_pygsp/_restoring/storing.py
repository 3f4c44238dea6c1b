"""The stored form of a fitted model.

The names below and the fields of their classes are a stored format. To change one, raise
`FORMAT`, and convert the older ones in `migration.py`.
"""

from __future__ import annotations

from typing import Any

from .._learning import Features, Network, Process
from .._signals import Grid
from .._support.plain import as_plain, rebuild
from .drift import Drift
from .filling import (
    Bounds,
    Filler,
    conformal,
    covariates,
    cross_validation,
    linear_predictor,
    stacking,
)
from .fitted import Fitted
from .migration import from_format_1, from_format_2
from .models import (
    autoregression,
    baselines,
    box_cox,
    direct_forecast,
    far_future,
    groups,
    kriging,
    lagged,
    like_days,
    spectral,
    surfaces,
    travel,
    travel_em,
)

FORMAT = 3
_CLASSES: dict[str, Any] = {
    "around": surfaces.Around,
    "autoregression": autoregression.Autoregression,
    "balance": surfaces.Balance,
    "bounds": Bounds,
    "intervals": conformal.ConformalIntervals,
    "carried": travel_em.Carried,
    "drift": Drift,
    "grid": Grid,
    "last cycles": far_future.LastCycles,
    "trend": far_future.Trend,
    "curves": baselines.Curves,
    "features": Features,
    "filler": Filler,
    "fitted": Fitted,
    "grouped": groups.Grouped,
    "in time": covariates.InTime,
    "kriging": kriging.Kriging,
    "network": Network,
    "process": Process,
    "lagged": lagged.Lagged,
    "last day": direct_forecast.LastDay,
    "like days": like_days.LikeDays,
    "lines": baselines.Lines,
    "neighbours": baselines.Neighbours,
    "on graph": covariates.OnGraph,
    "power": box_cox.PowerTransform,
    "regression": baselines.Regression,
    "linear predictor": linear_predictor.LinearPredictor,
    "spectral": spectral.Spectral,
    "ensemble": cross_validation.Ensemble,
    "surface": surfaces.Surface,
    "term": travel.Term,
    "travel": travel.Travel,
    "travelling": travel_em.Travelling,
    "usual": baselines.Usual,
    "stack": stacking.Stack,
}


def to_plain(value: Any) -> Any:
    return as_plain(value, _CLASSES)


def from_plain(data: Any, version: int = FORMAT) -> Any:
    def migrate(fields: dict[str, Any]) -> dict[str, Any]:
        fields = from_format_1(fields) if version == 1 else fields
        return from_format_2(fields) if version <= 2 else fields

    return rebuild(data, _CLASSES, migrate)
