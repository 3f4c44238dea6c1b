"""Values that travel along edges which change: the step that ends at t uses the edges of t.

    x[t] = a1 x[t - 1] + a2 x[t - 2] + sum over k of c[k] M[k, t] x[t - 1] + shock[t]

Each M gives a difference to the neighbours: along that step's edges, against them, or on the mean
graph. The shocks are correlated, as in the lagged model.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows, stack_layers
from ..._utils.series import interpolate, row_spreads
from ..._utils.typing import Array
from .autoregression import Autoregression, Shape
from .base import Record, expectation_maximisation
from .conditioning import conditional_means
from .seasons import phases_of


@dataclass(frozen=True, eq=False)
class Layered:
    A: sparse.csr_array
    layers: list[sparse.csr_array]
    levels: Array
    scales: Array
    coefficients: Array
    shocks: Autoregression

    @classmethod
    def fit(cls, record: Record, earlier: Layered | None) -> Layered:
        scales = earlier.scales if earlier else row_spreads(record.start)[:, np.newaxis]
        scales = scales if earlier else np.sqrt(scales * np.median(scales))
        terms, shape = _terms(record.A, record.layers, record.steps), Shape.of(record.A)
        series, gaps = record.series / scales, np.isnan(record.series)

        def maximise(mean: Array, deviation: Array, earlier: Layered | None) -> Layered:
            levels = mean.mean(axis=1, keepdims=True)
            parts = np.array([mean - levels, deviation])
            sides = np.array(
                [[(term @ part.ravel()).reshape(part.shape) for part in parts] for term in terms]
            )
            white = sides if earlier is None else earlier.shocks.filters[0] @ sides
            flat = white[..., 2:].reshape(len(terms), -1)
            coefficients = np.append(1, -np.linalg.lstsq(flat[1:].T, flat[0], rcond=1e-6)[0])
            left = np.tensordot(coefficients, sides, 1)[..., 2:]
            shocks = Autoregression.fit(
                left, np.ones(left.shape[2]), shape, 0, earlier.shocks if earlier else None
            )
            return cls(record.A, record.layers, levels, scales, coefficients, shocks)

        def expect(model: Layered, mean: Array, white: Array) -> tuple[Array, Array]:
            mean, deviation = model._condition(terms, mean - model.levels, gaps, white)
            return model.levels + mean, deviation

        return expectation_maximisation(
            series, record.start / scales, maximise, expect, "layers", earlier
        )[0]

    def predict(self, series: Array, steps: Array) -> Array:
        terms, guess = (
            _terms(self.A, self.layers, steps),
            interpolate(series / self.scales - self.levels),
        )
        return (
            self.levels + self._condition(terms, guess, np.isnan(series), 0 * guess)[0]
        ) * self.scales

    def _condition(
        self, terms: list[sparse.csr_array], guess: Array, gaps: Array, white: Array
    ) -> Array:
        """Return the mean, and a deviation from it that is driven by `white` noise."""
        shocks = sparse.csr_array(
            sum(c * term for c, term in zip(self.coefficients, terms, strict=True))
        )
        whitener, transposed = self.shocks.filters[0], shocks.T.tocsr()
        # Nothing is known of the steps before the first, so its shocks are as large as the signal.
        weights = np.where(
            np.arange(gaps.shape[1]) < 2, min(1, 1 / np.linalg.norm(whitener, axis=0).mean()), 1
        )

        def spread(x: Array) -> Array:
            return (transposed @ (whitener.T @ (weights * x)).reshape(len(x), -1).T).T.reshape(
                x.shape
            )

        def precision(x: Array) -> Array:
            return spread(
                weights * (whitener @ (shocks @ x.reshape(len(x), -1).T).T.reshape(x.shape))
            )

        diagonal = np.sum(whitener**2, axis=0)[:, np.newaxis]
        pushes = spread(np.array([0 * white, white]))
        return conditional_means(precision, diagonal, np.array([guess, 0 * guess]), gaps, pushes)


def _terms(
    A: sparse.csr_array, layers: list[sparse.csr_array], steps: Array
) -> list[sparse.csr_array]:
    """The value itself and its regressors, as matrices on the flattened record."""
    by_step = [layers[number] for number in phases_of(steps, len(layers))]
    along, size = stack_layers(by_step), A.shape[0]
    one, two = (
        sparse.kron(
            sparse.eye_array(size),
            sparse.eye_array(len(steps) + 2, k=-lag, format="csr")[:-2, :-2],
            "csr",
        )
        for lag in (1, 2)
    )
    steady = sparse.kron(normalise_rows(A + A.T), sparse.eye_array(len(steps)), "csr")
    means = (along, along.T, normalise_rows(along), normalise_rows(along.T), steady)
    differences = [(matrix - sparse.diags_array(matrix.sum(axis=1))) @ one for matrix in means]
    return [sparse.eye_array(along.shape[0], format="csr"), one, two, *differences]
