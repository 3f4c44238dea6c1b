"""The entry point of the split into travelling waves."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from .._utils.alerts import DataWarning, warn
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.series import has_readings, interpolate, neighbour_means
from .._utils.storage import Stored
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ._delay import find_delay
from ._lags import Lags
from ._travelling_waves import Waves

_CLEAR = 0.05


@set_module("ugrm_pygsp")
@dataclass(frozen=True, eq=False)
class TravelParts(Stored):
    """A record in three parts that sum to it, from `split_travel`.

    Attributes
    ----------
    along, against : array, pandas table or DataArray
        What travels along the edges, and against them. A pattern that swings in place is two
        equal waves, as on a string, and so adds alike to both.
    standing : array, pandas table or DataArray
        What has no direction: each station's mean, what alternates at every step, and the patterns
        whose phase does not turn along the edges.
    share : float
        The energy of `along` over that of both; 0.5 if nothing travels.
    p_value : float
        The chance of so clear a delay, either way, if nothing travelled. It is at least 1e-4.
    delay : float
        The steps that the signal takes for each edge; negative if it goes against them. Where edges
        differ, it is the commonest. It means little unless `p_value` is small, and is NaN if the
        record has no trace of a direction.
    """

    along: SignalLike = field(repr=False)
    against: SignalLike = field(repr=False)
    standing: SignalLike = field(repr=False)
    share: float
    p_value: float
    # Results of 0.4 have none.
    delay: float = np.nan


@set_module("ugrm_pygsp")
def split_travel(G: GraphLike, signal: SignalLike) -> TravelParts:
    """Split a record into what travels along the edges, against them, and not at all.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        A product of stations and time, which is a path or a cycle. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray or str
        Real readings, with NaN for gaps. A batch is judged as a whole. Dates may be in any order.

    Returns
    -------
    TravelParts
        The three parts, with the same gaps; the share that goes along the edges; the delay, and its
        test.

    Warns
    -----
    DataWarning
        If a clear delay goes one way, and the share the other. The delay is then the one to trust.
        Also if the delay is the longest that is sought.

    Notes
    -----
    The waves are the eigenvectors of i(A - A') times those of the FFT in time. One that lags by
    over half a period for each edge is aliased, and seems to go the other way.

    The delay and its test do not alias. They come from the cross-correlations along the edges, of
    readings that are whitened, so that seasons, drifts and loud stations count for little. Delays
    are sought up to 24 steps; or a fortieth of a long record, but at most 200. A pure tone
    fits many delays, and gets the shortest.

    References
    ----------
    Grassi, Loukas, Perraudin and Ricaud, "A time-vertex signal processing framework",
    arXiv:1705.02307.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> G = ug.cartesian_product(ug.directed_cycle(12), ug.directed_cycle(48))
    >>> place, step = np.indices(G.shape)
    >>> down, up = (np.cos(2 * np.pi * (place / 6 + way * step / 8)) for way in (-1, 1))
    >>> parts = ug.split_travel(G, 2 * down + up)
    >>> round(parts.share, 6), np.allclose(parts.against, up)
    (0.8, True)

    Five gauges, each of which reads the same flow three steps after the one before:

    >>> flow = np.random.default_rng(0).normal(size=312).cumsum()
    >>> record = [flow[12 - 3 * gauge :][:300] for gauge in range(5)]
    >>> river = ug.cartesian_product(ug.directed_path(5), ug.directed_path(300))
    >>> parts = ug.split_travel(river, record)
    >>> round(parts.delay), parts.p_value
    (3, 0.0001)
    """
    product = SpaceTime.of(*to_topology(G, "in"), "split_travel")
    x = product.layout.read(signal, gaps=True, lazy=False)
    if np.iscomplexobj(x.columns) or np.isnan(x.columns).all():
        raise ValueError(
            "signal must be real, and have readings. Split the parts of a complex one in turn."
        )
    require_memory(
        150 * x.columns.size, f"Splitting {x.columns.size:,} values", "Split shorter spans in turn."
    )
    A, record = product.space.assembled.A, product.record(x.columns)
    waves, joined = Waves.of(A), _without_gaps(record, A)
    along, against = (product.columns(part + 0 * record) for part in waves.parts(joined))
    share, lags = waves.share(joined), Lags.of(product.with_absent_steps(record), A)
    p_value, (delay, is_unique) = lags.p_value(), find_delay(lags)
    if p_value < _CLEAR and abs(delay) == lags.n_lags:
        warn(
            f"The delay is at least {lags.n_lags} steps for each edge, which is the longest that "
            "this record can tell. Resample it to longer steps.",
            DataWarning,
        )
    elif p_value < _CLEAR and is_unique and (share - 0.5) * delay < 0:
        warn(
            f"The delay is {delay:g} steps for each edge, but a share of {share:.2f} says the "
            "opposite. Waves that are shorter than twice the delay are aliased, and a loud swing "
            "may hide the rest. Trust the delay; for the parts, smooth the record in time.",
            DataWarning,
        )
    standing = x.restore(x.columns - along - against)
    return TravelParts(x.restore(along), x.restore(against), standing, share, p_value, delay)


def _without_gaps(record: Array, A: sparse.csr_array) -> Array:
    """Lines join the readings, and a station without any follows its neighbours."""
    if not np.isnan(record).any():
        return record
    parts = []
    for series in np.moveaxis(record, 2, 0):
        lines = np.where(has_readings(series)[:, np.newaxis], interpolate(series), np.nan)
        parts.append(np.where(np.isnan(lines), neighbour_means(abs(A), lines), lines))
    return np.nan_to_num(np.stack(parts, axis=2))
