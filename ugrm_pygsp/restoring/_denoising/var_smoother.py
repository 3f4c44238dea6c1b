"""Denoise by the posterior mean of the sparse vector autoregression (the travel model).

Unlike a spectral gain, it distinguishes a station that leads from one that lags.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._utils.hutchinson import hutchinson_trace, sign_probes
from ..._utils.series import row_spreads
from ..._utils.typing import Array
from .._models.base import COARSE_TOLERANCE, iterate_to_convergence
from .._models.travel import SparseVAR
from .._models.travel_posterior import Posterior
from .domain import Domain
from .estimators import Estimate

# Below this total coefficient along or against the edges, the spectral estimators do as well.
_MIN_TRAVEL = 0.1
# If the first fit's risk exceeds the baseline's by this factor, refining it will not catch up.
_MAX_RISK_RATIO = 1.3


class _Smoothed(NamedTuple):
    model: SparseVAR
    noise: Array
    mean: Array
    trace: float


def fit_travel(domain: Domain, series: Array, noise: Array | None) -> tuple[SparseVAR, Array]:
    """Fit to complete, centred series by moments. Without `noise`, also estimate one level."""
    model, ones = SparseVAR.fit(domain.A, series, row_spreads(series)), np.ones(len(series))
    if noise is None:
        noise = model.noise_level(series, ones) * ones
    return model.refit(series, noise), noise


def travel_estimate(
    domain: Domain, data: Array, noise: Array | None, baseline_risk: float
) -> tuple[Estimate, Array] | None:
    """Return the posterior mean and the noise levels, or None if the model is not competitive.

    `baseline_risk` is another estimator's SURE, in units of `noise`, or of 1 if that is None.
    """
    series = domain.series(data)
    levels = series.mean(axis=1, keepdims=True)
    series, observed = series - levels, np.ones(series.shape, bool)
    is_known = noise is not None
    model, noise = fit_travel(domain, series, noise)
    totals = model.summary()
    if max(totals["along"], totals["against"]) < _MIN_TRAVEL or not noise.all():
        return None
    # Hutchinson's estimate of the smoother's trace costs one solve for each probe.
    probes = sign_probes(series.size, 40_000, 8).reshape(-1, *series.shape)
    # Small problems are solved so accurately that a change of unit cannot alter the result.
    rtol = 1e-9 if series.size <= 15_000 else 1e-4

    def smooth(model: SparseVAR, noise: Array) -> _Smoothed:
        posterior, scale = Posterior(model, observed, noise, rtol), noise[:, np.newaxis]
        images = np.array([posterior.mean(scale * probe) / scale for probe in probes])
        trace = hutchinson_trace(probes, images, series.size)
        return _Smoothed(model, noise, posterior.mean(series), trace)

    def update(last: _Smoothed) -> tuple[_Smoothed, float]:
        """Take one step of stochastic EM, from the moment estimate towards maximum likelihood."""
        model, noise, mean, trace = last
        if not is_known:
            # MacKay's fixed-point updates of the two variances converge much faster than EM's.
            white = Posterior(model, observed, noise, rtol).whiten(mean)
            variance_ratio = np.sum(white**2) / trace
            model = replace(model, innovation_std=model.innovation_std * math.sqrt(variance_ratio))
            level = np.linalg.norm(series - mean) / math.sqrt(max(1, series.size - trace))
            noise = np.full(len(noise), level)
        signal = Posterior(model, observed, noise, rtol).sample(series, np.random.default_rng(1))
        new = smooth(model.refit(signal, 0 * noise), noise)
        change = np.linalg.norm((new.mean - mean) / last.noise[:, np.newaxis])
        return new, float(change / math.sqrt(max(1, trace)))

    first, units = smooth(model, noise), noise[:, np.newaxis]
    risk = Estimate(first.mean / units, first.trace).risk(series / units)
    relative_risk = 1 + (risk - 1) / (1 if is_known else noise[0] ** 2)
    if relative_risk > _MAX_RISK_RATIO * max(baseline_risk, 0) + 0.01:
        return None
    model, noise, mean, trace = iterate_to_convergence(update, first, "travel", COARSE_TOLERANCE)
    # Add degrees of freedom for the fitted weights, station parameters and volatility.
    n_fitted = np.count_nonzero(model.weights) + len(series) + domain.n_steps / 8
    return Estimate(domain.from_series(levels + mean), trace + n_fitted), noise
