"""A stack of Gaussian processes: one on the sum of all kernels, and some on a single one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._operator import symmetrised
from .._support.memory import require_memory
from .._support.typing import Array
from .marginal_likelihood import leave_one_out, stack, weigh_kernels
from .network import Network
from .posterior import Prior, solve_directly, solve_iteratively

# The kernels are weighed on so many known vertices, in groups of neighbours.
_CORE, _GROUP = 500, 5
# A kernel's size is judged on at least so many vertices, known or not.
_SAMPLE = 200
# Up to so many known vertices, the covariance is inverted. Beyond, they are its landmarks.
_MOST_DIRECT = 2000
# Iteration takes about so many steps for each column, so many columns are inverted for longer.
_STEPS = 100
_LEAST_HELD, _HELD_SHARE = 400, 0.1
_FREE_SLOPE = 1000.0
_NOISES = (1e-5, 0.001, 0.02, 0.2, 1.0)
# A kernel is dropped below this share of the noise, and a model below this share of the stack.
_NEGLIGIBLE_KERNEL, _NEGLIGIBLE_MODEL = 0.01, 0.03
# Errors are simulated on about so many entries, but on no fewer or more signals than these.
_SIMULATED, _LEAST_DRAWS, _MOST_DRAWS = 100_000, 8, 256

Tick = Callable[[], object]


class Prediction(NamedTuple):
    """A row for each vertex, or for each that was `held` out. Known ones have no `mean`."""

    mean: Array
    held: Array
    held_mean: Array
    #: Each model's weight in the stack.
    shares: Array


@dataclass(frozen=True, eq=False)
class Process:
    """Its arrays have an entry for each model, the sum first."""

    network: Network
    known: Array
    #: By the name of the term. One that is not named has no weight.
    weights: dict[str, Array]
    noises: Array
    errors: Array
    shares: Array
    #: The variance of each term. The weights multiply the kernels over these.
    sizes: dict[str, float]

    @classmethod
    def fit(
        cls, network: Network, known: Array, values: Array, tick: Tick = lambda: None
    ) -> Process:
        """`values` has a row for each `known` vertex, and mean 0 and variance near 1."""
        require_room(network.W, *values.shape)
        rows = _core(network.W, known)
        core, values, terms = known[rows], values[rows], list(network.terms.values())
        others = np.setdiff1d(np.arange(network.size), core)[: max(0, _SAMPLE - len(core))]
        blocks, sizes = np.zeros((len(terms), len(core), len(core))), np.ones(len(terms))
        for number, term in enumerate(terms):
            block = term.kernel.block(np.append(core, others))
            # A kernel that is the same everywhere tells nothing, and its rounding must not either.
            if (size := block.diagonal().mean() - block.mean()) > 1e-9 * abs(block.mean()):
                blocks[number], sizes[number] = block[: len(core), : len(core)] / size, size
            tick()

        summed, noise = weigh_kernels(blocks, values)
        summed *= blocks.any(axis=(1, 2)) & (summed > _NEGLIGIBLE_KERNEL * noise)
        models = [(summed, noise, leave_one_out(np.tensordot(summed, blocks, 1), noise, values)[1])]
        is_trend = np.array([term.is_trend for term in terms], bool)
        trends = [0 * is_trend, _FREE_SLOPE * is_trend][: 1 + is_trend.any()]
        for term, block, alone in zip(terms, blocks, np.eye(len(terms)), strict=True):
            if term.stands_alone and block.any():
                models.append(_best_of([alone + trend for trend in trends], blocks, values))
        tick()
        weights, noises, held_out = map(np.array, zip(*models, strict=True))
        shares = stack(held_out, values)
        is_kept = np.append(True, shares[1:] > _NEGLIGIBLE_MODEL)
        shares = shares[is_kept] / shares[is_kept].sum()
        errors = np.sqrt(np.mean((held_out - values) ** 2, axis=(1, 2)))
        return cls(
            network,
            known,
            dict(zip(network.terms, weights[is_kept].T, strict=True)),
            noises[is_kept],
            errors[is_kept],
            shares,
            dict(zip(network.terms, sizes.tolist(), strict=True)),
        )

    def predict(
        self, known: Array, values: Array, tick: Tick = lambda: None, n_judged: int = 0
    ) -> Prediction:
        """`known` are some of the fit's. If that saw only a part of them, the models are stacked
        anew by the first `n_judged` columns.
        """
        priors = [self._prior(model) for model in range(len(self.shares))]
        if len(self.known) <= np.clip(_STEPS * values.shape[1], _MOST_DIRECT, 3 * _MOST_DIRECT):
            rows = np.searchsorted(self.known, known)
            is_whole = len(known) == len(self.known)
            blocks = (block if is_whole else block[np.ix_(rows, rows)] for block in self._blocks)
            n_held = len(known)
            fits = [
                solve_directly(*pair, known, values) for pair in zip(priors, blocks, strict=True)
            ]
        else:
            n_held = max(_LEAST_HELD, int(_HELD_SHARE * len(known))) if n_judged else 0
            fits = [solve_iteratively(p, known, values, n_held, _MOST_DIRECT, tick) for p in priors]
        means, held_out = map(np.array, zip(*fits, strict=True))
        shares = self.shares
        if n_judged and len(known) > _CORE:
            shares = stack(held_out[..., :n_judged], values[-n_held:, :n_judged])
        mean, held_mean = (np.tensordot(shares, part, 1) for part in (means, held_out))
        return Prediction(mean, known[len(known) - n_held :], held_mean, shares)

    def simulate(self, known: Array) -> Array:
        """Draws from the summed model. Their errors show where predictions are weakest."""
        count = int(np.clip(_SIMULATED // self.network.size, _LEAST_DRAWS, _MOST_DRAWS))
        others = np.setdiff1d(np.arange(self.network.size), known)
        return self._prior(0).draw(count, np.append(known, others)[:_CORE])

    def expected_errors(self, known: Array) -> Array:
        """The size of the error at each vertex that is not `known`, by the model alone."""
        draws = self.simulate(self.known)[:, : 4 * _LEAST_DRAWS]
        squares = np.mean((self.predict(known, draws[known]).mean - draws) ** 2, axis=1)
        return np.sqrt(self.network.restore(squares))

    def explain(self, shares: Array) -> dict[str, float]:
        """The share of the signal's variance that each kind of kernel stands for, largest first."""
        table = np.column_stack([*self.weights.values(), self.noises])
        parts = shares @ (table / table.sum(axis=1, keepdims=True))
        totals: Counter[str] = Counter()
        for name, part in zip([*self.weights, "noise"], parts, strict=True):
            totals[name.partition(":")[0]] += float(part)  # type: ignore[assignment]
        return dict(totals.most_common())

    @cached_property
    def _blocks(self) -> Array:
        """Each model's covariance among the known vertices."""
        blocks = np.zeros((len(self.shares), len(self.known), len(self.known)))
        for name, weights in self.weights.items():
            if weights.any():
                block = self.network.terms[name].kernel.block(self.known)
                for model in np.flatnonzero(weights):
                    blocks[model] += weights[model] / self.sizes[name] * block
        return blocks

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_blocks"}

    def _prior(self, model: int) -> Prior:
        terms = [
            (weights[model] / self.sizes[name], self.network.terms[name].kernel)
            for name, weights in self.weights.items()
            if weights[model]
        ]
        return Prior(terms, self.noises[model], self.network.size, self.errors[model])


