"""A sparse vector autoregression (VAR) whose matrices are built from the graph: the travel model.

    x[t] = F0 x[t] + F1 x[t - 1] + F2 x[t - 2] + innovation[t],    observation = x + noise

Each F is ``a I + b A + c A'``, with A and A' normalised by rows: a UGRM, plus a term against the
edges. Optional terms use the unnormalised A, for flows that add up as in a river, and rescale
between stations of very different variance. F0 is used only on an acyclic graph. Across stations,
the innovations follow a simultaneous autoregression. Arrays are stations x steps, and centred.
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

#: The minimum number of steps from which temporal dynamics are estimated.
MIN_VAR_STEPS = 12

#: The order of the VAR. Two lags can represent oscillation and delays between whole steps.
N_LAGS = 2
# Bounds the spatial autoregression away from 1, where it is singular.
_MAX_COUPLING = 0.9
# The standard deviation, in steps, of the Gaussian window over which volatility is estimated.
_VOLATILITY_WIDTH = 4


@stored
class Term(NamedTuple):
    """The regressor ``matrix @ x[t - lag]``. `direction` is "stay", "along" or "against"."""

    direction: str
    matrix: sparse.csr_array
    lag: int


def _candidate_terms(A: sparse.csr_array, stds: Array) -> list[Term]:
    """Return the response x[t], followed by the candidate regressors."""
    identity = sparse.eye_array(len(stds), format="csr")
    matrices = [("stay", identity)]
    if A.nnz:
        means = [("along", normalise_rows(A)), ("against", normalise_rows(A.T))]
        matrices += means
        if (sums := A.sum(axis=1)).max() > 1.01 * sums[sums > 0].min():
            matrices.append(("along", A))
        # Stations of very different variance also get terms that act on standardised values.
        if np.quantile(stds, 0.9) > 4 * np.quantile(stds, 0.1):
            up, down = sparse.diags_array(stds), sparse.diags_array(1 / stds)
            matrices += [(direction, up @ matrix @ down) for direction, matrix in means]
    terms = [Term("stay", identity, 0)]
    # On an acyclic graph, upstream values of the same step are valid regressors.
    if csgraph.connected_components(A, connection="strong")[0] == len(stds):
        terms += [Term(direction, m, 0) for direction, m in matrices if direction == "along"]
    return terms + [Term(d, matrix, lag) for lag in range(1, N_LAGS + 1) for d, matrix in matrices]


@stored
@dataclass(frozen=True, eq=False)
class SparseVAR:
    """The parameters of the sparse VAR."""

    terms: list[Term]
    #: The innovations are the sum of the terms with these weights. The first weight is 1.
    weights: Array
    #: The scaled innovations satisfy ``e = coupling * neighbour_weights @ e + white noise``.
    neighbour_weights: sparse.csr_array
    coupling: float
    #: The scale of an innovation is ``innovation_std[station] * volatility[step]``.
    innovation_std: Array
    volatility: Array
    #: Each station's standard deviation, for the first steps, which have no complete past.
    stds: Array

    @classmethod
    def fit(cls, A: sparse.csr_array, data: Array, stds: Array) -> SparseVAR:
        """Fit to complete data without observation noise, starting from a model of white noise."""
        terms = _candidate_terms(A, stds)
        weights, volatility = np.eye(len(terms))[0], np.ones(data.shape[1])
        start = cls(terms, weights, normalise_rows(A + A.T), 0.0, stds, volatility, stds)
        return start.refit(data, 0 * stds)

    def refit(self, data: Array, noise: Array) -> SparseVAR:
        """Fit to complete data by least squares, corrected for errors in the variables.

        `noise` is the standard deviation of the observation noise at each station.
        """
        design, noise_gram = self._design(data, noise, self.terms)
        gram = design @ design.T
        corrected = gram - _max_noise_correction(gram, noise_gram) * noise_gram
        weights = _select_terms(corrected, gram, design.shape[1])
        return replace(self, weights=weights)._refit_innovations(data, noise)

    def noise_level(self, data: Array, pattern: Array) -> float:
        """Estimate the standard deviation of the observation noise, as a multiple of `pattern`.

        White noise attenuates the least-squares fit of a VAR(1), but not a fit that uses older
        steps as instrumental variables. The estimate is the level whose correction makes the two
        agree, by the generalised method of moments.
        """
        first = [term for term in self.terms if term.lag <= 1]
        design, noise_gram = self._design(data, pattern, first, first_step=3)
        n_first, forecast = len(first), data
        # The best instruments for x[t - 1] are its forecasts from older steps.
        for lag in (2, 3):
            forecast = -self.filters[1] @ forecast
            older = [term._replace(lag=lag) for term in first if term.lag == 1]
            added = self._design(forecast, 0 * pattern, older, first_step=3)[0]
            design = np.vstack([design, added])
        gram, noise_gram = design @ design.T, np.pad(noise_gram, (0, len(design) - n_first))
        block = np.ix_(range(n_first), range(n_first))
        instruments = np.linalg.pinv(gram[1:, 1:], rcond=1e-9, hermitian=True)

        def gmm_objective(variance: float) -> float:
            moments = (gram - variance * noise_gram)[1:, :n_first]
            weights = _regress(moments.T @ instruments @ moments)
            residuals = moments @ weights
            return residuals @ instruments @ residuals / (weights @ gram[block] @ weights + 1e-300)

        max_variance = _max_noise_correction(gram[block], noise_gram[block], math.inf)
        levels = math.sqrt(max_variance) * np.linspace(0, 1, 51)
        deviances = design.shape[1] * np.array([gmm_objective(level**2) for level in levels])
        # The likelihood-weighted mean is steadier than the maximum, where weak noise leaves it
        # flat.
        return float(np.average(levels, weights=np.exp((deviances.min() - deviances) / 2)))

    def summary(self) -> dict[str, float]:
        """Return the total coefficient of a station's own past, and along and against the edges.

        "stay" and "along" define a UGRM, whose angle in degrees is returned too.
        """
        totals = dict.fromkeys(("stay", "along", "against"), 0.0)
        for term, weight in zip(self.terms[1:], self.weights[1:], strict=True):
            sums = term.matrix @ self.stds / self.stds
            totals[term.direction] -= float(weight * np.median(sums[sums > 0]))
        return totals | {"angle": math.degrees(math.atan2(totals["along"], totals["stay"]))}

    def with_n_steps(self, n_steps: int) -> SparseVAR:
        """Return the model for another record of `n_steps`, with constant volatility."""
        return replace(self, volatility=np.ones(n_steps))

    @cached_property
    def filters(self) -> list[sparse.csr_array]:
        """The matrices H for which ``innovation[t] = sum(H[lag] @ x[t - lag])``."""
        filters = [sparse.csr_array(self.neighbour_weights.shape) for _ in range(N_LAGS + 1)]
        for term, weight in zip(self.terms, self.weights, strict=True):
            if weight:
                filters[term.lag] = filters[term.lag] + weight * term.matrix
        return filters

    @cached_property
    def decorrelator(self) -> sparse.csr_array:
        """The matrix that whitens the scaled innovations of one step."""
        identity = sparse.eye_array(len(self.stds), format="csr")
        return identity - self.coupling * self.neighbour_weights

    def innovations(self, data: Array) -> Array:
        total = self.filters[0] @ data
        for lag, matrix in enumerate(self.filters[1:], start=1):
            total[:, lag:] += (matrix @ data)[:, :-lag]
        return total

    def _design(
        self, data: Array, noise: Array, terms: list[Term], first_step: int = N_LAGS
    ) -> tuple[Array, Array]:
        """Return the whitened terms as rows, and the expected Gram matrix of the noise in them."""
        n_steps = data.shape[1]
        whitener = self.decorrelator @ sparse.diags_array(1 / self.innovation_std)
        volatility = self.volatility[first_step:]
        design = np.empty((len(terms), len(data), n_steps - first_step))
        for row, (_, matrix, lag) in zip(design, terms, strict=True):
            row[:] = (whitener @ (matrix @ data))[:, first_step - lag : n_steps - lag] / volatility
        noise_gram = np.zeros((len(terms),) * 2)
        if noise.any():
            effects = [whitener @ term.matrix @ sparse.diags_array(noise) for term in terms]
            for i, j in zip(*np.tril_indices(len(terms)), strict=True):
                if terms[i].lag == terms[j].lag:
                    noise_gram[i, j] = noise_gram[j, i] = (effects[i] * effects[j]).sum()
        return design.reshape(len(terms), -1), noise_gram * np.sum(volatility**-2.0)

    def _refit_innovations(self, data: Array, noise: Array) -> SparseVAR:
        """Estimate the innovations' scales, spatial coupling and volatility, for fixed weights."""
        innovations = self.innovations(data)[:, N_LAGS:]
        total = np.mean((innovations / self.volatility[N_LAGS:]) ** 2, axis=1)
        total += 1e-10 * self.stds**2
        noisy = sum(f.power(2) @ noise**2 for f in self.filters) * np.mean(self.volatility**-2.0)
        variances = np.maximum(total - noisy, 0.02 * total)
        sampling_variance = 4 / innovations.shape[1] * np.mean(total / variances) ** 2
        std = np.exp(_shrink_to_mean(np.log(variances), sampling_variance) / 2)
        # Coupling and volatility cannot be estimated reliably from noisy data.
        if noise.any():
            return replace(self, innovation_std=std)
        scaled = innovations / std[:, np.newaxis]
        coupling = _fit_coupling(scaled / self.volatility[N_LAGS:], self.neighbour_weights)
        white = scaled - coupling * (self.neighbour_weights @ scaled)
        energy = ndimage.gaussian_filter1d(np.sum(white**2, axis=0), _VOLATILITY_WIDTH)
        typical = np.median(energy) / len(white) + 1e-12
        energy = (energy + typical) / (len(white) + 1)
        logs = _shrink_to_mean(np.log(energy), 2 / (3 * _VOLATILITY_WIDTH * len(white)))
        volatility = np.pad(np.exp((logs - logs.mean()) / 2), (N_LAGS, 0), mode="edge")
        std *= np.sqrt(np.mean((white / volatility[N_LAGS:]) ** 2) + 1e-12)
        return replace(self, innovation_std=std, coupling=coupling, volatility=volatility)


