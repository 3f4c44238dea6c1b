"""Error metrics of an estimate against the clean signal: SNR and maximum absolute error."""

import math

import numpy as np

from ._signals import align_tables, as_numbers, check_finite
from ._utils.norms import norm
from ._utils.typing import Array, SignalLike

__all__ = ["bae", "snr"]


def snr(estimate: SignalLike, clean: SignalLike) -> float:
    """Return ``20 log10(||clean|| / ||estimate - clean||)`` in dB, over all entries.

    Two pandas tables are aligned by their labels. An exact estimate gives ``inf``.

    Parameters
    ----------
    estimate : array_like, pandas table or DataArray
        The estimated signal.
    clean : array_like, pandas table or DataArray
        The true signal.

    Returns
    -------
    float
        The signal-to-noise ratio, in dB.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 56.

    Examples
    --------
    >>> snr([3.0, 4.5], [3.0, 4.0])
    20.0
    """
    error, reference = map(norm, _error_and_reference(estimate, clean))
    if reference == 0:
        raise ValueError("clean is zero everywhere, so the SNR is undefined; use bae instead.")
    return 20 * math.log10(reference / error) if error else math.inf


def bae(estimate: SignalLike, clean: SignalLike) -> float:
    """Return the band-limiting approximation error: the largest ``|estimate - clean|``.

    Parameters
    ----------
    estimate : array_like, pandas table or DataArray
        The estimated signal.
    clean : array_like, pandas table or DataArray
        The true signal.

    Returns
    -------
    float
        In the unit of the signal.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 57.

    Examples
    --------
    >>> bae([3.0, 4.5], [3.0, 4.0])
    0.5
    """
    return float(np.abs(_error_and_reference(estimate, clean)[0]).max())


def _error_and_reference(estimate: SignalLike, clean: SignalLike) -> tuple[Array, Array]:
    """Align and validate both signals, and return ``estimate - clean`` and ``clean``."""
    estimate, clean = align_tables(estimate, clean)
    values, reference = as_numbers(estimate, "estimate"), as_numbers(clean, "clean")
    if values.shape != reference.shape or not values.size:
        raise ValueError(
            f"estimate and clean must have one shape, not empty; got {values.shape} and "
            f"{reference.shape}."
        )
    for name, array, source in (("estimate", values, estimate), ("clean", reference, clean)):
        check_finite(array, name, source, mend="Compare only the entries that both have.")
    return values - reference, reference
