"""Learn from hidden edges how much each score counts.

One model ranks a sender's receivers, popular ones among them, and an edge above its reverse. It is
blind to how many pairs are like a given one, so its best pairs of the whole graph are mostly false.
A second model has the chance of an edge among all pairs, and lifts those that are likely outright.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from ..._utils.progress import Tick
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._features import Features
from ..vertices._graph_kernels import damp
from ._logistic import Logistic
from ._scores import Graph, Scores
from ._trials import Kind, Trial, count_rounds, rounds

# The weight of each kind of pair in the first model. A reverse is judged against its own edge.
_WEIGHTS = np.array([1, 3, 1, 1, 1.5])
# From these log-odds on, a chance of about a fifth, the second model rules by this factor. The
# first has a veto, which sets in so steeply as its own odds fall below even.
_LIKELY, _LIFT, _VETO = -1.5, 8, 4
# The constant's column is long, so that the ridge does not hold it back.
_CONSTANT = 10
_FOLDS = 5
# The scores know something if they beat chance by so many standard errors. A random graph gets two
# or three, since its chance triangles are in the fit and in the held-out folds alike.
_SURE = 7
_BATCH = 2**17


@stored
@dataclass(frozen=True, eq=False)
class LinkFit:
    """A model of the missing edges of a graph."""

    graph: Graph
    #: A column for each model. It has a row for each score; and last, a constant.
    coefficients: Array
    auc: float
    direction: float
    contributions: dict[str, float]

    @cached_property
    def scores(self) -> Scores:
        return Scores(self.graph, self.graph.weights)

    def distinct(self, pairs: Array) -> tuple[Array, Array]:
        """Return each pair once, and the place of each given one. Undirected ones ascend."""
        size, ends = (
            self.graph.weights.shape[0],
            pairs if self.graph.is_directed else np.sort(pairs),
        )
        keys, places = np.unique(ends @ [size, 1], return_inverse=True)
        return np.column_stack(np.divmod(keys, size)), places

    def rate(self, pairs: Array, tick: Tick) -> Array:
        both = pairs if self.graph.is_directed else np.vstack([pairs, pairs[:, ::-1]])
        found, order = np.empty(len(both)), np.argsort(both[:, 0], kind="stable")
        for start in range(0, len(both), _BATCH):
            batch = order[start : start + _BATCH]
            table = self.scores.at(both[batch])[1]
            rank, odds = (table @ self.coefficients[:-1] + self.coefficients[-1]).T
            found[batch] = rank + _LIFT * (odds - _LIKELY).clip(min=0) * expit(_VETO * rank)
            tick(len(batch) / len(both))
        return found if self.graph.is_directed else found.reshape(2, -1).mean(axis=0)


def fit_links(W: sparse.csr_array, features: Features | None, tick: Tick) -> LinkFit:
    """`W` has no loops, and positive weights whose median is 1."""
    graph = Graph.of(sparse.csr_array(damp(W) / math.log(2)), features)
    names, table, (pairs, kinds, owners, rates) = _score_trials(graph, tick)
    means, spreads = table.mean(axis=0, dtype=float), table.std(axis=0, dtype=float)
    spreads[spreads < 1e-4] = np.inf  # only rounding makes these vary
    table -= means
    table /= spreads
    table = np.column_stack([table, np.full(len(table), _CONSTANT, table.dtype)])
    signs = np.where(kinds == Kind.HIDDEN, 1, -1).astype(table.dtype)
    rows = signs[:, np.newaxis] * table
    rows[kinds == Kind.REVERSED] += table[owners[kinds == Kind.REVERSED]]

    ranked, drawn = kinds <= Kind.ANY, (kinds == Kind.HIDDEN) | (kinds >= Kind.ANY)
    ranking = Logistic(rows[ranked], _WEIGHTS[kinds[ranked]], np.zeros(ranked.sum()))
    # The offset undoes the uneven draw, as in a case-control study (Prentice and Pyke, 1979).
    chance = Logistic(rows[drawn], np.ones(drawn.sum()), (-signs * np.log(rates))[drawn])
    coefficients = np.column_stack([ranking.fit(), chance.fit()])

    # By sender, since a small graph's absent pairs are drawn again and again.
    folds = np.where(kinds == Kind.REVERSED, pairs[:, 1], pairs[:, 0]) % _FOLDS
    table *= ranking.without_each(folds[ranked], _FOLDS, coefficients[:, 0]).astype(table.dtype)[
        folds
    ]
    auc, direction, is_informed = _judge(table.sum(axis=1), kinds, owners)
    slopes = coefficients[:-1] / spreads[:, np.newaxis]
    return LinkFit(
        graph,
        np.vstack([slopes, _CONSTANT * coefficients[-1] - means @ slopes]),
        auc,
        direction,
        _shares(names, table, kinds) if is_informed else {},
    )


def _score_trials(graph: Graph, tick: Tick) -> tuple[list[str], Array, Trial]:
    tables, trials = list[Array](), list[Trial]()
    n_rounds = count_rounds(graph.weights, is_directed=graph.is_directed)
    for seen, trial in rounds(graph.weights, is_directed=graph.is_directed):
        names, table = Scores(graph, seen).at(trial.pairs)
        trials.append(trial._replace(owners=trial.owners + sum(map(len, tables))))
        tables.append(table)
        tick(1 / (n_rounds + 1))
    return names, np.vstack(tables), Trial(*map(np.concatenate, zip(*trials, strict=True)))


def _judge(held_out: Array, kinds: Array, owners: Array) -> tuple[float, float, bool]:
    """How often an edge beats a pair from its sender, and its reverse; and if not by luck."""
    wins = (1 + np.sign(held_out[owners] - held_out)) / 2
    auc, direction = (
        float(wins[kinds == kind].mean()) if (kinds == kind).any() else math.nan
        for kind in (Kind.TO_ANY, Kind.REVERSED)
    )
    # By chance, the number of its rivals that an edge beats is uniform.
    counts = np.unique(owners[kinds == Kind.TO_ANY], return_counts=True)[1]
    deviation = math.sqrt(np.sum(counts * (counts + 2)) / 12) / max(1, counts.sum())
    return auc, direction, auc > 0.5 + _SURE * deviation


def _shares(names: list[str], parts: Array, kinds: Array) -> dict[str, float]:
    """Each kind of score's share of the lead that hidden edges have over their senders' others."""
    leads = parts[kinds == Kind.HIDDEN].mean(axis=0) - parts[kinds == Kind.TO_ANY].mean(axis=0)
    distinct, groups = np.unique(names, return_inverse=True)
    totals = np.bincount(groups, leads[:-1]).clip(min=0)
    shares = totals / totals.sum()
    return {str(distinct[k]): float(shares[k]) for k in np.argsort(-shares, kind="stable")}