def _max_noise_correction(gram: Array, noise_gram: Array, limit: float = 1) -> float:
    """Return the largest c <= `limit` for which ``gram - c * noise_gram`` is safely definite.

    The correction may remove at most 95% of the variance in any direction.
    """
    if not (noise_gram.any() and gram[0, 0]):  # no noise, or no station that varies
        return 0.0
    ridge = 1e-9 * np.diag(gram.diagonal() + gram.trace() * 1e-9 + 1e-300)
    return min(limit, 0.95 / linalg.eigvalsh(noise_gram, gram + ridge)[-1])


def _regress(gram: Array, kept: list[int] | None = None) -> Array:
    """Minimise ``w @ gram @ w`` with ``w[0] = 1``, and zeros outside the indices `kept`."""
    kept = list(range(1, len(gram))) if kept is None else kept
    system, weights = gram[np.ix_(kept, kept)], np.eye(len(gram))[0]
    ridge = np.diag(1e-8 * system.diagonal() + 1e-12)
    weights[kept] = -np.linalg.solve(system + ridge, gram[kept, 0])
    return weights


def _select_terms(corrected: Array, gram: Array, count: int) -> Array:
    """Return the weights from forward selection by the Bayesian information criterion."""

    def residual_sum(kept: list[int]) -> float:
        weights = _regress(corrected, kept)
        return max(weights @ corrected @ weights, 1e-12 * gram[0, 0], 1e-300)

    kept: list[int] = []
    while rest := [term for term in range(1, len(gram)) if term not in kept]:
        best = min(rest, key=lambda term: residual_sum([*kept, term]))
        weights, after = _regress(corrected, [*kept, best]), residual_sum([*kept, best])
        # Noise inflates the variance of the corrected residual sum by the square of this ratio.
        ratio = max(1, weights @ gram @ weights / after)
        if count * math.log(residual_sum(kept) / after) < ratio**2 * math.log(count):
            break
        kept.append(best)
    return _regress(corrected, kept)


def _fit_coupling(innovations: Array, neighbour_weights: sparse.csr_array) -> float:
    """Return the c that makes ``e - c * neighbour_weights @ e`` uncorrelated along the edges."""
    once = neighbour_weights @ innovations
    twice = neighbour_weights @ once
    a, c = np.vdot(innovations, once), np.vdot(once, twice)
    b = np.vdot(innovations, twice) + np.vdot(once, once)

    def correlation(coupling: float) -> float:
        return a - b * coupling + c * coupling**2

    if correlation(0) <= 0:
        return 0.0
    lowest = min(_MAX_COUPLING, b / (2 * c)) if b > 0 and c > 0 else _MAX_COUPLING
    return lowest if correlation(lowest) >= 0 else optimize.brentq(correlation, 0, lowest)


def _shrink_to_mean(values: Array, sampling_variance: float) -> Array:
    """Shrink noisy estimates towards their mean, by the positive-part James-Stein rule."""
    kept = max(0, 1 - sampling_variance / max(values.var(), 1e-12))
    return values.mean() + kept * (values - values.mean())
