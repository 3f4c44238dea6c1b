"""Energy, responses and error bounds, for each column of an array."""

import numpy as np

from .._linalg.operator import KroneckerSum, Operator
from .._linalg.solvers import TIE, Modes
from .._utils.norms import column_norms, norm
from .._utils.typing import Array


def require_energy(norms: Array | float) -> None:
    """Refuse an energy ratio for any signal whose norm is 0."""
    if not np.all(norms):
        raise ValueError("The energy ratio of a signal that is zero everywhere is undefined.")


def energy_ratio(band: Modes, columns: Array, side: str = "both") -> Array:
    total = column_norms(columns)
    require_energy(total)
    sides = band.coefficients(columns, side)
    return column_norms(np.vstack(sides)) / (np.sqrt(len(sides)) * total)


def responses(operator: Operator, columns: Array) -> Array:
    """Eq. 21 and 22, as two rows."""
    return np.stack([column_norms(P @ columns) ** 2 for P in (operator.action, operator.action.T)])


def error_bound(
    operator: Operator, modes: Modes, bandwidth: int, separable: bool, side: str, columns: Array
) -> Array:
    """Theorems 1 to 3; infinite where they do not apply."""
    if not operator.ascending:
        if len(modes) < operator.size:
            return np.full(columns.shape[1], np.inf)
        return _tail_bound(modes, bandwidth, side, columns)
    if (last := modes.sigma[bandwidth - 1]) == 0:
        return np.full(columns.shape[1], np.inf)
    P = operator.action
    sides = {"both": (P, P.T), "right": (P,), "left": (P.T,)}[side]
    shifted = (
        y
        for P in sides
        for y in (P.terms(columns) if separable and isinstance(P, KroneckerSum) else [P @ columns])
    )
    return sum(map(column_norms, shifted)) / (len(sides) * last)


def _tail_bound(modes: Modes, bandwidth: int, side: str, columns: Array) -> Array:
    """Eq. 30, 40 and 49, with the smallest constant C that meets their condition."""
    sigma = modes.sigma[bandwidth:]
    weights = np.abs(modes.coefficients(columns, side)).max(axis=0)[bandwidth:]
    null = sigma == 0
    constant = (weights[~null] / sigma[~null, np.newaxis]).max(axis=0, initial=0)
    applies = weights[null].max(axis=0, initial=0) <= TIE * column_norms(columns)
    return np.where(applies, constant * norm(sigma), np.inf)
