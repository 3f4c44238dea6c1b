"""Weigh the kernels on some of the known vertices, and tell what that has found."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._linalg.operator import absolute_undirected
from ..._utils.typing import Array
from .._network import Network
from ._marginal_likelihood import (
    leave_one_out,
    leave_out_of_weights,
    log_likelihood,
    precision,
    stack,
    weigh_kernels,
)

#: The kernels are weighed on so many known vertices, in groups of neighbours.
CORE, _GROUP = 500, 5
# A kernel's size is judged on at least so many vertices, known or not.
_SAMPLE = 200
_FREE_SLOPE = 1000.0
_NOISES = np.array([1e-5, 0.001, 0.02, 0.2, 1.0])
# A kernel is dropped below this share of the noise, and a model below this share of the stack.
_NEGLIGIBLE_KERNEL, _NEGLIGIBLE_MODEL = 0.01, 0.03
# Updates also drop a kernel below this share of the sum's, and a model below this of the leader's.
_MINOR_KERNEL, _MINOR_MODEL = 0.02, 0.15
_FOLDS = 5

Tick = Callable[[], object]


class Core(NamedTuple):
    """The kernels among some `rows` of the `known` vertices, each over its size."""

    network: Network
    known: Array
    rows: Array
    blocks: Array
    #: The variance of each term, by its name.
    sizes: dict[str, float]

    @classmethod
    def of(cls, network: Network, known: Array, tick: Tick = lambda: None) -> Core:
        rows = _groups_of_neighbours(network.W, known)
        count, sizes = len(rows), dict.fromkeys(network.terms, 1.0)
        others = np.setdiff1d(np.arange(network.size), known[rows])[: max(0, _SAMPLE - count)]
        blocks = np.zeros((len(sizes), count, count))
        for number, term in enumerate(network.terms.values()):
            block = term.kernel.block(np.append(known[rows], others))
            # A kernel that is the same everywhere tells nothing, and its rounding must not either.
            if (size := block.diagonal().mean() - block.mean()) > 1e-9 * abs(block.mean()):
                blocks[number], sizes[term.name] = block[:count, :count] / size, float(size)
            tick()
        return cls(network, known, rows, blocks, sizes)


class Weighing(NamedTuple):
    """Models of the core's `values`: the sum of all kernels first, and then single ones."""

    core: Core
    values: Array
    #: These have a row for each model.
    weights: Array
    noises: Array
    held_out: Array
    shares: Array
    #: The log-likelihoods of the single ones.
    likelihoods: Array

    @classmethod
    def of(cls, core: Core, values: Array) -> Weighing:
        """`values` has a row for each known vertex, and mean 0 and variance near 1."""
        values, blocks, terms = values[core.rows], core.blocks, core.network.terms.values()
        is_trend = np.array([term.is_trend for term in terms], bool)
        summed, is_summed = np.zeros(len(terms)), blocks.any(axis=(1, 2)) & ~is_trend
        summed[is_summed], noise = weigh_kernels(blocks[is_summed], values)
        summed *= summed > _NEGLIGIBLE_KERNEL * noise
        models = [(summed, noise, leave_one_out(np.tensordot(summed, blocks, 1), noise, values)[1])]
        for term, block, alone in zip(terms, blocks, np.eye(len(terms)), strict=True):
            if term.stands_alone and block.any():
                options = [alone]
                if term.takes_trends and is_trend.any():
                    options.append(alone + _FREE_SLOPE * is_trend)
                models.append(_best_of(options, _NOISES, blocks, values))
        weights, noises, held_out = map(np.array, zip(*models, strict=True))
        likelihoods = np.array([_likelihood(single, blocks, values) for single in weights[1:]])
        shares = stack(held_out, values, likelihoods)
        shares[1:] *= shares[1:] > _NEGLIGIBLE_MODEL
        return cls(core, values, weights, noises, held_out, shares / shares.sum(), likelihoods)

    @property
    def is_kept(self) -> Array:
        return np.append(True, self.shares[1:] > 0)

    def precision(self, model: int = 0) -> Array:
        return precision(np.tensordot(self.weights[model], self.core.blocks, 1), self.noises[model])

    def unshrunk(self) -> tuple[dict[str, float], float]:
        """The sum's weights and noise without their prior, by one step of MacKay's fixed point.

        The prior halves the weight of a single slope, and props up those of idle kernels. That
        hardly matters to the mean, but much to the size of the errors.
        """
        inverse = self.precision()
        dual = inverse @ self.values
        found = dual @ dual.T / dual.shape[1]
        blocks = self.core.blocks
        growth = np.tensordot(blocks, found) / np.tensordot(blocks, inverse).clip(min=1e-12)
        weights = dict(
            zip(self.core.sizes, (self.weights[0] * growth.clip(min=0)).tolist(), strict=True)
        )
        return weights, float(self.noises[0] * found.trace() / inverse.trace())

    def leak(self) -> float:
        """The share of its miss that a held-out vertex hides, by its say in the weights."""
        held_out, values = self.held_out.copy(), self.values
        held_out[0] = leave_out_of_weights(
            self.core.blocks, self.weights[0], self.noises[0], values
        )
        misses, folds = values.copy(), np.arange(len(values)) % _FOLDS
        for fold in np.unique(folds):
            shares = stack(held_out[:, folds != fold], values[folds != fold], self.likelihoods)
            misses[folds == fold] -= np.tensordot(shares, held_out[:, folds == fold], 1)
        flattered = values - np.tensordot(self.shares, self.held_out, 1)
        # Misses count by their sizes, and not their squares, so that no single one decides.
        ratio = np.linalg.norm(flattered, axis=1).sum() / np.linalg.norm(misses, axis=1).sum()
        return float(max(0, 1 - ratio)) * len(values) / len(self.core.known)

    def explain(self) -> Array:
        """How much of the values each model predicts by each kernel at held-out vertices.

        A held-out prediction is a sum over the kernels, and so is its covariance with the values.
        """
        parts = np.zeros(self.weights.shape)
        for model in np.flatnonzero(self.is_kept).tolist():
            inverse = self.precision(model)
            dual = inverse @ self.values
            misses = dual / inverse.diagonal()[:, np.newaxis]
            for term in np.flatnonzero(self.weights[model]):
                block = self.weights[model, term] * self.core.blocks[term]
                held_out = block @ dual - np.sum(block * inverse, axis=1, keepdims=True) * misses
                parts[model, term] = np.vdot(held_out, self.values - self.values.mean(axis=0))
        return parts

    def lean(self, parts: Array) -> Weighing:
        """Without the models, and the kernels of the sum, that add little but time."""
        weights, noises, held_out = self.weights.copy(), self.noises.copy(), self.held_out.copy()
        is_minor = np.abs(parts[0]) < _MINOR_KERNEL * np.abs(parts[0]).sum()
        # What those kernels stood for may be noise to the others.
        options = noises[0] + weights[0, is_minor].sum() * np.array([0, 0.1, 1])
        fit = _best_of([weights[0] * ~is_minor], options, self.core.blocks, self.values)
        before, after = (np.sum((x - self.values) ** 2) for x in (held_out[0], fit[2]))
        # Each weight that is fitted flatters the error by about one vertex's part.
        flattery = np.count_nonzero(weights[0, is_minor]) / len(self.values)
        if after < (1 + _MINOR_KERNEL + flattery) * before:
            weights[0], noises[0], held_out[0] = fit
        shares = self.shares * (self.shares > _MINOR_MODEL * self.shares.max())
        shares /= shares.sum()
        return self._replace(weights=weights, noises=noises, held_out=held_out, shares=shares)


