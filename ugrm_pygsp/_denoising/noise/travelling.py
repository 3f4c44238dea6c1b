"""Remove noise with the model of travel along the edges, which tells a lead from a lag."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._support.typing import Array
from ..domain import Domain
from ..models.posterior import Posterior
from ..models.travel import Travel, spreads_of
from .estimators import Estimate

_ROUNDS = 3
# Random probes of this many entries in all estimate the smoother's trace.
_PROBE_ENTRIES, _MOST_PROBES = 40_000, 8
# Where less than this share of a value travels, the spectral estimators do as well.
_LEAST_TRAVEL = 0.1


def fit_travel(domain: Domain, series: Array, noise: Array | None) -> tuple[Travel, Array]:
    """Fit to complete, centred series by moments; and one noise level too, if none is given."""
    ones = np.ones(len(series))
    model = Travel.start(domain.links, series, spreads_of(series)).refit(series, 0 * ones)
    if noise is None:
        noise = model.noise_level(series, ones) * ones
    return model.refit(series, noise), noise


def travel_estimate(
    domain: Domain, data: Array, noise: Array | None
) -> tuple[Estimate, Array] | None:
    """Return the posterior mean and the noise levels used; None if nothing travels."""
    series, rng = domain.series(data), np.random.default_rng(0)
    levels = series.mean(axis=1, keepdims=True)
    series, seen = series - levels, np.ones(series.shape, bool)
    is_known = noise is not None
    model, noise = fit_travel(domain, series, noise)
    shares = model.summary()
    if max(shares["along"], shares["against"]) < _LEAST_TRAVEL or not noise.all():
        return None
    n_probes = min(_MOST_PROBES, math.ceil(_PROBE_ENTRIES / series.size))
    probes = rng.choice([-1.0, 1.0], (n_probes, *series.shape))

    def smooth(model: Travel, noise: Array) -> tuple[Array, float]:
        posterior, scale = Posterior(model, seen, noise), noise[:, np.newaxis]
        traces = [np.vdot(probe, posterior.mean(scale * probe) / scale) for probe in probes]
        return posterior.mean(series), float(np.mean(traces))

    for _ in range(_ROUNDS if is_known else 2 * _ROUNDS):  # from moments to the likelihood
        if not is_known:
            # MacKay's updates settle the share of noise far sooner than EM's would.
            mean, trace = smooth(model, noise)
            shocks = np.sum(Posterior(model, seen, noise).whiten(mean) ** 2) / trace
            model = replace(model, sizes=model.sizes * math.sqrt(shocks))
            noise = np.full(
                len(noise), np.linalg.norm(series - mean) / math.sqrt(max(1, series.size - trace))
            )
        model = model.refit(Posterior(model, seen, noise).draw(series, rng), 0 * noise)

    mean, trace = smooth(model, noise)
    # The weights, each station's level and size, and the drift were all fitted to this noise.
    n_fitted = np.count_nonzero(model.weights) + len(series) + domain.n_steps / 8
    return Estimate(domain.from_series(levels + mean), trace + n_fitted), noise
