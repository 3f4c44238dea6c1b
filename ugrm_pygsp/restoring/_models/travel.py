"""A sparse lagged model, in which values travel along the edges and against them.

    x[t] = F0 x[t] + F1 x[t - 1] + F2 x[t - 2] + shock[t],    reading = x + noise

Each F is ``a I + b A + c A'`` for the normalised weights A: a UGRM, and a term against the edges.
Further terms add up what flows in, as a river does, or match stations of unlike size. F0 is used
only where the graph has no cycle. A shock is partly the mean of its neighbours' shocks. Arrays
are stations x steps, and centred.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, optimize, sparse
from scipy.sparse import csgraph

from ..._linalg.operator import normalise_rows
from ..._utils.storage import stored
from ..._utils.typing import Array

#: Fewer steps than this show no dynamics.
LEAST_STEPS = 12

LAGS = 2
# Stations of unlike size differ in spread by more than this.
_UNLIKE = 4
_MOST_COUPLING = 0.9
# Noise may account for this share of the weakest direction in the regressors, at most.
_MOST_NOISE = 0.95
# The size of the shocks drifts over this many steps.
_DRIFT_WIDTH = 4


@stored
class Term(NamedTuple):
    direction: str
    matrix: sparse.csr_array
    lag: int


def terms_of(A: sparse.csr_array, spreads: Array) -> list[Term]:
    """List what a station's value may be made of. The first term is that value itself."""
    identity = sparse.eye_array(len(spreads), format="csr")
    matrices = [("stay", identity)]
    if A.nnz:
        means = [("along", normalise_rows(A)), ("against", normalise_rows(A.T))]
        matrices += means
        if (sums := A.sum(axis=1)).max() > 1.01 * sums[sums > 0].min():
            matrices.append(("along", A))
        if np.quantile(spreads, 0.9) > _UNLIKE * np.quantile(spreads, 0.1):
            up, down = sparse.diags_array(spreads), sparse.diags_array(1 / spreads)
            matrices += [(direction, up @ matrix @ down) for direction, matrix in means]
    terms = [Term("stay", identity, 0)]
    # Without a cycle, the same step's upstream values are plain regressors.
    if csgraph.connected_components(A, connection="strong")[0] == len(spreads):
        terms += [Term(direction, m, 0) for direction, m in matrices if direction == "along"]
    return terms + [Term(d, matrix, lag) for lag in range(1, LAGS + 1) for d, matrix in matrices]


