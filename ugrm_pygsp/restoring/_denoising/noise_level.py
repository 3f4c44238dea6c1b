"""Estimate the standard deviation of white noise, from the components with the least signal."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ..._linalg.operator import normalise_rows
from ..._utils.typing import Array
from .._models.travel import MIN_VAR_STEPS
from .chebyshev_bands import Bands
from .domain import Domain
from .estimators import Estimate
from .product_basis import MAX_DENSE_SIZE, ProductBasis, unfold
from .shrinkage import Shrinkage
from .spectrum import fit_spectrum
from .var_smoother import travel_estimate

# The median absolute value of a standard normal variable.
_NORMAL_MAD = float(special.ndtri(0.75))
#: With fewer observations, the estimate is neither refined nor tested for identifiability.
MIN_OBSERVATIONS = 100
# The fractions of the first estimate at which the profile likelihood is evaluated.
_FRACTIONS = (1.0, 0.85, 0.7, 0.5, 0.25, 0.1)
# If a fraction this small is about as likely as the best, noise cannot be told from signal.
_UNIDENTIFIED = 0.5


def estimate_noise(
    data: Array, domain: Domain, basis: ProductBasis, bands: Bands | None = None
) -> float:
    """Return the minimum of several estimates, since signal biases each of them upwards."""
    views = [basis, *(basis.without(axis) for axis in basis.bases)]
    estimates = [_from_roughest_modes(data, view) for view in views if view.bases]
    if basis.bases.keys() - {0} or bands:  # else the batch's columns need not be related
        estimates.append(_from_singular_values(unfold(data, 0)))
    if bands:
        energy = bands.mean_energy(basis.analyse(data)).mean(axis=1)
        counts = bands.counts[:, 0]
        roughest = np.cumsum(counts) >= 0.75 * counts.sum()
        estimates.append(math.sqrt(np.average(energy[roughest], weights=counts[roughest])))
    if domain.time_axis is None or not estimates:
        estimates += _from_neighbours(domain, domain.series(data))
    return min(estimates)


def refine_noise(data: Array, shrinkage: Shrinkage, level: float) -> tuple[float, bool]:
    """Correct `level` for a rough signal. Also return whether the noise is identifiable."""
    domain = shrinkage.domain
    if data.size < MIN_OBSERVATIONS:
        return level, True
    if domain.time_axis is None:
        fraction = _fraction_by_likelihood(data / level, shrinkage)
        return fraction * level, fraction > _UNIDENTIFIED
    if shrinkage.has_space and domain.n_steps >= MIN_VAR_STEPS and not shrinkage.scales:
        level *= _fraction_by_var(data / level, shrinkage)
    return level, True


def _fraction_by_likelihood(data: Array, shrinkage: Shrinkage) -> float:
    """Return the height of the spectrum's noise floor, for data divided by a first estimate."""
    basis, bands = shrinkage.basis(), shrinkage.bands()
    coefficients = basis.analyse(data)
    if bands:
        energy, roughness, counts = bands.spectrum_data(coefficients, basis)
    else:
        energy, roughness, counts = coefficients**2, basis.roughness, np.ones(data.shape)

    def deviance(fraction: float) -> float:
        spectrum = fit_spectrum(energy / fraction**2, roughness, counts)
        total = fraction**2 * (1 + spectrum.variance(roughness, energy.shape))
        return float(np.sum(counts * (np.log(total) + energy / total)))

    deviances = np.array([deviance(fraction) for fraction in _FRACTIONS])
    # A deviance of 2 is one unit of log-likelihood.
    plausible = np.array(_FRACTIONS)[deviances <= deviances.min() + 2]
    return float(plausible[0] if plausible[-1] > _UNIDENTIFIED else plausible[-1])


def _fraction_by_var(data: Array, shrinkage: Shrinkage) -> float:
    """Return the noise level by the sparse VAR, for data divided by a first estimate.

    Innovations that propagate are as rough as noise, and only the VAR separates the two. Its level
    is accepted if it beats the spectral estimate by Hyvarinen's score, ``(SURE - s^2) / s^4`` for a
    noise level s.
    """
    baseline_risk = shrinkage.baseline_risk(data)
    found = travel_estimate(shrinkage.domain, data, None, baseline_risk)
    if found is None or found[1][0] >= 1:
        return 1.0
    estimate, fraction = found[0], float(found[1][0])
    var_risk = Estimate(estimate.values / fraction, estimate.divergence).risk(data / fraction)
    return fraction if (var_risk - 1) / fraction**2 < baseline_risk - 1 else 1.0


def _from_roughest_modes(data: Array, basis: ProductBasis) -> float:
    """Estimate by the median absolute coefficient of the roughest quarter of the modes."""
    fraction = 0.25 ** (1 / len(basis.bases))
    coefficients = basis.analyse(data)
    for axis in basis.bases:
        coefficients = coefficients.take(range(-math.ceil(fraction * data.shape[axis]), 0), axis)
    return float(np.median(np.abs(coefficients)) / _NORMAL_MAD)


def _from_neighbours(domain: Domain, values: Array) -> list[float]:
    """Return estimates from the differences along edges, and from the neighbours' means.

    The median difference is robust to a few sharp boundaries. Residuals from the neighbours' mean
    are taken at ever smaller sets of the vertices of highest degree, where the signal is smoothest.
    """
    undirected = domain.A + domain.A.T
    starts, ends = undirected.nonzero()
    differences = np.abs(values[starts] - values[ends]) / math.sqrt(2)
    estimates = [np.median(differences) / _NORMAL_MAD * _upper_confidence_factor(len(values))]
    weights, degrees = normalise_rows(undirected), undirected.sum(axis=1)
    residuals = np.abs(values - weights @ values)
    residuals = residuals / np.sqrt(1 + weights.power(2).sum(axis=1))[:, np.newaxis]
    ranked = residuals[np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)]]
    while ranked.size >= 30:  # a smaller sample's median is too noisy
        estimates.append(np.median(ranked) / _NORMAL_MAD * _upper_confidence_factor(ranked.size))
        ranked = ranked[: len(ranked) // 4]
    return [float(estimate) for estimate in estimates]


def _upper_confidence_factor(count: int) -> float:
    """Add two standard errors of a median, since the minimum of many estimates is biased low."""
    return 1 + 2.4 / math.sqrt(count)


def _from_singular_values(matrix: Array) -> float:
    """The median singular value, against the Marchenko-Pastur law (Gavish and Donoho, 2014)."""
    short, long = sorted(matrix.shape)
    if not 8 <= short <= MAX_DENSE_SIZE:  # too small for the asymptotic law, or too slow
        return math.inf
    root = math.sqrt(short / long)
    angles = np.linspace(0, np.pi, 2001)
    middle = (angles[1:] + angles[:-1]) / 2
    mass = np.cumsum(np.sin(middle) ** 2 / (1 + root**2 - 2 * root * np.cos(middle)))
    median = 1 + root**2 - 2 * root * np.cos(np.interp(mass[-1] / 2, mass, angles[1:]))
    return float(np.median(np.linalg.svd(matrix, compute_uv=False)) / math.sqrt(long * median))