def require_room(W: Any, n_known: int, n_columns: int) -> None:
    size = W.shape[0]
    require_memory(
        1200 * (W.nnz / 4 + size) + 64 * size * n_columns + 4 * _MOST_DIRECT * n_known,
        f"Learning {n_columns:,} column(s) on {size:,} vertices",
        "Work on a subgraph, or merge rare classes.",
    )


def _best_of(options: list[Array], blocks: Array, values: Array) -> tuple[Array, float, Array]:
    """The weights and the noise that predict left-out vertices best, and those predictions."""
    fits = []
    for weights in options:
        block = np.tensordot(weights[weights > 0], blocks[weights > 0], 1)
        fits += [(weights, noise, leave_one_out(block, noise, values)[1]) for noise in _NOISES]
    return min(fits, key=lambda fit: np.linalg.norm(fit[2] - values, axis=1).sum())


def _core(W: sparse.csr_array, known: Array) -> Array:
    """Rows of `known` to weigh the kernels on; in groups, to show if neighbours agree."""
    if len(known) <= _CORE:
        return np.arange(len(known))
    both = symmetrised(W)
    among, rng = both[:, known], np.random.default_rng(0)
    rows: dict[int, None] = {}
    for row, vertex in enumerate(known):
        near = among[[vertex]].indices
        if len(near) < _GROUP - 1:
            near = np.append(near, rng.permutation((both[[vertex]] @ among).indices))
        else:
            near = rng.permutation(near)
        rows.update(dict.fromkeys([row, *near[: _GROUP - 1].tolist()]))
        if len(rows) >= _CORE:
            break
    return np.array(list(rows))
