"""Dense Gaussian process numerics: marginal likelihood, leave-one-out (LOO) errors, and stacking.

The covariance of the targets is C = K + 1 1' + noise * I, where the constant term stands for an
unknown mean. The columns of `y` are independent signals with that covariance. Equation numbers are
those of Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize, special
from scipy.linalg import lapack

from ..._linalg.solvers import mixture_and_gradient, softmax
from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array

# The standard deviation of the normal prior on each log weight: a factor of about 12 either way.
_PRIOR_STD = 2.5
# The limit on L-BFGS iterations. Reaching it gives a warning.
_MAX_ITER = 500


def _cholesky(K: Array, noise: float) -> Array:
    """Return the lower Cholesky triangle of C."""
    while True:
        C = K + 1
        C.flat[:: len(C) + 1] += noise
        lower, failed = lapack.dpotrf(C.T, lower=True, overwrite_a=True)
        if not failed:
            return lower
        noise *= 10  # rounding errors have made the matrix indefinite


def _inverse_from_cholesky(lower: Array) -> Array:
    triangle = lapack.dpotri(lower, lower=True, overwrite_c=True)[0]
    return triangle + np.tril(triangle, -1).T


def precision_matrix(K: Array, noise: float) -> Array:
    """Return the inverse of C = K + 1 1' + noise * I."""
    return _inverse_from_cholesky(_cholesky(K, noise))


def leave_one_out(K: Array, noise: float, y: Array) -> tuple[Array, Array]:
    """Return the dual coefficients C^-1 y, and the LOO predictions of eq. 5.12."""
    whitener = lapack.dtrtri(_cholesky(K, noise), lower=True, overwrite_c=True)[0]
    dual = whitener.T @ (whitener @ y)
    return dual, y - dual / np.einsum("ij,ij->j", whitener, whitener)[:, np.newaxis]


def profile_log_likelihood(K: Array, noise: float, y: Array) -> float:
    """Return the log marginal likelihood (eq. 5.8) at the best scale of C, up to a constant."""
    lower = _cholesky(K, noise)
    mahalanobis = np.linalg.norm(linalg.solve_triangular(lower, y, lower=True)) + 1e-300
    return -y.size * np.log(mahalanobis) - y.shape[1] * np.log(lower.diagonal()).sum()


def fit_kernel_weights(kernels: Array, y: Array) -> tuple[Array, float]:
    """Return the MAP estimates of the weights in K = sum_k w_k kernels[k], and of the noise."""
    size, n_columns = y.shape
    flat, prior_mean = kernels.reshape(len(kernels), size**2), -np.log(len(kernels) + 1)

    def loss(log_weights: Array) -> tuple[float, Array]:
        """Return -2 log posterior (eq. 5.8 and the prior), and its gradient (eq. 5.9)."""
        weights = np.exp(log_weights)
        lower = _cholesky((weights[:-1] @ flat).reshape(size, size), weights[-1])
        log_det = 2 * np.log(lower.diagonal()).sum()
        precision = _inverse_from_cholesky(lower)
        dual = precision @ y
        gradient_in_C = n_columns * precision - dual @ dual.T
        gradient = np.append(flat @ gradient_in_C.ravel(), gradient_in_C.trace()) * weights
        prior_gradient = (log_weights - prior_mean) / _PRIOR_STD**2
        value = np.vdot(y, dual) + n_columns * log_det + prior_gradient @ (log_weights - prior_mean)
        return value, gradient + 2 * prior_gradient

    # The targets have variance 1, so weights from 1e-7 to e^7 keep C well enough conditioned.
    bounds = [(float(np.log(1e-7)), 7.0)] * (len(kernels) + 1)
    weights = np.exp(_minimise(loss, np.full(len(bounds), prior_mean), 0.01 * n_columns, bounds))
    return weights[:-1], float(weights[-1])


