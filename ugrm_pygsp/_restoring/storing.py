"""A fitted model as plain arrays, lists and dicts, so that no pickle names a private class.

The names below and the fields of their classes are a stored format. To change one, raise
`FORMAT`, and convert the older ones in `migration.py`.
"""

from __future__ import annotations

import dataclasses
from typing import Any

from scipy import sparse

from .._learning import Features, Network, Process
from .._signals import Grid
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
_NAMES = {kind: name for name, kind in _CLASSES.items()}
_KIND = "__kind__"


def to_plain(value: Any) -> Any:
    if type(value) in _NAMES:
        names = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
        return {_KIND: _NAMES[type(value)]} | {
            name: to_plain(getattr(value, name)) for name in names
        }
    if sparse.issparse(value):
        matrix = sparse.csr_array(value)
        return {
            _KIND: "sparse",
            "parts": (matrix.data, matrix.indices, matrix.indptr),
            "shape": matrix.shape,
        }
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    return [to_plain(item) for item in value] if isinstance(value, list) else value


def from_plain(data: Any, version: int = FORMAT) -> Any:
    if isinstance(data, list):
        return [from_plain(item, version) for item in data]
    if not isinstance(data, dict):
        return data
    data = from_format_1(data) if version == 1 else data
    data = from_format_2(data) if version <= 2 else data
    fields = {key: from_plain(item, version) for key, item in data.items() if key != _KIND}
    if data.get(_KIND) == "sparse":
        return sparse.csr_array(data["parts"], data["shape"])
    return _CLASSES[data[_KIND]](**fields) if _KIND in data else fields
