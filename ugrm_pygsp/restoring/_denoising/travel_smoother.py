"""Remove noise with the model of travel along the edges, which tells a lead from a lag."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._utils.hutchinson import hutchinson_trace, sign_probes
from ..._utils.series import row_spreads
from ..._utils.typing import Array
from .._models.base import ROUGH, converge
from .._models.travel import Travel
from .._models.travel_posterior import Posterior
from .domain import Domain
from .estimators import Estimate

# Small problems are solved so finely that rounding, as from a change of unit, cannot show.
_SMALL, _FINE, _COARSE = 15_000, 1e-9, 1e-4
# Random probes of this many entries in all estimate the smoother's trace.
_PROBE_ENTRIES, _MOST_PROBES = 40_000, 8
# Where less than this share of a value travels, the spectral estimators do as well.
_LEAST_TRAVEL = 0.1
# Refining a first fit cannot make up for this many times a rival's risk.
_HOPELESS = 1.3


class _Smoothed(NamedTuple):
    model: Travel
    noise: Array
    mean: Array
    trace: float


def fit_travel(domain: Domain, series: Array, noise: Array | None) -> tuple[Travel, Array]:
    """Fit to complete, centred series by moments; and one noise level too, if none is given."""
    ones = np.ones(len(series))
    model = Travel.start(domain.A, series, row_spreads(series)).refit(series, 0 * ones)
    if noise is None:
        noise = model.noise_level(series, ones) * ones
    return model.refit(series, noise), noise


def travel_estimate(
    domain: Domain, data: Array, noise: Array | None, rival: float
) -> tuple[Estimate, Array] | None:
    """Return the posterior mean and the noise levels used; None if nothing travels.

    `rival` is another estimator's risk, in units of the `noise`, or else of a noise of 1.
    """
    series = domain.series(data)
    levels = series.mean(axis=1, keepdims=True)
    series, seen = series - levels, np.ones(series.shape, bool)
    is_known = noise is not None
    model, noise = fit_travel(domain, series, noise)
    shares = model.summary()
    if max(shares["along"], shares["against"]) < _LEAST_TRAVEL or not noise.all():
        return None
    probes = sign_probes(series.size, _PROBE_ENTRIES, _MOST_PROBES).reshape(-1, *series.shape)

    def posterior_of(model: Travel, noise: Array) -> Posterior:
        return Posterior(model, seen, noise, _FINE if series.size <= _SMALL else _COARSE)

    def smooth(model: Travel, noise: Array) -> _Smoothed:
        posterior, scale = posterior_of(model, noise), noise[:, np.newaxis]
        images = np.array([posterior.mean(scale * probe) / scale for probe in probes])
        trace = hutchinson_trace(probes, images, series.size)
        return _Smoothed(model, noise, posterior.mean(series), trace)

    def improve(last: _Smoothed) -> tuple[_Smoothed, float]:
        """From the moments' estimate towards the likelihood's."""
        model, noise, mean, trace = last
        if not is_known:
            # MacKay's updates settle the share of noise far sooner than EM's would.
            shocks = np.sum(posterior_of(model, noise).whiten(mean) ** 2) / trace
            model = replace(model, sizes=model.sizes * math.sqrt(shocks))
            level = np.linalg.norm(series - mean) / math.sqrt(max(1, series.size - trace))
            noise = np.full(len(noise), level)
        drawn = posterior_of(model, noise).draw(series, np.random.default_rng(1))
        new = smooth(model.refit(drawn, 0 * noise), noise)
        change = np.linalg.norm((new.mean - mean) / last.noise[:, np.newaxis])
        return new, float(change / math.sqrt(max(1, trace)))

    first, units = smooth(model, noise), noise[:, np.newaxis]
    risk = Estimate(first.mean / units, first.trace).risk(series / units)
    if 1 + (risk - 1) / (1 if is_known else noise[0] ** 2) > _HOPELESS * max(rival, 0) + 0.01:
        return None
    model, noise, mean, trace = converge(improve, first, "travel", ROUGH)
    # The weights, each station's level and size, and the drift were all fitted to this noise.
    n_fitted = np.count_nonzero(model.weights) + len(series) + domain.n_steps / 8
    return Estimate(domain.from_series(levels + mean), trace + n_fitted), noise
