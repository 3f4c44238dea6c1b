"""The energy ratio, responses and error bounds of Xie and Zhang (arXiv:2510.10532).

Each function takes signals as the columns of an array, and returns one result for each column.
"""

import numpy as np

from .._linalg.operator import KroneckerSum, Operator
from .._linalg.solvers import TIE, Modes
from .._utils.norms import column_norms, norm
from .._utils.typing import Array


def require_energy(norms: Array | float) -> None:
    """Raise if any of the signals' `norms` is 0, since their energy ratio is then undefined."""
    if not np.all(norms):
        raise ValueError("The energy ratio of a signal that is zero everywhere is undefined.")


def energy_ratio(band: Modes, columns: Array, side: str = "both") -> Array:
    """Return ``|V'x| / |x|`` or ``|U'x| / |x|``; for both sides, their root mean square."""
    return energy_ratios(band, side, np.array([len(band)]), columns)[0]


def energy_ratios(modes: Modes, side: str, bandwidths: Array, columns: Array) -> Array:
    """Return a row of `energy_ratio` for each of `bandwidths`, from one transform."""
    total = column_norms(columns)
    require_energy(total)
    sides = modes.head(bandwidths.max()).coefficients(columns, side)
    kept = [column_norms(np.vstack([z[:count] for z in sides])) for count in bandwidths]
    return np.array(kept) / (np.sqrt(len(sides)) * total)


def responses(operator: Operator, columns: Array) -> Array:
    """Return ``|P x|^2`` and ``|P' x|^2`` as two rows (eq. 21 and 22)."""
    return np.stack([column_norms(P @ columns) ** 2 for P in (operator.action, operator.action.T)])


def error_bound(
    operator: Operator, modes: Modes, bandwidth: int, separable: bool, side: str, columns: Array
) -> Array:
    """Bound the error of band-limiting by Theorems 1 to 3; ``inf`` where they do not apply.

    For ascending modes the bound is ``(|P x| + |P' x|) / (2 sigma)``, at the last sigma kept. For a
    separable basis, each norm is summed over the terms of the Kronecker sum P.
    """
    if not operator.ascending and len(modes) == operator.size:
        return _tail_bound(modes, bandwidth, side, columns)
    if not operator.ascending or (last := modes.sigma[bandwidth - 1]) == 0:
        return np.full(columns.shape[1], np.inf)
    P = operator.action
    sides = {"both": (P, P.T), "right": (P,), "left": (P.T,)}[side]
    products = (
        y
        for M in sides
        for y in (M.terms(columns) if separable and isinstance(M, KroneckerSum) else [M @ columns])
    )
    return sum(map(column_norms, products)) / (len(sides) * last)


def _tail_bound(modes: Modes, bandwidth: int, side: str, columns: Array) -> Array:
    """Return C times the 2-norm of the dropped sigma, for descending modes (eq. 30, 40 and 49).

    C is the smallest constant with ``|coefficient| <= C sigma`` for every dropped mode.
    """
    sigma = modes.sigma[bandwidth:]
    magnitudes = np.abs(modes.coefficients(columns, side)).max(axis=0)[bandwidth:]
    null = sigma == 0
    constant = (magnitudes[~null] / sigma[~null, np.newaxis]).max(axis=0, initial=0)
    applies = magnitudes[null].max(axis=0, initial=0) <= TIE * column_norms(columns)
    return np.where(applies, constant * norm(sigma), np.inf)
