"""Stack the scores of vertex pairs by two logistic regressions, trained on held-out edges.

The ranking model orders the targets of one source, and an edge above its reverse. Its negatives are
not weighted by how common such pairs are, so its best pairs of the whole graph are mostly false.
The probability model estimates the probability p of an edge among all pairs. With r for the ranking
model's output, the final score is r + 8 max(logit(p) + 1.5, 0) sigmoid(4 r).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from ..._utils.progress import Tick
from ..._utils.storage import stored
from ..._utils.typing import Array
from ._logistic import LogisticProblem
from ._sampling import NegativeSampler, Sample, holdout_rounds
from ._scores import CONTRIBUTION_KEYS, LinkGraph, PairScores

# The ranking model's sample weight for each `NegativeSampler` up to UNIFORM. Empirical.
_SAMPLE_WEIGHTS = np.array([1, 3, 1, 1, 1.5])
# The three numbers of the final score, all empirical. The probability model adds a boost from
# p = 0.18 on, and the sigmoid gate removes it from pairs that the ranking model rejects.
_BOOST_THRESHOLD, _BOOST, _GATE_STEEPNESS = -1.5, 8, 4
# The value in the intercept's column. At 10, the intercept gets a hundredth of the ridge penalty.
_INTERCEPT_SCALING = 10


@stored
@dataclass(frozen=True, eq=False)
class LinkFit:
    """A fitted model of the missing edges of a graph. `Links` describes its last three fields."""

    graph: LinkGraph
    #: By the name of a score: its coefficients in the ranking model and in the probability model.
    coefficients: dict[str, Array]
    intercepts: Array
    auc: float
    direction: float
    contributions: dict[str, float]

    @cached_property
    def scores(self) -> PairScores:
        return PairScores(self.graph, self.graph.weights)

    def unique_pairs(self, pairs: Array) -> tuple[Array, Array]:
        """Return the unique pairs, with i <= j if undirected; and each given pair's row in them."""
        size = self.graph.weights.shape[0]
        pairs = pairs if self.graph.is_directed else np.sort(pairs)
        keys, inverse = np.unique(pairs @ [size, 1], return_inverse=True)
        return np.column_stack(np.divmod(keys, size)), inverse

    def predict(self, pairs: Array, tick: Tick, batch_size: int = 2**17) -> Array:
        """Return each pair's final score; on an undirected graph, the mean over both directions."""
        directed = pairs if self.graph.is_directed else np.vstack([pairs, pairs[:, ::-1]])
        final, order = np.empty(len(directed)), np.argsort(directed[:, 0], kind="stable")
        for start in range(0, len(directed), batch_size):
            batch = order[start : start + batch_size]
            ranking, logit = self._decision_function(directed[batch]).T
            boost = _BOOST * (logit - _BOOST_THRESHOLD).clip(min=0)
            final[batch] = ranking + boost * expit(_GATE_STEEPNESS * ranking)
            tick(len(batch) / len(directed))
        return final if self.graph.is_directed else final.reshape(2, -1).mean(axis=0)

    def _decision_function(self, pairs: Array) -> Array:
        """Return a column for each model. A score without coefficients has no weight."""
        scores = self.scores.at(pairs)
        if unknown := [name for name in self.coefficients if name not in scores]:
            raise ValueError(
                f"This model uses the score {unknown[0]!r}, which this release of ugrm_pygsp does "
                "not compute. Use the release that stored it, or run predict_links again."
            )
        X = np.column_stack([scores[name] for name in self.coefficients])
        return X @ np.array(list(self.coefficients.values())) + self.intercepts


