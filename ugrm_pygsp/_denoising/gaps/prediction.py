"""What every predictor returns, and the simplest of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from ..._operator import Operator, Topology
from ..._operator.kronecker import KroneckerSum
from ..._support.typing import Array
from ..domain import Domain
from ..models.frames import on_axis
from ..models.solving import most_likely


@dataclass(frozen=True, eq=False)
class Prediction:
    """The data with its gaps filled. A model may also tell how unsure of each entry it is."""

    mean: Array
    std: Array | None = None


class Predictor(Protocol):
    def fill(self, data: Array) -> Prediction:
        """Fill the NaN in `data`. A predictor learns from what it is given, and remembers."""


def interpolate(series: Array) -> Array:
    """Join the readings of each row by straight lines; a row without any becomes 0."""
    filled, steps = np.nan_to_num(series), np.arange(series.shape[1])
    for row, gaps in zip(filled, np.isnan(series), strict=True):
        if gaps.any() and not gaps.all():
            row[gaps] = np.interp(steps[gaps], steps[~gaps], row[~gaps])
    return filled


@dataclass(frozen=True, eq=False)
class Linear:
    """Straight lines in time."""

    domain: Domain

    def fill(self, data: Array) -> Prediction:
        return Prediction(self.domain.from_series(interpolate(self.domain.series(data))))


class Harmonic:
    """Makes each missing entry the weighted mean of its neighbours, in either direction."""

    def __init__(self, topology: Topology, factor_weights: list[float]) -> None:
        laplacians = []
        for factor, weight in zip(topology.factors, factor_weights, strict=True):
            undirected = factor.symmetrised()
            scale = weight / (undirected.link_degrees.mean() or 1)
            laplacians.append(Operator(Topology((undirected,)), scale, -scale).matrix)
        self.laplacian = KroneckerSum(laplacians)

    def fill(self, data: Array) -> Prediction:
        diagonals = enumerate(matrix.diagonal() for matrix in self.laplacian.matrices)
        diagonal = sum(on_axis(values, axis, data.ndim) for axis, values in diagonals)

        def precision(x: Array) -> Array:
            return (self.laplacian @ x.reshape(-1, data.shape[-1])).reshape(data.shape)

        return Prediction(most_likely(precision, np.broadcast_to(diagonal, data.shape), data))


def from_neighbours(links: sparse.csr_array, values: Array) -> Array:
    """Give each station without a value the mean of its neighbours', or else of all."""
    both, mean = links + links.T, np.nanmean(values)
    degrees = both.sum(axis=1)
    return mean + most_likely(lambda x: degrees * x - both @ x, degrees, values - mean)
