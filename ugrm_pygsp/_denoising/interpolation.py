"""Ways to predict missing entries. Data is in units of the noise, and NaN where missing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from .._operator import Operator, Topology
from .._operator.kronecker import KroneckerSum
from .._support.typing import Array
from .frames import Frame, on_axis, unfold
from .spectrum import fit_spectrum, scale_posterior

# An unconverged prediction is still a prediction: cross-validation weighs it as it is.
_MOST_ITERATIONS = 400
_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Harmonic:
    """Makes each missing entry the weighted mean of its neighbours, in either direction."""

    laplacian: KroneckerSum

    @classmethod
    def weighing(cls, topology: Topology, weights: list[float]) -> Harmonic:
        laplacians = []
        for factor, weight in zip(topology.factors, weights, strict=True):
            undirected = factor.symmetrised()
            scale = weight / (undirected.link_degrees.mean() or 1)
            laplacians.append(Operator(Topology((undirected,)), scale, -scale).matrix)
        return cls(KroneckerSum(laplacians))

    def fill(self, data: Array) -> Array:
        """Return the data with its gaps filled."""
        diagonals = enumerate(matrix.diagonal() for matrix in self.laplacian.matrices)
        diagonal = sum(on_axis(values, axis, data.ndim) for axis, values in diagonals)
        return _most_likely(
            lambda x: (self.laplacian @ x.reshape(-1, data.shape[-1])).reshape(data.shape),
            np.broadcast_to(diagonal, data.shape),
            data,
        )


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A signal with independent modes of a given `variance`, plus the noise."""

    frame: Frame
    variance: Array

    @classmethod
    def learn(cls, complete: Array, frame: Frame, *, from_correlations: bool = False) -> Gaussian:
        """Fit a spectrum, scaled slice by slice.

        With `from_correlations`, the first axis takes its basis from the data and not the graph.
        """
        if from_correlations:
            frame = frame.without(0)
            series = unfold(frame.analyse(complete), 0)
            # Each mode of the other axes gets an equal say, unless it is mere noise.
            series = series / np.sqrt(np.maximum(np.mean(series**2, axis=0), 1))
            frame = replace(frame, bases=frame.bases | {0: np.linalg.eigh(series @ series.T)[1]})
        energy = frame.analyse(complete) ** 2
        variance = fit_spectrum(energy, frame.roughness).variance(frame.roughness, energy.shape)
        for axis in [*reversed(range(energy.ndim))] * 2:
            if 1 < energy.shape[axis] < energy.size:
                posterior = scale_posterior(energy, variance, axis)
                variance = variance * np.exp(sum(np.log(scale) * p for scale, p in posterior))
        return cls(frame, variance)

    def fill(self, data: Array) -> Array:
        """Return the data with the conditional mean in its gaps."""
        precision = 1 / (1 + self.variance)
        return _most_likely(
            lambda x: self.frame.synthesise(precision * self.frame.analyse(x)),
            self.frame.diagonal(precision),
            data,
        )

    def draw(self, data: Array, rng: np.random.Generator) -> Array:
        """Return the data with a draw from the conditional distribution in its gaps."""
        # Drawn on the vertices, so that the signs of the basis vectors do not matter.
        white = self.frame.analyse(rng.standard_normal(data.shape))
        free = self.frame.synthesise(np.sqrt(1 + self.variance) * white)
        return free + self.fill(data - free)


def _most_likely(precision: Callable[[Array], Array], diagonal: Array, data: Array) -> Array:
    """Minimise x' precision x over the missing entries, by conjugate gradients."""
    gaps = np.flatnonzero(np.isnan(data))
    filled, padded = np.nan_to_num(data).ravel(), np.zeros(data.size)

    def on_gaps(values: Array) -> Array:
        padded[gaps] = values
        return precision(padded.reshape(data.shape)).ravel()[gaps]

    scales = diagonal.ravel()[gaps]
    filled[gaps], _ = cg(
        LinearOperator((len(gaps),) * 2, on_gaps, dtype=float),
        -precision(filled.reshape(data.shape)).ravel()[gaps],
        M=sparse.diags_array(1 / np.where(scales > 1e-300, scales, 1)),
        rtol=_TOLERANCE,
        maxiter=_MOST_ITERATIONS,
    )
    return filled.reshape(data.shape)
