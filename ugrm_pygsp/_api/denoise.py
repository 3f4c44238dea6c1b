"""The entry point of denoising."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._denoising import ESTIMATORS, DenoisingResult, restore
from .._support.alerts import DataWarning, warn
from .._support.checks import check_choice, check_positive
from .._support.memory import require_memory
from .._support.parallel import blas_threads
from .._support.typing import GraphLike, SignalLike
from .domain import describe

# Up to this size of factor, BLAS threads cost more than they save.
_SMALL_FACTOR = 500


def denoise(
    G: GraphLike, readings: SignalLike, sigma: float | None = None, *, estimator: str = "adaptive"
) -> DenoisingResult:
    """Remove white noise from readings and fill their gaps, with no clean signal to tune on.

    The operator, the strength of smoothing along each factor, and the mixture of estimators are
    all chosen from the readings: by Stein's unbiased risk estimate (SURE), and for gaps by
    cross-validation. The result repeats exactly, and follows any change of unit or offset.

    Parameters
    ----------
    G : PyGSP or NetworkX graph
        Usually a product of stations and time. Its state is left alone.
    readings : array_like or pandas table
        NaN, None, ``pandas.NA`` and masked entries are missing. The signals of a batch share one
        noise level and one model.
    sigma : float, optional
        The noise's standard deviation. By default it is estimated, which takes whatever is rough
        along every factor for noise; give it if you know it. With 0, only the gaps are changed.
    estimator : {"adaptive", "wiener", "bandlimit"}
        "wiener" is one smooth gain with a strength for each factor. "adaptive" mixes it with
        gains that follow the data. "bandlimit" is the paper's hard cut on the separable basis.

    Returns
    -------
    DenoisingResult

    Warns
    -----
    DataWarning
        If no path of edges joins some missing entries to any reading.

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
    if sigma is not None:
        sigma = check_positive("sigma", sigma, or_zero=True)
    topology, layout = describe(G)
    if not any(factor.links.nnz for factor in topology.factors):
        raise ValueError(
            "The graph has no edges between vertices, so it cannot tell signal from noise."
        )
    n_values = max(topology.size, math.prod(getattr(readings, "shape", ())))
    require_memory(
        400 * n_values, f"Denoising {n_values:,} readings", "Denoise shorter spans of time in turn."
    )
    x = layout.read(readings, "readings", gaps=True, lazy=False)
    if (missing := np.isnan(x.columns)).all():
        raise ValueError("readings has no values: it is empty, or every entry is missing.")

    # The two parts of complex readings are a batch of two, with half the noise power each.
    is_complex = np.iscomplexobj(x.columns)
    columns, gain = x.columns, 1.0
    if is_complex:
        columns, gain = np.hstack([columns.real, columns.imag]), math.sqrt(2)
        columns[np.tile(missing, 2)] = np.nan
    with blas_threads(1 if max(topology.shape) <= _SMALL_FACTOR else None):
        result = restore(
            topology, columns.reshape(*topology.shape, -1), sigma and sigma / gain, estimator
        )
    signal, uninformed = (a.reshape(columns.shape) for a in (result.signal, result.uninformed))
    if is_complex:
        real, imaginary = np.hsplit(signal, 2)
        signal, uninformed = real + 1j * imaginary, np.hsplit(uninformed, 2)[0]

    if uninformed.any():
        warn(
            f"Nothing informs {uninformed.sum()} missing entries: no path of edges joins them to a "
            "reading. They are set to the mean, and marked in result.uninformed. Connect those "
            "vertices, or drop them.",
            DataWarning,
        )
    return replace(
        result,
        signal=x.restore(signal),
        uninformed=x.restore(uninformed),
        sigma=gain * result.sigma if sigma is None else sigma,
        error=gain * result.error,
        fill_error=result.fill_error and gain * result.fill_error,
    )
