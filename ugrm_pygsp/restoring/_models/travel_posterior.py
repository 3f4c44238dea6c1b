"""The posterior of a sparse vector autoregression, given noisy and incomplete observations."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from ..._linalg.solvers import conjugate_gradients
from ..._utils.typing import Array
from .travel import N_LAGS, SparseVAR


class Posterior:
    """The Gaussian posterior with precision ``H'H + diag(observed / noise**2)``.

    H is the operator `whiten`. Systems are solved by preconditioned conjugate gradients.
    """

    def __init__(self, model: SparseVAR, observed: Array, noise: Array, rtol: float) -> None:
        self.model, self.observed, self.rtol = model, observed, rtol
        self.scales = np.outer(model.innovation_std, model.volatility)
        self.scales[:, :N_LAGS] = np.maximum(self.scales[:, :N_LAGS], 2 * model.stds[:, np.newaxis])
        self.noise = np.maximum(noise, 1e-3 * model.innovation_std)[:, np.newaxis]
        self.noise_precision = observed / self.noise**2
        self.transposes = [matrix.T.tocsr() for matrix in (model.decorrelator, *model.filters)]
        self.cholesky = self._block_jacobi_cholesky()

    def mean(self, data: Array, white: Array | None = None) -> Array:
        """Return the posterior mean. The unobserved entries of `data` are the initial guess.

        With `white`, the prior is that ``H x - white`` is standard normal.
        """
        residual = self.whiten(data) if white is None else self.whiten(data) - white
        return data - conjugate_gradients(
            lambda x: self._whiten_adjoint(self.whiten(x)) + self.noise_precision * x,
            self._whiten_adjoint(residual),
            self._precondition,
            rtol=self.rtol,
        )

    def sample(self, data: Array, rng: np.random.Generator) -> Array:
        """Return a posterior sample: the mean for perturbed observations and a perturbed prior."""
        observation_noise, prior_noise = rng.standard_normal((2, *data.shape))
        return self.mean(data + self.observed * self.noise * observation_noise, prior_noise)

    def whiten(self, x: Array) -> Array:
        """Map a signal to its standardised, uncorrelated innovations."""
        return self.model.decorrelator @ (self.model.innovations(x) / self.scales)

    def _whiten_adjoint(self, white: Array) -> Array:
        """The adjoint of `whiten`."""
        decorrelator, now, *lagged = self.transposes
        weighted = decorrelator @ white / self.scales
        total = now @ weighted
        for lag, matrix in enumerate(lagged, start=1):
            total[:, :-lag] += (matrix @ weighted)[:, lag:]
        return total

    def _block_jacobi_cholesky(self) -> Array:
        """Factorise the banded diagonal blocks of the precision matrix, one for each station."""
        whitener = self.model.decorrelator @ sparse.diags_array(1 / self.model.innovation_std)
        effects = [whitener @ matrix for matrix in self.model.filters]
        weights = (self.model.innovation_std[:, np.newaxis] / self.scales) ** 2
        n_steps, bands = weights.shape[1], np.zeros((N_LAGS + 1, *weights.shape))
        for late in range(N_LAGS + 1):
            for early in range(late, N_LAGS + 1):
                products = (effects[late] * effects[early]).sum(axis=0)[:, np.newaxis]
                bands[early - late, :, : max(0, n_steps - early)] += products * weights[:, early:]
        bands[0] = bands[0] * (1 + 1e-10) + self.noise_precision
        return linalg.cholesky_banded(bands.reshape(N_LAGS + 1, -1), lower=True, check_finite=False)

    def _precondition(self, x: Array) -> Array:
        solved = linalg.cho_solve_banded((self.cholesky, True), x.ravel(), check_finite=False)
        return solved.reshape(x.shape)