@stored
@dataclass(frozen=True, eq=False)
class Travel:
    terms: list[Term]
    #: The shocks are the sum of the terms with these weights; the first is 1.
    weights: Array
    #: The mean over each station's neighbours, and the share of it that a shock contains.
    blend: sparse.csr_array
    coupling: float
    #: The size of the shocks at each station, and its drift in time.
    sizes: Array
    drift: Array
    #: Each station's spread, which stands in for the shocks of the first steps.
    spreads: Array

    @classmethod
    def start(cls, A: sparse.csr_array, data: Array, spreads: Array) -> Travel:
        """A model without dynamics, from which `refit` goes on."""
        terms = terms_of(A, spreads)
        return cls(
            terms=terms,
            weights=np.eye(len(terms))[0],
            blend=normalise_rows(A + A.T),
            coupling=0.0,
            sizes=spreads,
            drift=np.ones(data.shape[1]),
            spreads=spreads,
        )

    def refit(self, data: Array, noise: Array) -> Travel:
        """Maximise the likelihood of complete data, less what each station's `noise` adds."""
        features, by_noise = self._features(data, noise, self.terms)
        gram = features @ features.T
        corrected = gram - _admissible_share(gram, by_noise) * by_noise
        weights = _select_terms(corrected, gram, features.shape[1])
        return replace(self, weights=weights)._refit_shocks(data, noise)

    def noise_level(self, data: Array, pattern: Array) -> float:
        """The multiple of `pattern` that is noise, by the first-order model.

        White noise weakens a regression on the last step, but not one that takes older steps as
        instruments. The level is the one whose correction makes the two agree.
        """
        first = [term for term in self.terms if term.lag <= 1]
        features, by_noise = self._features(data, pattern, first, start=3)
        n_first, forecast = len(first), data
        for lag in (2, 3):  # what older steps forecast for the last one says most about it
            forecast = -self.filters[1] @ forecast
            older = [term._replace(lag=lag) for term in first if term.lag == 1]
            features = np.vstack(
                [features, self._features(forecast, 0 * pattern, older, start=3)[0]]
            )
        gram, by_noise = features @ features.T, np.pad(by_noise, (0, len(features) - n_first))
        block = np.ix_(range(n_first), range(n_first))
        instruments = np.linalg.pinv(gram[1:, 1:], rcond=1e-9, hermitian=True)

        def disagreement(variance: float) -> float:
            moments = (gram - variance * by_noise)[1:, :n_first]
            weights = _regress(moments.T @ instruments @ moments)
            misses = moments @ weights
            return misses @ instruments @ misses / (weights @ gram[block] @ weights + 1e-300)

        most = _admissible_share(gram[block], by_noise[block], math.inf)
        levels = math.sqrt(most) * np.linspace(0, 1, 51)
        deviances = features.shape[1] * np.array([disagreement(level**2) for level in levels])
        # A mean and not the best, since faint noise is hard to tell from none.
        return float(np.average(levels, weights=np.exp((deviances.min() - deviances) / 2)))

    def summary(self) -> dict[str, float]:
        """How much of a typical value stays, comes along the edges, and comes against them.

        The first two make a UGRM, whose angle is given too.
        """
        shares = dict.fromkeys(("stay", "along", "against"), 0.0)
        for term, weight in zip(self.terms[1:], self.weights[1:], strict=True):
            sums = term.matrix @ self.spreads / self.spreads
            shares[term.direction] -= float(weight * np.median(sums[sums > 0]))
        return shares | {"angle": math.degrees(math.atan2(shares["along"], shares["stay"]))}

    def over(self, n_steps: int) -> Travel:
        """The model for another record, whose drift is not known."""
        return replace(self, drift=np.ones(n_steps))

    @cached_property
    def filters(self) -> list[sparse.csr_array]:
        """The matrix that each lag contributes to the shocks."""
        filters = [sparse.csr_array(self.blend.shape) for _ in range(LAGS + 1)]
        for term, weight in zip(self.terms, self.weights, strict=True):
            if weight:
                filters[term.lag] = filters[term.lag] + weight * term.matrix
        return filters

    @cached_property
    def mixer(self) -> sparse.csr_array:
        """Makes the scaled shocks of one step white."""
        return sparse.eye_array(len(self.sizes), format="csr") - self.coupling * self.blend

    def shocks(self, data: Array) -> Array:
        total = self.filters[0] @ data
        for lag, matrix in enumerate(self.filters[1:], start=1):
            total[:, lag:] += (matrix @ data)[:, :-lag]
        return total

    def _features(
        self, data: Array, noise: Array, terms: list[Term], start: int = LAGS
    ) -> tuple[Array, Array]:
        """Return each whitened term as a row, and what noise adds to the rows' products."""
        n_steps = data.shape[1]
        whitener = self.mixer @ sparse.diags_array(1 / self.sizes)
        drift = self.drift[start:]
        features = np.empty((len(terms), len(data), n_steps - start))
        for row, (_, matrix, lag) in zip(features, terms, strict=True):
            row[:] = (whitener @ (matrix @ data))[:, start - lag : n_steps - lag] / drift
        by_noise = np.zeros((len(terms),) * 2)
        if noise.any():
            effects = [whitener @ term.matrix @ sparse.diags_array(noise) for term in terms]
            for i, j in zip(*np.tril_indices(len(terms)), strict=True):
                if terms[i].lag == terms[j].lag:
                    by_noise[i, j] = by_noise[j, i] = (effects[i] * effects[j]).sum()
        return features.reshape(len(terms), -1), by_noise * np.sum(drift**-2.0)

    def _refit_shocks(self, data: Array, noise: Array) -> Travel:
        shocks = self.shocks(data)[:, LAGS:]
        total = np.mean((shocks / self.drift[LAGS:]) ** 2, axis=1) + 1e-10 * self.spreads**2
        noisy = sum(f.power(2) @ noise**2 for f in self.filters) * np.mean(self.drift**-2.0)
        variances = np.maximum(total - noisy, 0.02 * total)
        uncertainty = 4 / shocks.shape[1] * np.mean(total / variances) ** 2
        sizes = np.exp(_shrink_to_mean(np.log(variances), uncertainty) / 2)
        if noise.any():  # the rest is too faint to be told through noise
            return replace(self, sizes=sizes)
        scaled = shocks / sizes[:, np.newaxis]
        coupling = _coupling(scaled / self.drift[LAGS:], self.blend)
        white = scaled - coupling * (self.blend @ scaled)
        energy = ndimage.gaussian_filter1d(np.sum(white**2, axis=0), _DRIFT_WIDTH)
        typical = np.median(energy) / len(white) + 1e-12
        energy = (energy + typical) / (len(white) + 1)
        logs = _shrink_to_mean(np.log(energy), 2 / (3 * _DRIFT_WIDTH * len(white)))
        drift = np.pad(np.exp((logs - logs.mean()) / 2), (LAGS, 0), mode="edge")
        sizes *= np.sqrt(np.mean((white / drift[LAGS:]) ** 2) + 1e-12)
        return replace(self, sizes=sizes, coupling=coupling, drift=drift)


