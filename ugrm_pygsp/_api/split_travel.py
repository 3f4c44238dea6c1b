"""The entry point of the split into travelling waves."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._filtering import Waves, sign_flip_test
from .._support.memory import require_memory
from .._support.typing import GraphLike, SignalLike
from .gate import SpaceTime, describe


@dataclass(frozen=True, eq=False)
class TravelParts:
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
        The chance of so uneven a share if neither way were favoured. It is at least 1e-4.
    """

    along: SignalLike = field(repr=False)
    against: SignalLike = field(repr=False)
    standing: SignalLike = field(repr=False)
    share: float
    p_value: float


def split_travel(G: GraphLike, signal: SignalLike) -> TravelParts:
    """Split a record into what travels along the edges, against them, and not at all.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        A product of stations and time, which is a path or a cycle. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray or str
        Real, and without gaps. A batch is judged as a whole. Loud stations and slow swings count
        the most, so standardised changes often tell more than the readings do.

    Returns
    -------
    TravelParts
        The three parts, the share that goes along the edges, and its test.

    Notes
    -----
    The waves are the eigenvectors of i(A - A') times those of the FFT in time. One that lags by
    over half a period for each edge is aliased, and seems to go the other way.

    The test flips the sign of each frequency's contribution at random. So it needs travel at
    several frequencies: one pure tone tells it little.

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
    """
    product = SpaceTime.of(*describe(G, "in"), "split_travel")
    x = product.layout.read(signal, lazy=False)
    if np.iscomplexobj(x.columns) or not x.columns.size:
        raise ValueError(
            "signal must be real, and not empty. Split the parts of a complex one in turn."
        )
    require_memory(
        100 * x.columns.size, f"Splitting {x.columns.size:,} values", "Split shorter spans in turn."
    )
    waves, record = Waves.of(product.space.assembled.links), product.record(x.columns)
    along, against = map(product.columns, waves.parts(record))
    forward, backward = (energy.sum() for energy in waves.energies(record))
    # On a path, the FFT would spread the jump from its end to its start over all frequencies.
    tested = record if product.is_cycle else np.diff(record, axis=1)
    return TravelParts(
        along=x.restore(along),
        against=x.restore(against),
        standing=x.restore(x.columns - along - against),
        share=float(forward / (forward + backward)) if forward + backward else 0.5,
        p_value=sign_flip_test(*waves.energies(tested)),
    )