def fit_links(graph: LinkGraph, rng: np.random.Generator, tick: Tick) -> LinkFit:
    """Fit both models, and evaluate the ranking model by approximate cross-validation."""
    names, X, (pairs, samplers, positive_index, rates) = _training_set(graph, rng, tick)
    mean, std = X.mean(axis=0, dtype=float), X.std(axis=0, dtype=float)
    std[std < 1e-4] = np.inf  # only rounding makes these vary
    X -= mean
    X /= std
    X = np.column_stack([X, np.full(len(X), _INTERCEPT_SCALING, X.dtype)])
    is_positive = samplers == NegativeSampler.POSITIVE
    is_reversed = samplers == NegativeSampler.REVERSED
    y = np.where(is_positive, 1, -1).astype(X.dtype)
    rows = y[:, np.newaxis] * X
    # A reverse has a pairwise loss: its margin is its own positive's score minus its score.
    rows[is_reversed] += X[positive_index[is_reversed]]

    ranked = samplers <= NegativeSampler.UNIFORM
    weights = _SAMPLE_WEIGHTS[samplers[ranked]]
    ranking = LogisticProblem(rows[ranked], weights, np.zeros(len(weights)))
    # The offset corrects for the sampling rates, as in a case-control study (Prentice and Pyke,
    # 1979). Only the negatives whose rates are known take part.
    is_same_side = samplers == NegativeSampler.SAME_SIDE_TARGET
    rated = is_positive | ((samplers >= NegativeSampler.UNIFORM) & ~is_same_side)
    probability = LogisticProblem(rows[rated], np.ones(rated.sum()), (-y * np.log(rates))[rated])
    fitted = np.column_stack([ranking.fit(), probability.fit()])
    unscaled = fitted[:-1] / std[:, np.newaxis]
    coefficients = dict(zip(names, unscaled, strict=True))
    intercepts = _INTERCEPT_SCALING * fitted[-1] - mean @ unscaled

    folds, left_out = _vertex_disjoint_folds(pairs[positive_index])
    by_fold = ranking.approximate_cv_coefficients(folds[ranked], left_out, fitted[:, 0])
    X *= by_fold.astype(X.dtype)[folds]  # now each score's term in the held-out prediction
    is_tested = is_same_side if is_same_side.any() else samplers == NegativeSampler.UNIFORM_TARGET
    auc, direction, is_significant = _evaluate(
        X.sum(axis=1), positive_index, is_tested, is_reversed
    )
    contributions = _contributions(names, X[is_positive], X[is_tested]) if is_significant else {}
    return LinkFit(graph, coefficients, intercepts, auc, direction, contributions)


def _training_set(
    graph: LinkGraph, rng: np.random.Generator, tick: Tick
) -> tuple[list[str], Array, Sample]:
    """Return the scores' names, the design matrix and the training pairs of all rounds together."""
    blocks, samples = list[Array](), list[Sample]()
    for observed, sample in holdout_rounds(graph.weights, rng, tick):
        scores, n_rows = PairScores(graph, observed).at(sample.pairs), sum(map(len, blocks))
        samples.append(sample._replace(positive_index=sample.positive_index + n_rows))
        blocks.append(np.column_stack(list(scores.values())))
    return list(scores), np.vstack(blocks), Sample(*map(np.concatenate, zip(*samples, strict=True)))


def _vertex_disjoint_folds(edges: Array, n_groups: int = 16) -> tuple[Array, Array]:
    """Return each edge's fold, and for each fold a mask of the folds that share vertices with it.

    Two edges with a common end are in each other's scores. A model that is trained on one and
    tested on the other would get credit for chance patterns, such as a random graph's triangles.
    So the vertices are split into groups, and a fold holds the edges between two of the groups.
    """
    ends = np.sort(edges % n_groups)
    keys, folds = np.unique(ends @ [n_groups, 1], return_inverse=True)
    has_group = np.eye(n_groups, dtype=bool)[np.array(np.divmod(keys, n_groups))].any(axis=0)
    return folds, has_group @ has_group.T


def _evaluate(
    scores: Array, positive_index: Array, is_tested: Array, is_reversed: Array
) -> tuple[float, float, bool]:
    """Return `Links.auc`, `Links.direction`, and whether the AUC is significantly above 1/2."""
    wins = (1 + np.sign(scores[positive_index] - scores)) / 2
    auc, direction = (
        float(wins[chosen].mean()) if chosen.any() else math.nan
        for chosen in (is_tested, is_reversed)
    )
    # Under the null hypothesis, a positive's wins over its n negatives are uniform on 0, ..., n.
    n = np.unique(positive_index[is_tested], return_counts=True)[1]
    standard_error = math.sqrt(np.sum(n * (n + 2)) / 12) / max(1, n.sum())
    # The threshold is high because a random graph can reach several standard errors: the wins are
    # not independent, since the positives share their graph and their negatives.
    return auc, direction, auc > 0.5 + 6 * standard_error


def _contributions(names: list[str], positives: Array, negatives: Array) -> dict[str, float]:
    """Split the mean difference of the positives' and the negatives' terms by group of scores.

    A group whose part is negative gets 0, and the fractions sum to 1.
    """
    keys = [CONTRIBUTION_KEYS[name.partition(":")[0]] for name in names]
    groups, inverse = np.unique(keys, return_inverse=True)
    totals = np.bincount(inverse, (positives.mean(axis=0) - negatives.mean(axis=0))[:-1]).clip(
        min=0
    )
    fractions = totals / totals.sum()
    return {str(groups[k]): float(fractions[k]) for k in np.argsort(-fractions, kind="stable")}
