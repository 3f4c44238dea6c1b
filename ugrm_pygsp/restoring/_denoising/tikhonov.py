"""Tikhonov's filter on the symmetrised graph. Its preconditioned solve is untroubled by hubs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._linalg.operator import absolute_undirected, laplacian, normalise_rows, stack_layers
from ..._linalg.solvers import conjugate_gradients
from ..._utils.hutchinson import hutchinson_trace, sign_probes
from ..._utils.typing import Array
from .estimators import Estimate

# Times the inverse of the median degree.
_STRENGTHS = np.geomspace(0.01, 1e4, 13)
# Random probes of this many entries in all estimate each filter's trace.
_PROBE_ENTRIES, _MOST_PROBES = 30_000, 60
# What stays at a station, beside 1 that comes along the edges.
_STAYS = 0.3


def laplacian_of(A: sparse.csr_array) -> sparse.csr_array:
    """That of the symmetrised graph, with a median degree of 1."""
    degrees = (matrix := laplacian(absolute_undirected(A))).diagonal()
    return matrix / np.median(degrees[degrees > 0])


def drift_roughness(layers: list[sparse.csr_array]) -> sparse.csr_array:
    """How far each value is from the last step's: its own, and upstream by this step's edges."""
    along = normalise_rows(stack_layers(layers))
    carried = normalise_rows(along + _STAYS * sparse.eye_array(along.shape[0]))
    back = sparse.kron(sparse.eye_array(layers[0].shape[0]), sparse.eye_array(len(layers), k=-1))
    before = carried @ back
    misses = sparse.diags_array(before.sum(axis=1)) - before
    return sparse.csr_array(misses.T @ misses)


def tikhonov_estimates(
    roughness: sparse.csr_array, data: Array, scales: Array | None
) -> list[Estimate]:
    """Return the filter of least risk, and those on either side of it.

    `scales` are what each vertex's data was divided by.
    """
    size = roughness.shape[0]
    if scales is not None:
        roughness = (roughness * scales * scales[:, np.newaxis]).tocsr()
    diagonal = roughness.diagonal()[:, np.newaxis]
    columns = data.reshape(size, -1)
    probes = sign_probes(size, _PROBE_ENTRIES, _MOST_PROBES)

    def smooth(strength: float, start: Array) -> Array:
        # Solving for the change keeps the tolerance in step with the noise.
        return start - conjugate_gradients(
            lambda x: x + strength * (roughness @ x),
            strength * (roughness @ start),
            lambda x: x / (1 + strength * diagonal),
        )

    estimates: list[Estimate] = []
    best = 0
    for strength in _STRENGTHS:
        values, probed = np.hsplit(
            smooth(strength, np.hstack([columns, probes])), [columns.shape[1]]
        )
        trace = hutchinson_trace(probes, probed, size)
        estimates.append(Estimate(values.reshape(data.shape), trace * columns.shape[1]))
        best = int(np.argmin([estimate.risk(data) for estimate in estimates]))
        if len(estimates) > best + 2:
            break
    return estimates[max(0, best - 1) : best + 2]
