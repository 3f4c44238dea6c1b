"""Tikhonov regularisation, ``x = (I + strength * penalty)^-1 y``, by conjugate gradients.

With a Jacobi preconditioner, it stays fast on graphs with hubs.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._linalg.operator import absolute_undirected, laplacian, normalise_rows, stack_layers
from ..._linalg.solvers import conjugate_gradients
from ..._utils.hutchinson import hutchinson_trace, sign_probes
from ..._utils.typing import Array
from .estimators import Estimate

# The regularisation strengths that are tried: from almost no smoothing to almost the mean.
_STRENGTHS = np.geomspace(0.01, 1e4, 13)
# The weight of a station's own previous value, relative to 1 for its in-neighbours together.
_SELF_WEIGHT = 0.3


def scaled_laplacian(A: sparse.csr_array) -> sparse.csr_array:
    """Return the Laplacian of the symmetrised graph, scaled to a median degree of 1."""
    degrees = (matrix := laplacian(absolute_undirected(A))).diagonal()
    return matrix / np.median(degrees[degrees > 0])


def advection_penalty(layers: list[sparse.csr_array]) -> sparse.csr_array:
    """Return the quadratic form of ``sum |x[t] - M[t] x[t - 1]|^2``, for a time-varying graph.

    M[t] averages each station with its in-neighbours along the edges of step t.
    """
    along = normalise_rows(stack_layers(layers))
    transition = normalise_rows(along + _SELF_WEIGHT * sparse.eye_array(along.shape[0]))
    delay = sparse.kron(sparse.eye_array(layers[0].shape[0]), sparse.eye_array(len(layers), k=-1))
    prediction = transition @ delay
    residuals = sparse.diags_array(prediction.sum(axis=1)) - prediction
    return sparse.csr_array(residuals.T @ residuals)


def tikhonov_estimates(
    penalty: sparse.csr_array, data: Array, scales: Array | None
) -> list[Estimate]:
    """Return the estimate of least SURE, and those at the adjacent strengths.

    `scales` are the noise levels by which each vertex's data was divided.
    """
    size = penalty.shape[0]
    if scales is not None:
        penalty = (penalty * scales * scales[:, np.newaxis]).tocsr()
    diagonal = penalty.diagonal()[:, np.newaxis]
    columns = data.reshape(size, -1)
    probes = sign_probes(size, 30_000, 60)  # for Hutchinson's estimate of the trace

    def smooth(strength: float, start: Array) -> Array:
        # Solve for the correction, so that the tolerance is relative to the noise and not the
        # signal.
        return start - conjugate_gradients(
            lambda x: x + strength * (penalty @ x),
            strength * (penalty @ start),
            lambda x: x / (1 + strength * diagonal),
        )

    estimates: list[Estimate] = []
    best = 0
    for strength in _STRENGTHS:
        smoothed = smooth(strength, np.hstack([columns, probes]))
        values, probed = np.hsplit(smoothed, [columns.shape[1]])
        trace = hutchinson_trace(probes, probed, size)
        estimates.append(Estimate(values.reshape(data.shape), trace * columns.shape[1]))
        best = int(np.argmin([estimate.risk(data) for estimate in estimates]))
        if len(estimates) > best + 2:
            break
    return estimates[max(0, best - 1) : best + 2]
