"""Estimate the noise level from where the signal is weakest."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ..._linalg.operator import normalise_rows
from ..._utils.typing import Array
from .._models.travel import LEAST_STEPS
from .chebyshev_bands import Bands
from .domain import Domain
from .estimators import Estimate
from .frames import LARGEST_FACTOR, Frame, unfold
from .shrinkage import Shrinkage
from .spectrum import fit_spectrum
from .travel_smoother import travel_estimate

# The median absolute value of a standard normal variable.
_NORMAL_MAD = float(special.ndtri(0.75))
_LEAST_MATRIX, _LEAST_SAMPLE = 8, 30
#: With fewer readings, nothing can be said of whether the noise shows.
LEAST_READINGS = 100
# Shares of the estimate that are tried in its place. Those within a deviance of `_DOUBT` of the
# best are plausible, and if one is as low as `_UNSEEN`, the noise does not show.
_SHARES, _DOUBT, _UNSEEN = (1.0, 0.85, 0.7, 0.5, 0.25, 0.1), 2.0, 0.5


def estimate_noise(data: Array, domain: Domain, frame: Frame, bands: Bands | None = None) -> float:
    """Return the least of several estimates, since signal can only add to each of them."""
    views = [frame, *(frame.without(axis) for axis in frame.bases)]
    estimates = [_from_roughest_modes(data, view) for view in views if view.bases]
    if frame.bases.keys() - {0} or bands:  # else the batch's columns need not be related
        estimates.append(_from_singular_values(unfold(data, 0)))
    if bands:
        energy = bands.mean_energy(frame.analyse(data)).mean(axis=1)
        counts = bands.counts[:, 0]
        roughest = np.cumsum(counts) >= 0.75 * counts.sum()
        estimates.append(math.sqrt(np.average(energy[roughest], weights=counts[roughest])))
    if domain.time_axis is None or not estimates:
        estimates += _from_neighbours(domain, domain.series(data))
    return min(estimates)


def refine_noise(data: Array, shrinkage: Shrinkage, level: float) -> tuple[float, bool]:
    """Lower an estimate that a rough signal has raised. Also tell whether the noise shows."""
    domain = shrinkage.domain
    if data.size < LEAST_READINGS:
        return level, True
    if domain.time_axis is None:
        share = _share_by_likelihood(data / level, shrinkage)
        return share * level, share > _UNSEEN
    if shrinkage.has_space and domain.n_steps >= LEAST_STEPS and not shrinkage.scales:
        level *= _share_by_travel(data / level, shrinkage)
    return level, True


def _share_by_likelihood(data: Array, shrinkage: Shrinkage) -> float:
    """Noise shows as a floor to the spectrum. Return the share of 1 at which that floor lies."""
    frame, bands = shrinkage.frame(), shrinkage.bands()
    coefficients = frame.analyse(data)
    if bands:
        energy, roughness, counts = bands.spectrum_data(coefficients, frame)
    else:
        energy, roughness, counts = coefficients**2, frame.roughness, np.ones(data.shape)

    def deviance(share: float) -> float:
        spectrum = fit_spectrum(energy / share**2, roughness, counts)
        total = share**2 * (1 + spectrum.variance(roughness, energy.shape))
        return float(np.sum(counts * (np.log(total) + energy / total)))

    deviances = np.array([deviance(share) for share in _SHARES])
    plausible = np.array(_SHARES)[deviances <= deviances.min() + _DOUBT]
    return float(plausible[0] if plausible[-1] > _UNSEEN else plausible[-1])


def _share_by_travel(data: Array, shrinkage: Shrinkage) -> float:
    """Shocks that travel on are as rough as noise. Their model says how much of it is theirs.

    It is believed if it beats the spectrum by Hyvarinen's score, which is SURE's excess over the
    noise's variance, divided by that variance squared.
    """
    rival = shrinkage.quick_risk(data)
    found = travel_estimate(shrinkage.domain, data, None, rival)
    if found is None or found[1][0] >= 1:
        return 1.0
    estimate, share = found[0], float(found[1][0])
    by_travel = Estimate(estimate.values / share, estimate.divergence).risk(data / share)
    return share if (by_travel - 1) / share**2 < rival - 1 else 1.0


def _from_roughest_modes(data: Array, frame: Frame) -> float:
    """The median coefficient of about the roughest quarter of the modes."""
    share = 0.25 ** (1 / len(frame.bases))
    roughest = tuple(
        slice(-math.ceil(share * size) if axis in frame.bases else None, None)
        for axis, size in enumerate(data.shape)
    )
    return float(np.median(np.abs(frame.analyse(data)[roughest])) / _NORMAL_MAD)


def _from_neighbours(domain: Domain, values: Array) -> list[float]:
    """From the differences along the edges, which a few sharp borders do not move; and from how
    far the best connected vertices lie from their neighbours' mean, where a signal is smoothest.
    """
    both = domain.A + domain.A.T
    starts, ends = both.nonzero()
    differences = np.abs(values[starts] - values[ends]) / math.sqrt(2)
    estimates = [np.median(differences) / _NORMAL_MAD * _safety(len(values))]
    weights, degrees = normalise_rows(both), both.sum(axis=1)
    misses = (
        np.abs(values - weights @ values) / np.sqrt(1 + weights.power(2).sum(axis=1))[:, np.newaxis]
    )
    ranked = misses[np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)]]
    while ranked.size >= _LEAST_SAMPLE:
        estimates.append(np.median(ranked) / _NORMAL_MAD * _safety(ranked.size))
        ranked = ranked[: len(ranked) // 4]
    return [float(estimate) for estimate in estimates]


def _safety(count: int) -> float:
    """Two standard errors of a median, so that the least of many is not low by chance."""
    return 1 + 2.4 / math.sqrt(count)


def _from_singular_values(matrix: Array) -> float:
    """The median singular value, against the Marchenko-Pastur law (Gavish and Donoho, 2014)."""
    short, long = sorted(matrix.shape)
    if not _LEAST_MATRIX <= short <= LARGEST_FACTOR:
        return math.inf
    root = math.sqrt(short / long)
    turn = np.linspace(0, np.pi, 2001)
    middle = (turn[1:] + turn[:-1]) / 2
    mass = np.cumsum(np.sin(middle) ** 2 / (1 + root**2 - 2 * root * np.cos(middle)))
    median = 1 + root**2 - 2 * root * np.cos(np.interp(mass[-1] / 2, mass, turn[1:]))
    return float(np.median(np.linalg.svd(matrix, compute_uv=False)) / math.sqrt(long * median))
