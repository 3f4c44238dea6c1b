"""A stack of Gaussian processes: one on the sum of all kernels, and some on a single one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._network import Network
from ._kernel_weights import CORE, Core, Tick, Weighing
from ._marginal_likelihood import stack
from ._posterior import Prior, solve_directly, solve_iteratively

# Up to so many known vertices, the covariance is inverted.
_MOST_DIRECT = 2000
# Iteration takes about so many steps for each column, so many columns are inverted for longer.
_STEPS = 100
_LEAST_HELD, _FOLDS = 400, 10
# Errors are simulated on about so many entries, but on no fewer or more signals than these.
_SIMULATED, _LEAST_DRAWS, _MOST_DRAWS = 100_000, 8, 256


class Prediction(NamedTuple):
    """A row for each vertex, or for each that was `held` out. Known ones have no `mean`."""

    mean: Array
    held: Array
    held_mean: Array


@stored
@dataclass(frozen=True, eq=False)
class Process:
    """Its arrays have an entry for each model, the sum first."""

    network: Network
    known: Array
    #: By the name of the term. One that is not named has no weight.
    weights: dict[str, Array]
    noises: Array
    errors: Array
    #: Each model's weight in the stack.
    shares: Array
    #: The variance of each term. The weights multiply the kernels over these.
    sizes: dict[str, float]
    #: The weights and the noise to simulate with, if not those of the sum.
    unshrunk: tuple[dict[str, float], float] | None = None

    @classmethod
    def fit(cls, network: Network, known: Array, values: Array) -> Process:
        """`values` has a row for each `known` vertex, and mean 0 and variance near 1."""
        require_room(network.W, *values.shape)
        return cls.of(Weighing.of(Core.of(network, known), values))

    @classmethod
    def of(cls, weighing: Weighing) -> Process:
        core, is_kept = weighing.core, weighing.is_kept
        errors = np.sqrt(np.mean((weighing.held_out - weighing.values) ** 2, axis=(1, 2)))
        return cls(
            core.network,
            core.known,
            dict(zip(core.sizes, weighing.weights[is_kept].T, strict=True)),
            weighing.noises[is_kept],
            errors[is_kept],
            weighing.shares[is_kept],
            core.sizes,
            weighing.unshrunk(),
        )

    def predict(
        self,
        known: Array,
        values: Array,
        tick: Tick = lambda: None,
        n_judged: int = 0,
        *,
        holds_all: bool = False,
    ) -> Prediction:
        """`known` are some of the fit's. If that saw only a part of them, the models are stacked
        anew by the first `n_judged` columns. Iteration holds out one fold, unless it `holds_all`.
        """
        priors = [self._prior(model) for model in range(len(self.shares))]
        rows = np.arange(len(known))
        if len(self.known) <= np.clip(_STEPS * values.shape[1], _MOST_DIRECT, 3 * _MOST_DIRECT):
            places = np.searchsorted(self.known, known)
            is_whole = len(known) == len(self.known)
            blocks = (
                block if is_whole else block[np.ix_(places, places)] for block in self._blocks
            )
            fits = [
                solve_directly(*pair, known, values) for pair in zip(priors, blocks, strict=True)
            ]
        else:
            # The core comes first, so the last fold had no say in the weights.
            last = rows[-max(_LEAST_HELD, len(known) // _FOLDS) :]
            folds = np.array_split(rows, _FOLDS) if holds_all else [last if n_judged else rows[:0]]
            rows = np.concatenate(folds)
            fits = [solve_iteratively(prior, known, values, folds, tick) for prior in priors]
        means, held_out = map(np.array, zip(*fits, strict=True))
        shares = self.shares
        if n_judged and len(known) > CORE:
            shares = stack(held_out[..., :n_judged], values[rows, :n_judged])
        mean, held_mean = (np.tensordot(shares, part, 1) for part in (means, held_out))
        return Prediction(mean, known[rows], held_mean)

    def simulate(self, known: Array) -> Array:
        """Draws from the summed model. Their errors show where predictions are weakest."""
        count = int(np.clip(_SIMULATED // self.network.size, _LEAST_DRAWS, _MOST_DRAWS))
        others = np.setdiff1d(np.arange(self.network.size), known)
        prior = self._weighted(*self.unshrunk, 0) if self.unshrunk else self._prior(0)
        return prior.draw(count, np.append(known, others)[:CORE])

    def expected_errors(self, known: Array) -> Array:
        """The size of the error at each vertex that is not `known`, by the model alone."""
        draws = self.simulate(self.known)[:, : 4 * _LEAST_DRAWS]
        squares = np.mean((self.predict(known, draws[known]).mean - draws) ** 2, axis=1)
        return np.sqrt(self.network.restore(squares))

    def covariances(self, vertices: Array) -> Array:
        """Each model's among some vertices, without the noise."""
        blocks = np.zeros((len(self.shares), len(vertices), len(vertices)))
        for name, weights in self.weights.items():
            if weights.any():
                block = self.network.kernel(name).block(vertices)
                for model in np.flatnonzero(weights):
                    blocks[model] += weights[model] / self.sizes[name] * block
        return blocks

    @cached_property
    def _blocks(self) -> Array:
        return self.covariances(self.known)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_blocks"}

    def _prior(self, model: int) -> Prior:
        weights = {name: weights[model] for name, weights in self.weights.items()}
        return self._weighted(weights, self.noises[model], model)

    def _weighted(self, weights: dict[str, float], noise: float, model: int) -> Prior:
        terms = [
            (weight / self.sizes[name], self.network.kernel(name))
            for name, weight in weights.items()
            if weight
        ]
        return Prior(terms, noise, self.network.size, self.errors[model])


def require_room(W: Any, n_known: int, n_columns: int) -> None:
    size = W.shape[0]
    require_memory(
        1200 * (W.nnz / 4 + size) + 64 * size * n_columns + 4 * _MOST_DIRECT * n_known,
        f"Learning {n_columns:,} column(s) on {size:,} vertices",
        "Work on a subgraph, or merge rare classes.",
    )
