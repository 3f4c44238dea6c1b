"""The signal under the model of travel, given noisy readings with gaps, by sparse products."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from ..._linalg.solvers import conjugate_gradients
from ..._utils.typing import Array
from .travel import LAGS, Travel


class Posterior:
    """The signal, given the entries that were `seen` through `noise` at each station."""

    def __init__(self, model: Travel, seen: Array, noise: Array, rtol: float) -> None:
        self.model, self.seen, self.rtol = model, seen, rtol
        self.scales = np.outer(model.sizes, model.drift)
        self.scales[:, :LAGS] = np.maximum(self.scales[:, :LAGS], 2 * model.spreads[:, np.newaxis])
        self.noise = np.maximum(noise, 1e-3 * model.sizes)[:, np.newaxis]
        self.trust = seen / self.noise**2
        self.transposes = [matrix.T.tocsr() for matrix in (model.mixer, *model.filters)]
        self.factor = self._factorise_each_station()

    def mean(self, data: Array, white: Array | None = None) -> Array:
        """`data` holds a guess where it was not seen. `white` noise moves the prior's mean."""
        misfit = self.whiten(data) if white is None else self.whiten(data) - white
        return data - conjugate_gradients(
            lambda x: self._spread(self.whiten(x)) + self.trust * x,
            self._spread(misfit),
            self._precondition,
            rtol=self.rtol,
        )

    def draw(self, data: Array, rng: np.random.Generator) -> Array:
        """The mean for perturbed readings and a perturbed prior is a draw."""
        on_readings, on_prior = rng.standard_normal((2, *data.shape))
        return self.mean(data + self.seen * self.noise * on_readings, on_prior)

    def whiten(self, x: Array) -> Array:
        return self.model.mixer @ (self.model.shocks(x) / self.scales)

    def _spread(self, white: Array) -> Array:
        """The adjoint of `whiten`."""
        mixer, now, *earlier = self.transposes
        weighted = mixer @ white / self.scales
        total = now @ weighted
        for lag, matrix in enumerate(earlier, start=1):
            total[:, :-lag] += (matrix @ weighted)[:, lag:]
        return total

    def _factorise_each_station(self) -> Array:
        """Factorise the precision's entries within each station's own series, which are banded."""
        whitener = self.model.mixer @ sparse.diags_array(1 / self.model.sizes)
        effects = [whitener @ matrix for matrix in self.model.filters]
        weights = (self.model.sizes[:, np.newaxis] / self.scales) ** 2
        n_steps, bands = weights.shape[1], np.zeros((LAGS + 1, *weights.shape))
        for late in range(LAGS + 1):
            for early in range(late, LAGS + 1):
                products = (effects[late] * effects[early]).sum(axis=0)[:, np.newaxis]
                bands[early - late, :, : max(0, n_steps - early)] += products * weights[:, early:]
        bands[0] = bands[0] * (1 + 1e-10) + self.trust
        return linalg.cholesky_banded(bands.reshape(LAGS + 1, -1), lower=True, check_finite=False)

    def _precondition(self, x: Array) -> Array:
        solved = linalg.cho_solve_banded((self.factor, True), x.ravel(), check_finite=False)
        return solved.reshape(x.shape)
