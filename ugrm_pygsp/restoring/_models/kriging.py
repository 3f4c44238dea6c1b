"""Predict stations without observations by the Gaussian process of `learning`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.series import has_readings
from ..._utils.storage import stored
from ..._utils.typing import Array
from ...learning._internal import CanonicalNetwork, GaussianProcessStack, round_to_float32
from .base import Record

# Bounds the cost: the kernel is fitted to at most this many evenly spaced steps.
_MAX_STEPS = 100


@stored
@dataclass(frozen=True, eq=False)
class Kriging:
    """One Gaussian process for the stations' means, and one for the deviations from them.

    They have separate kernels, since a feature such as altitude may affect only the means.
    """

    levels: Array
    processes: list[GaussianProcessStack]

    @classmethod
    def fit(cls, record: Record, complete: Array) -> Kriging:
        """Fit to `complete`, in which each row is either fully observed or fully missing."""
        levels = complete.mean(axis=1, keepdims=True)
        network = CanonicalNetwork.of(record.A.T, levels[:, 0], *record.sites)
        known, processes = np.flatnonzero(has_readings(complete)[network.order]), []
        anomalies = (complete - levels)[:, :: -(-complete.shape[1] // _MAX_STEPS)]
        for part in (levels, anomalies)[: complete.shape[1]]:
            values = part[network.order[known]] - np.nanmean(part, axis=0)
            processes.append(
                GaussianProcessStack.fit(
                    network, known, round_to_float32(values / (values.std() or 1))
                )
            )
        return cls(np.nan_to_num(levels), processes)

    def predict(self, series: Array, steps: Array) -> Array:
        network, total = self.processes[0].network, np.zeros(series.shape)
        known = np.flatnonzero(has_readings(series)[network.order])
        parts = (self.levels, series - self.levels) if len(self.processes) > 1 else (series,)
        for process, part in zip(self.processes, parts, strict=True):
            values = part[network.order[known]]
            mean, scale = values.mean(axis=0), values.std(axis=0).mean() or 1
            predicted = process.predict(known, (values - mean) / scale).mean
            total += mean + scale * network.to_input_order(predicted)
        return total