def _admissible_share(gram: Array, by_noise: Array, wanted: float = 1) -> float:
    """The largest multiple of `by_noise`, up to `wanted`, that leaves `gram` positive."""
    if not (by_noise.any() and gram[0, 0]):  # no noise, or no station that varies
        return 0.0
    ridge = 1e-9 * np.diag(gram.diagonal() + gram.trace() * 1e-9 + 1e-300)
    return min(wanted, _MOST_NOISE / linalg.eigvalsh(by_noise, gram + ridge)[-1])


def _regress(gram: Array, kept: list[int] | None = None) -> Array:
    """Return the weights, the first of them 1, that minimise ``w @ gram @ w``."""
    kept = list(range(1, len(gram))) if kept is None else kept
    system, weights = gram[np.ix_(kept, kept)], np.eye(len(gram))[0]
    ridge = np.diag(1e-8 * system.diagonal() + 1e-12)
    weights[kept] = -np.linalg.solve(system + ridge, gram[kept, 0])
    return weights


def _select_terms(corrected: Array, gram: Array, count: int) -> Array:
    """Add terms while each earns its place by the Bayesian information criterion."""

    def misfit(kept: list[int]) -> float:
        weights = _regress(corrected, kept)
        return max(weights @ corrected @ weights, 1e-12 * gram[0, 0], 1e-300)

    kept: list[int] = []
    while rest := [term for term in range(1, len(gram)) if term not in kept]:
        best = min(rest, key=lambda term: misfit([*kept, term]))
        weights = _regress(corrected, [*kept, best])
        # Noise makes the corrected misfit less certain, by the square of this ratio.
        ratio = max(1, weights @ gram @ weights / misfit([*kept, best]))
        if count * math.log(misfit(kept) / misfit([*kept, best])) < ratio**2 * math.log(count):
            break
        kept.append(best)
    return _regress(corrected, kept)


def _coupling(shocks: Array, blend: sparse.csr_array) -> float:
    """The share of the neighbours' mean whose removal leaves neighbours uncorrelated."""
    once = blend @ shocks
    twice = blend @ once
    a, b, c = (
        np.vdot(shocks, once),
        np.vdot(shocks, twice) + np.vdot(once, once),
        np.vdot(once, twice),
    )

    def correlation(share: float) -> float:
        return a - b * share + c * share**2

    if correlation(0) <= 0:
        return 0.0
    lowest = min(_MOST_COUPLING, b / (2 * c)) if b > 0 and c > 0 else _MOST_COUPLING
    return lowest if correlation(lowest) >= 0 else optimize.brentq(correlation, 0, lowest)


def _shrink_to_mean(values: Array, uncertainty: float) -> Array:
    """Remove the share of the values' variance that their `uncertainty` accounts for."""
    kept = max(0, 1 - uncertainty / max(values.var(), 1e-12))
    return values.mean() + kept * (values - values.mean())
