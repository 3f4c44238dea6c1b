"""A vector autoregression on a time-varying graph. The step that ends at t uses the edges of t.

    x[t] = a1 x[t - 1] + a2 x[t - 2] + sum over k of c[k] M[k, t] x[t - 1] + innovation[t]

Each M is a negative Laplacian: of that step's edges or their reverses, with or without row
normalisation, or of the mean graph. The innovations are correlated between stations.
"""

from __future__ import annotations

import operator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows, stack_layers
from ..._utils.series import interpolate
from ..._utils.typing import Array
from .autoregression import DenseVAR, GraphPrior
from .base import Record, fit_by_em, partial_scales
from .conditioning import conditional_means
from .seasons import phases_of


@dataclass(frozen=True, eq=False)
class TimeVaryingVAR:
    """The fitted model. `innovations` is a VAR of order 0, which holds their covariance."""

    A: sparse.csr_array
    layers: list[sparse.csr_array]
    levels: Array
    scales: Array
    coefficients: Array
    innovations: DenseVAR

    @classmethod
    def fit(cls, record: Record, previous: TimeVaryingVAR | None) -> TimeVaryingVAR:
        scales = previous.scales if previous else partial_scales(record.start)
        terms, prior = _terms(record.A, record.layers, record.steps), GraphPrior.of(record.A)
        series, start = record.series / scales, record.start / scales
        gaps = np.isnan(series)

        def m_step(
            mean: Array, deviation: Array, previous: TimeVaryingVAR | None
        ) -> TimeVaryingVAR:
            levels = mean.mean(axis=1, keepdims=True)
            parts = np.array([mean - levels, deviation])
            columns = np.array([[_apply(term, part) for part in parts] for term in terms])
            white = columns if previous is None else previous.innovations.filters[0] @ columns
            flat = white[..., 2:].reshape(len(terms), -1)
            coefficients = np.append(1, -np.linalg.lstsq(flat[1:].T, flat[0], rcond=1e-6)[0])
            residuals = np.tensordot(coefficients, columns, 1)[..., 2:]
            warm_start = previous.innovations if previous else None
            innovations = DenseVAR.fit(residuals, np.ones(len(residuals.T)), prior, 0, warm_start)
            return cls(record.A, record.layers, levels, scales, coefficients, innovations)

        def e_step(model: TimeVaryingVAR, mean: Array, white: Array) -> tuple[Array, Array]:
            mean, deviation = model._condition(terms, mean - model.levels, gaps, white)
            return model.levels + mean, deviation

        return fit_by_em(series, start, m_step, e_step, "layers", previous)[0]

    def predict(self, series: Array, steps: Array) -> Array:
        terms = _terms(self.A, self.layers, steps)
        guess = interpolate(series / self.scales - self.levels)
        mean = self._condition(terms, guess, np.isnan(series), 0 * guess)[0]
        return (self.levels + mean) * self.scales

    def _condition(
        self, terms: list[sparse.csr_array], guess: Array, gaps: Array, white: Array
    ) -> Array:
        """Return the posterior mean, and a sample minus that mean, generated from `white` noise."""
        H = sparse.csr_array(sum(map(operator.mul, self.coefficients, terms)))
        whitener, transposed = self.innovations.filters[0], H.T.tocsr()
        # The first two steps have no complete past, so their innovations are as large as the
        # signal.
        weights = np.ones(gaps.shape[1])
        weights[:2] = min(1, 1 / np.linalg.norm(whitener, axis=0).mean())

        def adjoint(x: Array) -> Array:
            return _apply(transposed, whitener.T @ (weights * x))

        def precision(x: Array) -> Array:
            return adjoint(weights * (whitener @ _apply(H, x)))

        diagonal = np.sum(whitener**2, axis=0)[:, np.newaxis]
        forcing = adjoint(np.array([0 * white, white]))
        return conditional_means(precision, diagonal, np.array([guess, 0 * guess]), gaps, forcing)


def _apply(matrix: sparse.csr_array, x: Array) -> Array:
    """Multiply each stations x steps array in `x`, flattened, by `matrix`."""
    return (matrix @ x.reshape(-1, matrix.shape[1]).T).T.reshape(x.shape)


def _terms(
    A: sparse.csr_array, layers: list[sparse.csr_array], steps: Array
) -> list[sparse.csr_array]:
    """Return the matrices that map the flattened record to x[t] and to each of its regressors."""
    by_step = [layers[number] for number in phases_of(steps, len(layers))]
    along, size = stack_layers(by_step), A.shape[0]
    shifts = (sparse.eye_array(len(steps) + 2, k=-lag, format="csr")[:-2, :-2] for lag in (1, 2))
    lag_1, lag_2 = (sparse.kron(sparse.eye_array(size), shift, "csr") for shift in shifts)
    mean_graph = sparse.kron(normalise_rows(A + A.T), sparse.eye_array(len(steps)), "csr")
    means = (along, along.T, normalise_rows(along), normalise_rows(along.T), mean_graph)
    differences = [(matrix - sparse.diags_array(matrix.sum(axis=1))) @ lag_1 for matrix in means]
    return [sparse.eye_array(along.shape[0], format="csr"), lag_1, lag_2, *differences]
