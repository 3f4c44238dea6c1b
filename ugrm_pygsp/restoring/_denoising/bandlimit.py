"""The hard band-limit of Xie and Zhang (eq. 47), with its angle and bandwidth chosen by SURE."""

from __future__ import annotations

import numpy as np

from ..._linalg.operator import Operator, Topology, parameters_at
from ..._linalg.solvers import find_modes
from ..._utils.typing import Array
from ...tuning._internal import classical_and_scan_angles
from .estimators import Estimate
from .shrinkage import Selection

# The bandwidths that are tried in each refinement of the search. Each costs one synthesis.
_BANDWIDTHS_PER_ROUND = 12


def best_bandlimit(topology: Topology, data: Array) -> Selection:
    # Each angle costs an SVD of n^3 operations, so larger factors get fewer angles.
    count = int(np.clip(2e9 / max(topology.shape) ** 3, 0, 40))
    angles = classical_and_scan_angles(count)
    operators = {angle: Operator.of(topology, *parameters_at(angle)) for angle in angles}
    selections = (_best_bandwidth(P, angle, data) for angle, P in operators.items() if P.norm_bound)
    return min(selections, key=lambda selection: selection.risk)


def _best_bandwidth(operator: Operator, angle: float, data: Array) -> Selection:
    modes = find_modes(operator, "separable")
    on_u, on_v = modes.analyse(data.reshape(operator.size, -1))

    def evaluate(bandwidth: int) -> Selection:
        values = modes.head(bandwidth).synthesise(on_u[:bandwidth], on_v[:bandwidth])
        values = values.reshape(data.shape)
        risk = Estimate(values, bandwidth * data.shape[-1]).risk(data)
        return Selection(values, risk, {"bandlimit": 1.0}, angle=angle, bandwidth=bandwidth)

    # Refine a geometric grid, over the bandwidths that do not split equal singular values.
    allowed = np.flatnonzero(~modes.tied) + 1
    while len(allowed) > _BANDWIDTHS_PER_ROUND:
        grid = np.geomspace(1, len(allowed), _BANDWIDTHS_PER_ROUND)
        picks = np.unique(grid.round().astype(int)) - 1
        best = int(np.argmin([evaluate(int(allowed[pick])).risk for pick in picks]))
        allowed = allowed[picks[max(best - 1, 0)] : picks[min(best + 1, len(picks) - 1)] + 1]
    return min(map(evaluate, allowed.tolist()), key=lambda selection: selection.risk)
