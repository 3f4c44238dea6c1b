"""What a fit has learned, apart from the network that it was learned on."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._utils.storage import stored
from ..._utils.typing import Array
from .._network import Setting
from ._gaussian_process import Process
from ._graph_kernels import FAR_REACH
from ._kernel_weights import CORE, Weighing

# The kernels are weighed again once the vertices, or the known ones, differ by this factor.
_OUTGROWN = 1.5
# Or once an update changes the held-out error by this one.
_DRIFTED = 2


@stored
class Lesson(NamedTuple):
    """Plain numbers, arrays and dicts, which are part of the format of stored models."""

    #: The fields of a lean `Process`, but for its network and known vertices.
    process: dict[str, Any]
    #: The network's, on which the weights of the widest kernels depend.
    reach: float
    n_vertices: int
    n_known: int
    #: See `Weighing.leak` and `Weighing.explain`.
    leak: float
    parts: dict[str, float]

    @classmethod
    def of(cls, weighing: Weighing) -> Lesson:
        parts, totals = weighing.explain(), defaultdict[str, float](float)
        for name, part in zip(weighing.core.sizes, weighing.shares @ parts, strict=True):
            totals[name.partition(":")[0]] += float(part)
        fields = dict(vars(Process.of(weighing.lean(parts))))
        network, known = fields.pop("network"), fields.pop("known")
        kinds = {kind: max(0.0, total) for kind, total in totals.items()}
        return cls(fields, network.reach, network.size, len(known), weighing.leak(), kinds)

    def recall(self, setting: Setting, marks: Array) -> Process | None:
        """The process on a network that has changed; None if it has changed too much."""
        n_known = int(np.count_nonzero(~np.isnan(marks)))
        growth = [len(marks) / self.n_vertices, min(n_known, CORE) / min(self.n_known, CORE)]
        if np.abs(np.log(growth)).max() >= np.log(_OUTGROWN):
            return None
        network = setting.network(marks)
        # New edges may have joined small parts into a long one, which the kernels cannot span.
        if network.reach > _OUTGROWN * max(self.reach, FAR_REACH):
            return None
        network = replace(network, reach=self.reach)
        if network.terms.keys() != self.process["weights"].keys():
            return None
        return Process(network, network.known(marks), **self.process)

    def unflattered(self, held_out: Array, values: Array) -> Array:
        """Held-out predictions, as if their vertices had had no say in the weights either."""
        return values + (held_out - values) / (1 - self.leak)

    def kernel_weights(self, held_out: Array, values: Array) -> dict[str, float]:
        """Shares of the variance, largest first. What is missed at held-out vertices is noise."""
        total = sum(self.parts.values())
        missed = np.mean((held_out - values) ** 2) / max(values.var(axis=0).mean(), 1e-300)
        noise = min(1.0, float(missed)) if total else 1.0
        shares = {kind: (1 - noise) * part / (total or 1) for kind, part in self.parts.items()}
        return largest_first(shares | {"noise": noise})


def largest_first(shares: dict[str, float]) -> dict[str, float]:
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def has_drifted(before: dict[str, float], after: dict[str, float]) -> bool:
    """Whether the `kernel_weights` around an update show a network of another character."""
    least, most = sorted([before["noise"], after["noise"]])
    return most > _DRIFTED**2 * least
