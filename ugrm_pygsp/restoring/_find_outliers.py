"""The entry point of outlier detection."""

from __future__ import annotations

import numpy as np

from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ._outliers import mark_outliers
from ._records import read_record, real_columns


@set_module("ugrm_pygsp")
def find_outliers(G: GraphLike, readings: SignalLike) -> SignalLike:
    """Mark the readings that cannot be right: codes, spikes, and stuck, dead or biased sensors.

    A false positive is taken to cost more than a false negative. Showers, dry spells, nights,
    outbreaks and events that a station's neighbours share stay unmarked. A wrong gain is found
    only at a station that the others predict to a few percent. `fill_gaps` and `denoise` run this
    detection themselves, unless they are given ``outliers="trust"``.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Usually a product of stations and time. With under 12 steps, only codes are found.
    readings : array_like, mapping, pandas table, DataArray or str
        It may have gaps. Each signal of a batch is searched by itself.

    Returns
    -------
    array, pandas table or DataArray of bool
        In the form of the readings.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(10, 40)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(40))
    >>> readings = data.values.copy()
    >>> readings[2, 5] = -9999
    >>> np.argwhere(ug.find_outliers(G, readings))
    array([[2, 5]])
    """
    domain, _, x = read_record(G, readings)
    masks = []
    for column in real_columns(x.columns).T:
        series = domain.series(column.reshape(domain.shape))
        masks.append(domain.from_series(mark_outliers(domain.A, series)).ravel())
    return x.restore(np.reshape(masks, (-1, *x.columns.shape[::-1])).any(axis=0).T)