def approximate_nested_loo(kernels: Array, weights: Array, noise: float, y: Array) -> Array:
    """Return LOO predictions for which the weights, too, are refitted without each vertex.

    Each refit is one step of Fisher scoring from the fitted `weights`, as in the infinitesimal
    jackknife. The derivatives with respect to the log weights are those of eq. 5.13.
    """
    precision = precision_matrix(np.tensordot(weights, kernels, 1), noise)
    dual, diagonal = precision @ y, precision.diagonal()[:, np.newaxis]
    # Z[k] = C^-1 dC / d log w_k, with the noise as the last parameter.
    of_kernels = [weights[k] * precision @ kernels[k] for k in np.flatnonzero(weights)]
    Z, residuals = np.array([*of_kernels, noise * precision]), dual / diagonal
    Z_dual = Z @ dual
    Z_diagonal = np.einsum("kij,ij->ki", Z, precision)[..., np.newaxis]
    jacobian = (Z_dual - residuals * Z_diagonal) / diagonal
    gradients = ((residuals**2 + 1 / diagonal) * Z_diagonal / 2 - residuals * Z_dual).sum(axis=2)
    information = y.shape[1] / 2 * np.tensordot(Z, Z, ((1, 2), (2, 1)))
    steps = np.linalg.solve(information + np.eye(len(Z)) / _PRIOR_STD**2, gradients)
    # The linearisation does not hold beyond a factor of e in a weight.
    return y - residuals + np.einsum("ki,kic->ic", steps.clip(-1, 1), jacobian)


def fit_stacking_weights(predictions: Array, y: Array, likelihoods: Array | None = None) -> Array:
    """Return the convex combination of the models' held-out `predictions` that best fits `y`.

    A Dirichlet prior shrinks it towards equal weights. The models after the first may have log
    `likelihoods`, and their relative weights are then also shrunk towards softmax(likelihoods).
    Likelihoods tell a rough signal from a smooth one with fewer vertices than errors do.
    """
    errors = predictions - y
    # Downweight the vertices at which all models have large errors, for robustness.
    rms = np.sqrt(np.mean(errors**2, axis=(0, 2)))
    errors = errors / np.sqrt(rms + np.median(rms) + 1e-300)[:, np.newaxis]
    errors = errors.reshape(len(errors), -1)
    gram = errors @ errors.T
    gram *= len(y) / (gram.diagonal().min() + 1e-12 * gram.trace() + 1e-300)
    pseudocount = 8  # the likelihoods count as much as this many held-out vertices

    def loss(logits: Array) -> tuple[float, Array]:
        weights = softmax(logits)
        risk, gradient = mixture_and_gradient(weights, gram @ weights)
        value = risk - special.log_softmax(logits).mean()
        gradient = 2 * gradient + weights - 1 / len(logits)
        if likelihoods is not None and len(likelihoods):
            value -= pseudocount * softmax(likelihoods) @ special.log_softmax(logits[1:])
            gradient[1:] += pseudocount * (softmax(logits[1:]) - softmax(likelihoods))
        return value, gradient

    start = -np.log(gram.diagonal() + 1e-300)
    return softmax(_minimise(loss, start - start.max(), 1e-5))


def _minimise(
    loss: Callable[[Array], tuple[float, Array]], start: Array, atol: float, bounds: Any = None
) -> Array:
    """Run L-BFGS-B until an iteration lowers the loss by less than `atol`.

    SciPy's `ftol` is relative to the loss, which here includes an arbitrary constant.
    """
    losses = [np.inf]

    def stop(intermediate_result: optimize.OptimizeResult) -> None:
        losses.append(intermediate_result.fun)
        if losses[-2] - losses[-1] < atol:
            raise StopIteration

    options = {"ftol": 0, "maxiter": _MAX_ITER, "maxcor": 30}
    result = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop, options=options
    )
    if result.nit >= _MAX_ITER:
        warn(
            f"The kernels' weights had not converged after {_MAX_ITER} steps. The stated error "
            "is that of the weights as they are.",
            AccuracyWarning,
        )
    return result.x
