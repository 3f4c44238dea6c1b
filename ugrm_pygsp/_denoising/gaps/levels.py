"""The level of a station that never reported."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..._operator import normalise_rows
from ..._support.typing import Array
from .prediction import from_neighbours


def silent_levels(links: sparse.csr_array, levels: Array) -> Array:
    """Fill in the levels of silent stations from both sides along the flow.

    A station's level is regressed on the mean and on the sum of those that feed it. The unknown
    levels then best satisfy their own equations and those of the stations downstream.
    """
    silent = np.isnan(levels)
    if not silent.any():
        return levels
    smooth = from_neighbours(links, levels)
    if (~silent).sum() < 10 or not links.nnz:
        return smooth
    matrices, inflow = (normalise_rows(links), links), links.sum(axis=1)
    # With these, the regression follows any offset of the readings.
    constants = np.column_stack([np.ones(len(levels)), inflow > 0, inflow])
    # Stations with a silent feeder would teach the guess, so they count for little at first.
    weights = np.where(links @ silent > 0, 0.1, 1)[~silent]
    filled = smooth
    for _ in range(3):
        design = np.column_stack([*(matrix @ filled for matrix in matrices), constants])
        fit = np.linalg.lstsq(
            design[~silent] * weights[:, np.newaxis], weights * levels[~silent], rcond=1e-6
        )[0]
        rule = sparse.eye_array(len(levels)) - fit[0] * matrices[0] - fit[1] * matrices[1]
        misses = rule @ smooth - constants @ fit[2:]
        unknown = sparse.csc_array(rule)[:, silent]
        normal = unknown.T @ unknown + 1e-3 * sparse.eye_array(unknown.shape[1])
        filled = smooth.copy()
        filled[silent] -= spsolve(sparse.csc_array(normal), unknown.T @ misses)
    return filled
