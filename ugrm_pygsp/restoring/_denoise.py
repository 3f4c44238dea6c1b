"""The entry point of denoising."""

from __future__ import annotations

from typing import Any

from .._utils.checks import check_choice
from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ._denoising import ESTIMATORS
from ._denoising_result import DenoisingResult
from ._options import Arguments
from ._records import restore_record


@set_module("ugrm_pygsp")
def denoise(
    G: GraphLike,
    readings: SignalLike,
    sigma: Any = None,
    *,
    estimator: str = "adaptive",
    bounds: tuple[Any, Any] | None = None,
    period: Any = "auto",
    outliers: str = "keep",
    progress: bool = True,
    max_gap: Any = None,
    n_jobs: int | None = None,
    features: Any = None,
) -> DenoisingResult:
    """Remove white noise from readings and fill their gaps, with no clean signal to tune on.

    The form of the graph, the strength of smoothing along each factor, and the mixture of
    estimators are all chosen from the readings, by Stein's unbiased risk estimate (SURE). Gaps are
    filled as by `fill_gaps`. The result repeats exactly, and follows any change of unit or offset.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Usually a product of stations and time. Its state is left alone.
    readings : array_like, mapping, pandas table, DataArray or str
        NaN, None, ``pandas.NA`` and masked entries are missing. The signals of a batch may be
        different variables.
    sigma : float, or one for each station, optional
        The noise's standard deviation; an array, Series or dict gives each station its own. By
        default it is estimated, which takes whatever is rough along every factor for noise; give
        it if you know it. With 0, only the gaps are changed.
    estimator : {"adaptive", "wiener", "bandlimit"}
        "wiener" is one smooth gain with a strength for each factor. "adaptive" mixes it with
        gains that follow the data. "bandlimit" is the paper's hard cut on the separable basis.
    bounds : (low, high), optional
        Limits of the estimate. Each is a number, one for each station, or None. For None, a minimum
        or maximum that many readings equal is kept as a limit, and non-negative readings stay so;
        ``-inf`` or ``inf`` turns that off. A given limit overrides an inferred one.
    period : "auto", None, int or (int, int)
        The length of a day, or of a day and a week, in steps. It helps to fill gaps. "auto" looks
        for them in the readings, and None uses none.
    outliers : {"keep", "replace", "trust"}
        Readings that `find_outliers` marks are excluded from the fit. "keep" returns them
        unchanged, and "replace" fills them like gaps. "trust" turns the detection off.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.
    max_gap : int or duration, optional
        The longest gap that is filled: in steps, or such as "6h" if the steps have dates. A longer
        one stays NaN, whole, and so do its `std` and its interval.
    n_jobs : int, optional
        Workers for the signals of a batch, through joblib.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each station, with what else is known of it, such as its altitude. With the
        graph's coordinates, they help to fill the stations without readings.

    Returns
    -------
    DenoisingResult
        The estimate as `signal`, with its error bars and what was found in the record.

    Warns
    -----
    DataWarning
        If readings look faulty, if noise cannot be told from signal, or if no path of edges joins
        some missing entries to any reading.

    References
    ----------
    Stein, "Estimation of the mean of a multivariate normal distribution", Annals of Statistics 9,
    1981.

    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 47, for
    ``estimator="bandlimit"``.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(30, 40)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(40))
    >>> noisy = data.values + np.random.default_rng(0).normal(scale=0.1, size=G.shape)
    >>> result = ug.denoise(G, noisy)
    >>> round(result.sigma, 1)
    0.1
    >>> ug.metrics.snr(result.signal, data.values) - ug.metrics.snr(noisy, data.values) > 6
    True
    """
    check_choice("estimator", estimator, ESTIMATORS)
    given = Arguments(sigma, bounds, period, outliers, max_gap, estimator=estimator)
    return restore_record(G, readings, given, features, progress, n_jobs)
