"""What a fit has learned, apart from the network that it was learned on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._support.typing import Array
from .gaussian_process import Process
from .network import Network
from .weighing import CORE, Weighing

# The kernels are weighed again once the vertices, or the known ones, differ by this factor.
_OUTGROWN = 1.5


class Lesson(NamedTuple):
    """Plain numbers, arrays and dicts, which are part of the format of stored models."""

    #: The fields of a `Process`, but for its network and known vertices.
    process: dict[str, Any]
    reach: float
    n_vertices: int
    n_known: int
    #: See `Weighing.leak` and `Weighing.explain`.
    leak: float
    parts: dict[str, float]

    @classmethod
    def of(cls, weighing: Weighing) -> Lesson:
        fields = dict(vars(Process.of(weighing)))
        network, known = fields.pop("network"), fields.pop("known")
        return cls(
            fields, network.reach, network.size, len(known), weighing.leak(), weighing.explain()
        )

    def adopt(self, network: Network) -> Network:
        """Give a network the kernels that were weighed, which depend on the gaps of that time."""
        return replace(network, reach=self.reach)

    def suits(self, network: Network, known: Array) -> bool:
        growth = [network.size / self.n_vertices, min(len(known), CORE) / min(self.n_known, CORE)]
        is_like = np.abs(np.log(growth)).max() < np.log(_OUTGROWN)
        return bool(is_like) and network.terms.keys() == self.process["weights"].keys()

    def on(self, network: Network, known: Array) -> Process:
        return Process(network, known, **self.process)

    def unflattered(self, held_out: Array, values: Array) -> Array:
        """Held-out predictions, as if their vertices had had no say in the weights either."""
        return values + (held_out - values) / (1 - self.leak)

    def kernel_weights(self, held_out: Array, values: Array) -> dict[str, float]:
        """Shares of the variance, largest first. What is missed at held-out vertices is noise."""
        total = sum(self.parts.values())
        missed = np.mean((held_out - values) ** 2) / max(values.var(axis=0).mean(), 1e-300)
        noise = min(1.0, float(missed)) if total else 1.0
        shares = {kind: (1 - noise) * part / (total or 1) for kind, part in self.parts.items()}
        return dict(sorted((shares | {"noise": noise}).items(), key=lambda item: -item[1]))
