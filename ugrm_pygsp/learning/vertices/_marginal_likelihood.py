"""Weigh kernels by the marginal likelihood, and stack models by their leave-one-out errors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize, special
from scipy.linalg import lapack

from ..._linalg.solvers import mix_with_slopes, softmax
from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array

#: The least variance of the noise, beside a signal's of 1.
LEAST_NOISE = 1e-7
# The prior's spread of the logarithm of a weight.
_SPREAD = 2.5
# In a stack, the likelihoods count as about so many held-out vertices.
_SWAY = 8
_MOST_STEPS = 500


def _cholesky(covariance: Array, noise: float) -> Array:
    """The lower factor, with the noise and an unknown level added."""
    while True:
        total = covariance + 1
        total.flat[:: len(total) + 1] += noise
        factor, failed = lapack.dpotrf(total.T, lower=True, overwrite_a=True)
        if not failed:
            return factor
        noise *= 10  # rounding has left the matrix indefinite


def precision(covariance: Array, noise: float) -> Array:
    """The inverse of the covariance, with the noise and an unknown level added."""
    return _inverse(_cholesky(covariance, noise))


def _inverse(factor: Array) -> Array:
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T


def leave_one_out(covariance: Array, noise: float, values: Array) -> tuple[Array, Array]:
    """Return the dual coefficients, and what the others predict for each known vertex.

    The second is eq. 5.12 of Rasmussen and Williams (2006), whose equations are cited here.
    """
    whitener = lapack.dtrtri(_cholesky(covariance, noise), lower=True, overwrite_c=True)[0]
    dual = whitener.T @ (whitener @ values)
    return dual, values - dual / np.einsum("ij,ij->j", whitener, whitener)[:, np.newaxis]


def log_likelihood(covariance: Array, noise: float, values: Array) -> float:
    """Eq. 5.8 at the best size of the covariance, but for a constant."""
    factor = _cholesky(covariance, noise)
    misfit = np.linalg.norm(linalg.solve_triangular(factor, values, lower=True)) + 1e-300
    return -values.size * np.log(misfit) - values.shape[1] * np.log(factor.diagonal()).sum()


def weigh_kernels(blocks: Array, values: Array) -> tuple[Array, float]:
    """Return the likeliest weights of the kernels and of the noise. The columns share them."""
    size, count = values.shape
    flat, start = blocks.reshape(len(blocks), size**2), -np.log(len(blocks) + 1)

    def loss(logs: Array) -> tuple[float, Array]:
        weights = np.exp(logs)
        factor = _cholesky((weights[:-1] @ flat).reshape(size, size), weights[-1])
        log_determinant = 2 * np.log(factor.diagonal()).sum()
        inverse = _inverse(factor)
        solved = inverse @ values
        slope = count * inverse - solved @ solved.T
        slopes = np.append(flat @ slope.ravel(), slope.trace()) * weights
        pulls = (logs - start) / _SPREAD**2
        # Twice the negative of eq. 5.8, whose gradient is eq. 5.9; and the prior.
        value = np.vdot(values, solved) + count * log_determinant + pulls @ (logs - start)
        return value, slopes + 2 * pulls

    bounds = [(float(np.log(LEAST_NOISE)), 7.0)] * (len(blocks) + 1)
    weights = np.exp(_minimise(loss, np.full(len(bounds), start), 0.01 * count, bounds))
    return weights[:-1], float(weights[-1])


def leave_out_of_weights(blocks: Array, weights: Array, noise: float, values: Array) -> Array:
    """Predict each known vertex from the others, by weights that it had no say in.

    Those lie one step of Fisher scoring from the likeliest `weights`, as in the infinitesimal
    jackknife. The slopes by their logarithms are those of eq. 5.13.
    """
    inverse = precision(np.tensordot(weights, blocks, 1), noise)
    dual, diagonal = inverse @ values, inverse.diagonal()[:, np.newaxis]
    parts = [weights[term] * inverse @ blocks[term] for term in np.flatnonzero(weights)]
    products, misses = np.array([*parts, noise * inverse]), dual / diagonal
    dual_slopes = products @ dual
    diagonal_slopes = np.einsum("kij,ij->ki", products, inverse)[..., np.newaxis]
    mean_slopes = (dual_slopes - misses * diagonal_slopes) / diagonal
    pulls = ((misses**2 + 1 / diagonal) * diagonal_slopes / 2 - misses * dual_slopes).sum(axis=2)
    information = values.shape[1] / 2 * np.tensordot(products, products, ((1, 2), (2, 1)))
    steps = np.linalg.solve(information + np.eye(len(products)) / _SPREAD**2, pulls)
    # Slopes do not tell what a weight does beyond a few times its size.
    return values - misses + np.einsum("ki,kic->ic", steps.clip(-1, 1), mean_slopes)


def stack(predictions: Array, values: Array, likelihoods: Array | None = None) -> Array:
    """Weights of sum 1 for held-out `predictions`; even ones if few vertices test them.

    The models after the first may have log `likelihoods`, which sway how they share their part.
    Those tell a rough signal from a smooth one by fewer vertices than the errors do.
    """
    errors = predictions - values
    # A vertex that all the models miss widely must not decide among them.
    sizes = np.sqrt(np.mean(errors**2, axis=(0, 2)))
    errors = (errors / np.sqrt(sizes + np.median(sizes) + 1e-300)[:, np.newaxis]).reshape(
        len(errors), -1
    )
    gram = errors @ errors.T
    gram *= len(values) / (gram.diagonal().min() + 1e-12 * gram.trace() + 1e-300)

    def loss(logs: Array) -> tuple[float, Array]:
        weights = softmax(logs)
        risk, slopes = mix_with_slopes(weights, gram @ weights)
        value, slopes = (
            risk - special.log_softmax(logs).mean(),
            2 * slopes + weights - 1 / len(logs),
        )
        if likelihoods is not None and len(likelihoods):
            value -= _SWAY * softmax(likelihoods) @ special.log_softmax(logs[1:])
            slopes[1:] += _SWAY * (softmax(logs[1:]) - softmax(likelihoods))
        return value, slopes

    start = -np.log(gram.diagonal() + 1e-300)
    return softmax(_minimise(loss, start - start.max(), 1e-5))


def _minimise(
    loss: Callable[[Array], tuple[float, Array]],
    start: Array,
    gain: float,
    bounds: list[tuple[float, float]] | None = None,
) -> Array:
    """It has converged when a step gains less than `gain`."""
    losses = [np.inf]

    def stop_if_converged(intermediate_result: optimize.OptimizeResult) -> None:
        # SciPy's own test is relative to the loss, whose level means nothing here.
        losses.append(intermediate_result.fun)
        if losses[-2] - losses[-1] < gain:
            raise StopIteration

    found = optimize.minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        callback=stop_if_converged,
        options={"ftol": 0, "maxiter": _MOST_STEPS, "maxcor": 30},
    )
    if found.nit >= _MOST_STEPS:
        warn(
            f"The kernels' weights had not converged after {_MOST_STEPS} steps. The stated error "
            "is that of the weights as they are.",
            AccuracyWarning,
        )
    return found.x
