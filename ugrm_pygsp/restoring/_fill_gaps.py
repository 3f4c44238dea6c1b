"""The entry point of gap filling."""

from __future__ import annotations

from typing import Any

from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ._denoising_result import DenoisingResult
from ._options import Arguments
from ._records import restore_record


@set_module("ugrm_pygsp")
def fill_gaps(
    G: GraphLike,
    readings: SignalLike,
    sigma: Any = None,
    *,
    bounds: tuple[Any, Any] | None = None,
    period: Any = "auto",
    outliers: str = "keep",
    progress: bool = True,
    max_gap: Any = None,
    point: str = "median",
    n_jobs: int | None = None,
    features: Any = None,
) -> DenoisingResult:
    """Fill the gaps in readings, with error bars, and leave the readings exactly as they are.

    Several models are fitted, from linear interpolation to a vector autoregression. They are
    stacked by cross-validation on readings that are held out in the pattern of the true gaps, and
    the held-out errors calibrate the intervals. `GapFiller` keeps the fitted model for new data.

    A gap may be scattered readings, an outage, a blackout of all stations, a station that never
    reported, or steps past the last reading, which makes a forecast.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Usually a product of stations and time. The stations need no edges.
    readings : array_like, mapping, pandas table, DataArray or str
        NaN, None, ``pandas.NA``, masked entries and absent rows of a long table are missing.
    sigma, bounds, period, outliers, progress, max_gap : optional
        As in `denoise`.
    point : {"median", "mean"}
        "median" gives the least absolute error. "mean" gives fills whose sums are unbiased, which
        matters for skewed readings such as rain.
    n_jobs : int, optional
        As in `denoise`.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each station, with what else is known of it, such as its altitude. With the
        graph's coordinates, they help to fill the stations without readings.

    Returns
    -------
    DenoisingResult
        Its `std` and `interval` are for the missing reading itself, noise included.

    Warns
    -----
    DataWarning
        If readings look faulty, or if no path of edges joins some missing entries to any reading.

    References
    ----------
    Wolpert, "Stacked generalization", Neural Networks 5, 1992.

    Lei et al., "Distribution-free predictive inference for regression", JASA 113, 2018.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(20, 60)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(60))
    >>> readings = data.values.copy()
    >>> readings[3, 20:35] = np.nan
    >>> result = ug.fill_gaps(G, readings)
    >>> bool(abs(result.signal - data.values).max() < 0.02)
    True
    >>> low, high = result.interval(0.9)
    """
    given = Arguments(sigma, bounds, period, outliers, max_gap, point=point)
    return restore_record(G, readings, given, features, progress, n_jobs)
