"""The scores of the paper's tables, and a search for the angle that optimises each."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from .._linalg.operator import Operator, parameters_at
from .._linalg.solvers import find_modes
from .._utils.norms import column_norms
from .._utils.parallel import blas_threads
from .._utils.typing import Array
from ..graphs import DirectedGraph
from ..graphs._internal import to_topology
from ..transform._internal import energy_ratio
from ..tuning._internal import classical_and_scan_angles, split_promising

Row: TypeAlias = dict[str, Any]

#: The paper's number of modes kept, and its standard deviations of the noise.
BANDWIDTH = 40
NOISE_LEVELS = (0.1, 0.2, 0.3, 0.4)


def snr(estimates: Array, clean: Array) -> Array:
    """Return the signal-to-noise ratio of each column, in dB."""
    return 20 * np.log10(column_norms(clean) / column_norms(estimates - clean))


def bae(estimates: Array, clean: Array) -> Array:
    """Return the band-limiting approximation error of each column: its largest absolute error."""
    return np.abs(estimates - clean).max(axis=0)


def summarize(values: Array) -> Row:
    """Return the mean and the sample standard deviation, which is None for a single value."""
    std = float(np.std(values, ddof=1)) if len(values) > 1 else None
    return {"mean": float(np.mean(values)), "std": std}


class AngleSweep:
    """Every score of every noisy column, at each angle tried. One basis serves all the columns."""

    def __init__(self, G: DirectedGraph, method: str, clean: Array, noisy: Array) -> None:
        self._topology, self._method, self._clean, self._noisy = (
            to_topology(G)[0],
            method,
            clean,
            noisy,
        )
        self._angles: list[float] = []
        self._cuts_tie: list[bool] = []
        self._losses: dict[str, list[Array]] = {"snr": [], "bae": [], "sure": [], "energy": []}

    def run(self, n_angles: int, group_size: int) -> None:
        """Try the classical operators and a scan. Then bisect around each best angle, four times.

        There is one best angle for each loss and each `group_size` consecutive columns.
        """
        with blas_threads(1):
            self._evaluate(classical_and_scan_angles(n_angles))
            for _ in range(4):
                angles, midpoints = np.array(self._angles), []
                for losses in self.losses().values():
                    for start in range(0, losses.shape[1], group_size):
                        mean = losses[:, start : start + group_size].mean(axis=1)
                        midpoints.append(split_promising(angles, mean, 2))
                self._evaluate(np.unique(np.concatenate(midpoints)).tolist())

    def losses(self) -> dict[str, Array]:
        """Return an array of angles x columns for each objective. Lower is better."""
        return {name: np.array(values) for name, values in self._losses.items()}

    def scores(self) -> dict[str, Array]:
        """Return an array of angles x columns for each metric, in the units of the tables."""
        losses = self.losses()
        return {"snr": -losses["snr"], "bae": losses["bae"], "energy": -100 * losses["energy"]}

    def describe(self, indices: Array) -> Row:
        """Describe the angles chosen for several columns by their median and standard deviation."""
        angles = np.array(self._angles)[indices]
        median = float(np.sort(angles)[len(angles) // 2])
        alpha, k = parameters_at(median)
        return {
            "alpha": alpha,
            "k": k,
            "angle": median,
            "angle_std": float(angles.std()),
            "cuts_tie": bool(np.array(self._cuts_tie)[indices].any()),
        }

    def _evaluate(self, angles: list[float]) -> None:
        for angle in angles:
            operator = Operator.nonzero(self._topology, *parameters_at(angle))
            band = find_modes(operator, self._method, BANDWIDTH)
            estimates = band.project(self._noisy)
            self._angles.append(angle)
            self._cuts_tie.append(bool(band.tied[-1]))
            self._losses["snr"].append(-snr(estimates, self._clean))
            self._losses["bae"].append(bae(estimates, self._clean))
            # The trace of the band-limit is the same at every angle, so SURE is the residual.
            self._losses["sure"].append(column_norms(estimates - self._noisy))
            self._losses["energy"].append(-energy_ratio(band, self._clean))