def _summed(weights: Array, blocks: Array) -> Array:
    return np.tensordot(weights[weights > 0], blocks[weights > 0], 1)


def _best_of(
    options: list[Array], noises: Array, blocks: Array, values: Array
) -> tuple[Array, float, Array]:
    """The weights and the noise that predict left-out vertices best, and those predictions."""
    fits = []
    for weights in options:
        block = _summed(weights, blocks)
        fits += [(weights, noise, leave_one_out(block, noise, values)[1]) for noise in noises]
    return min(fits, key=lambda fit: np.linalg.norm(fit[2] - values, axis=1).sum())


def _likelihood(weights: Array, blocks: Array, values: Array) -> float:
    block = _summed(weights, blocks)
    return max(log_likelihood(block, noise, values) for noise in _NOISES)


def _groups_of_neighbours(W: sparse.csr_array, known: Array) -> Array:
    """Rows of `known` to weigh the kernels on; in groups, to show if neighbours agree."""
    if len(known) <= CORE:
        return np.arange(len(known))
    both = absolute_undirected(W)
    among, rng = both[:, known], np.random.default_rng(0)
    rows: dict[int, None] = {}
    for row, vertex in enumerate(known):
        near = among[[vertex]].indices
        if len(near) < _GROUP - 1:
            near = np.append(near, rng.permutation((both[[vertex]] @ among).indices))
        else:
            near = rng.permutation(near)
        rows.update(dict.fromkeys([row, *near[: _GROUP - 1].tolist()]))
        if len(rows) >= CORE:
            break
    return np.array(list(rows))
