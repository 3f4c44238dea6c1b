"""`split_travel`: the travelling waves of a space-time record, their delay, and its p-value."""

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
from ._delay import estimate_delay
from ._lags import LagCorrelations
from ._travelling_waves import Waves

# The conventional level. There are warnings about a delay only if its p-value is below it.
_SIGNIFICANCE_LEVEL = 0.05


@set_module("ugrm_pygsp")
@dataclass(frozen=True, eq=False)
class TravelParts(Stored):
    """A record in three parts that sum to it, from `split_travel`.

    Attributes
    ----------
    along, against : array, pandas table or DataArray
        What travels along the edges, and against them. A standing wave is the sum of two opposite
        travelling waves, and so contributes equally to both.
    standing : array, pandas table or DataArray
        What has no direction: each station's mean, the Nyquist frequency, and the null space of
        A - A', whose phase does not advance along the edges.
    share : float
        The fraction of the energy of `along` and `against` that is in `along`; 0.5 if nothing
        travels.
    p_value : float
        The p-value of a two-sided test of the hypothesis that nothing travels. It is at least 1e-4.
        It is also small if one station only responds more slowly, and `delay` is then near 0.
    delay : float
        The lag, in steps, of the peak of the cross-correlation along the edges; negative if the
        signal goes against them. Where edges differ, it is the commonest. It means little unless
        `p_value` is small, and is NaN if the record has no trace of a direction.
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
        A product of stations and time, which is a path or a cycle. It is not modified.
    signal : array_like, mapping, pandas table, DataArray or str
        Real readings, with NaN for gaps. A batch is tested as a whole. Dates may be in any order.

    Returns
    -------
    TravelParts
        The three parts, with the same gaps; the fraction of energy that goes along the edges; the
        delay, and its p-value.

    Warns
    -----
    DataWarning
        If a significant delay and `share` disagree on the direction. The delay is more reliable.
        Also if the delay is the longest that is sought, or if stations that read at different steps
        could explain it.

    Notes
    -----
    The waves are the eigenvectors of i(A - A') times those of the FFT in time. One that lags by
    over half a period for each edge is aliased, and seems to go the other way.

    The delay and its test do not alias. They come from the cross-correlations along the edges, of
    prewhitened readings, so that seasons, trends and high-variance stations have little effect.
    Delays are sought up to 24 steps; or a fortieth of a long record, but at most 200. A sinusoid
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
    waves, imputed = Waves.of(A), _impute(record, A)
    along, against = (product.columns(part + 0 * record) for part in waves.parts(imputed))
    share = waves.fraction_along(imputed)
    lags = LagCorrelations.of(product.with_absent_steps(record), A)
    delay, is_unique = estimate_delay(lags)
    tested = lags.resolving(delay)
    p_value = tested.p_value()
    if tested is not lags and p_value >= _SIGNIFICANCE_LEVEL > lags.p_value():
        warn(
            "The stations read at different steps, and those offsets could explain the delay of "
            f"{delay:g} steps, so it is not significant. A delay under half the interval between "
            "readings needs readings at the same steps.",
            DataWarning,
        )
    elif p_value < _SIGNIFICANCE_LEVEL and abs(delay) == lags.n_lags:
        warn(
            f"The delay is at least {lags.n_lags} steps for each edge, which is the longest that "
            "this record can tell. Resample it to longer steps.",
            DataWarning,
        )
    elif p_value < _SIGNIFICANCE_LEVEL and is_unique and (share - 0.5) * round(delay) < 0:
        warn(
            f"The delay is {delay:g} steps for each edge, but a share of {share:.2f} says the "
            "opposite. Waves that are shorter than twice the delay are aliased, and a strong "
            "cycle may hide the rest. Trust the delay; for the parts, smooth the record in time.",
            DataWarning,
        )
    standing = x.restore(x.columns - along - against)
    return TravelParts(x.restore(along), x.restore(against), standing, share, p_value, delay)


def _impute(record: Array, A: sparse.csr_array) -> Array:
    """Interpolate gaps linearly in time. A station without readings gets its neighbours' mean."""
    if not np.isnan(record).any():
        return record
    parts = []
    for series in np.moveaxis(record, 2, 0):
        filled = np.where(has_readings(series)[:, np.newaxis], interpolate(series), np.nan)
        parts.append(np.where(np.isnan(filled), neighbour_means(abs(A), filled), filled))
    return np.nan_to_num(np.stack(parts, axis=2))
