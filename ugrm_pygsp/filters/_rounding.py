"""The error of an exact filter that comes from the rounding of the singular values."""

from collections.abc import Callable

import numpy as np

from .._linalg.operator import Operator
from .._linalg.solvers import TIE
from .._utils.typing import Array
from ..transform._internal import ExactFilter


def rounding_error(
    filters: ExactFilter, operator: Operator, gains: Callable[..., Array], tol: float
) -> float:
    """Estimate how much the rounding of sigma changes a gain, as a fraction of the peak gain.

    A jump of the kernel is taken to be meant, and does not count. Below `tol`, the result may be a
    looser bound.
    """
    modes, norm = filters.modes, operator.norm_bound
    peaks = np.abs(filters.gains).max(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)

    def change(sigma: Array, reference: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.abs(gains(sigma, finite=False) - reference) / peaks)

    # The vectors of a tie are mixed, so its sigma is only as accurate as the tie is wide.
    is_null = modes.sigma == 0
    widths = np.abs(np.diff(modes.sigma, append=0)) * modes.tied
    step = 10 * np.finfo(float).eps * norm + np.maximum(widths, np.roll(widths, 1))
    below, above = (change(abs(modes.sigma + s), filters.gains) for s in (-step, step))
    error = np.minimum(below, above)[:, ~is_null].max(initial=0)
    if not is_null.any():
        return float(error)

    # Any sigma below TIE times the norm was set to 0. |P v| shows how large it was.
    def null_error(largest: float) -> float:
        changes = change(largest * np.append(1e-20, np.geomspace(1e-6, 1, 50)), at_zero)
        return float(changes[changes[:, 0] <= tol].max(initial=0))

    at_zero = filters.gains[:, is_null][:, :1]
    if null_error(TIE * norm) <= tol:
        return float(error)
    weights = is_null * np.random.default_rng(0).choice([-1.0, 1.0], len(modes))
    residual = operator.action @ modes.combine([weights[:, np.newaxis]], "right")
    return max(float(error), null_error(float(np.linalg.norm(residual))))
