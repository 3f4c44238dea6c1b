"""`JointWavelets`: a tight frame on stations x time, whose windows are separable."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._signals import is_pandas, is_xarray, split_bank
from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.interpolation import hat_functions
from .._utils.memory import require_memory
from .._utils.storage import Stored
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs._internal import SpaceTime, to_topology
from ._joint_transform import JointTransform

# The names of the two axes of scale, in a table of coefficients.
_SCALE_NAMES = "space_scale", "time_scale"


@set_module("ugrm_pygsp.filters")
class JointWavelets(Stored):
    r"""A tight frame of wavelets on stations x time, with separate scales in each.

    .. math:: C_{jk} = V g_j(\Sigma) V^T \, X \, h_k(F)

    V holds the right singular vectors of the stations' Laplacian, and h_k filters in time. The
    windows g and h are cosines in the logarithm of the frequency, and their squares sum to 1. So
    the coefficients have the signal's energy, and a constant appears only in the band (0, 0).

    Parameters
    ----------
    G : graph
        A product of stations and time, which is a path or a cycle. It is not modified.
    n_scales : pair of int
        The number of scales in space, and in time. Scale 0 is the coarsest.

    Attributes
    ----------
    n_scales : tuple of int
        As given.

    Notes
    -----
    The attributes ``frequencies`` and ``time_frequencies`` hold the centre of each window: a sigma
    of the stations, and cycles per step. In time they are an octave apart, unless the record is too
    short for that. The first window also passes all lower frequencies, and the last all above.

    References
    ----------
    Grassi, Loukas, Perraudin and Ricaud, "A time-vertex signal processing framework", IEEE
    Transactions on Signal Processing 66, 2018.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(20, 100)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(100))
    >>> frame = ug.filters.JointWavelets(G, n_scales=(3, 5))
    >>> C = frame.analyze(data.values)
    >>> C.shape, np.allclose(frame.synthesize(C), data.values)
    ((20, 100, 3, 5), True)
    """

    def __init__(self, G: GraphLike, n_scales: Sequence[int] = (4, 6)) -> None:
        if np.ndim(n_scales) != 1 or len(n_scales) != 2:
            raise ValueError(f"n_scales must be a pair: (in space, in time); got {n_scales!r}.")
        self.n_scales = tuple(check_count("Each of n_scales", n, 60) for n in n_scales)
        self._product = SpaceTime.of(*to_topology(G), "JointWavelets")
        self._transform = JointTransform.of(self._product.space, self._product.is_cycle)
        in_time = self._transform.time_frequencies(self._product.n_steps)
        # The number of modes below a frequency is proportional to it in time, and to its square on
        # a map. So a ratio of 3 between the ranks is about an octave in space.
        self.frequencies, self._in_space = _windows(
            self._transform.modes.sigma, self.n_scales[0], 3
        )
        self.time_frequencies, self._in_time = _windows(in_time, self.n_scales[1], 2)

    def __repr__(self) -> str:
        return f"JointWavelets(shape={self._product.layout.shape}, n_scales={self.n_scales})"

    def analyze(self, X: SignalLike) -> SignalLike:
        """Return the wavelet coefficients of a record.

        Parameters
        ----------
        X : array_like, mapping, pandas table, DataArray or str
            One record or a batch, without gaps.

        Returns
        -------
        ndarray, DataFrame or DataArray
            `X`'s shape, and then an axis for the scale in space and one for the scale in time. A
            table gains the column levels or dimensions "space_scale" and "time_scale".

        Raises
        ------
        MemoryError
            At once, if the result cannot fit.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> G = ug.cartesian_product(ug.directed_path(8), ug.directed_path(32))
        >>> C = ug.filters.JointWavelets(G, (2, 3)).analyze(np.full(G.shape, 280))
        >>> C[0, 0].round(9) + 0
        array([[280.,   0.,   0.],
               [  0.,   0.,   0.]])
        """
        x = self._product.layout.read(X, "X", lazy=False)
        n_bands, is_table = int(np.prod(self.n_scales)), not isinstance(X, np.ndarray)
        require_memory(
            max(8, x.columns.itemsize) * x.columns.size * (n_bands * (1 + 2 * is_table) + 6),
            f"{n_bands} bands of {x.columns.size:,} values",
            "Use fewer scales, analyse a shorter span at a time, or take one band by filter_joint.",
        )
        return x.restore_scales(self._analyse(x.columns), _SCALE_NAMES)

    def synthesize(self, C: SignalLike) -> SignalLike:
        """Return the record that has these coefficients; or for changed ones, the nearest.

        Parameters
        ----------
        C : ndarray, DataFrame or DataArray
            As `analyze` returns them.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of one band.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> G = ug.cartesian_product(ug.directed_path(2), ug.directed_path(4))
        >>> frame = ug.filters.JointWavelets(G, (2, 2))
        >>> frame.synthesize(frame.analyze([[1, 2, 3, 4], [4, 3, 2, 1]])).round(9)
        array([[1., 2., 3., 4.],
               [4., 3., 2., 1.]])
        """
        if _count_scales(C) != self.n_scales:
            raise ValueError(
                f"C must have the axes {self.n_scales} of the scales, as analyze returns them; got "
                f"{_count_scales(C)}. To drop a band, set it to 0."
            )
        if is_xarray(C):
            C = C.sortby(list(_SCALE_NAMES))
        # An array has the scale in time last, and a table's columns have the scale in space first.
        C = np.swapaxes(C, -1, -2) if isinstance(C, np.ndarray | list) else C
        rows = split_bank(C, self.n_scales[0], _SCALE_NAMES[0])
        total: Any = 0
        for row, window in zip(rows, self._in_space, strict=True):
            spectrum: Any = 0
            bands = split_bank(row, self.n_scales[1], _SCALE_NAMES[1])
            for band, gains in zip(bands, self._in_time, strict=True):
                x = self._product.layout.read(band, "Each band of C", lazy=False)
                spectrum += self._transform.forward(self._record(x.columns)) * gains[:, np.newaxis]
            record = self._transform.inverse(spectrum, self._product.n_steps)
            total += window[:, None, None] * self._transform.analyse_space(record)[0]
        return x.restore(self._columns(self._transform.synthesise_space([total]), x.columns))

    def atom(self, vertex: Any, scales: Sequence[int]) -> Array:
        """Return one wavelet: the record whose inner product with a signal is one coefficient.

        Parameters
        ----------
        vertex : tuple or int
            The labels of a station and a step, in the order of the factors; or a vertex's number.
        scales : pair of int
            The scale in space, and the one in time.

        Returns
        -------
        ndarray
            In the shape of the graph.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> G = ug.cartesian_product(ug.directed_path(8), ug.directed_path(32))
        >>> atom = ug.filters.JointWavelets(G, (2, 3)).atom((4, 10), (1, 2))
        >>> divmod(int(atom.argmax()), 32)
        (4, 10)
        """
        if np.ndim(scales) != 1 or len(scales) != 2:
            raise ValueError(f"scales must be a pair: (in space, in time); got {scales!r}.")
        pairs = zip(scales, self.n_scales, strict=True)
        j, k = (check_count("Each of scales", scale, count - 1, least=0) for scale, count in pairs)
        impulse = np.zeros(((layout := self._product.layout).size, 1))
        impulse[
            layout.select([tuple(vertex) if isinstance(vertex, list) else vertex], "vertex")
        ] = 1
        gains = np.outer(self._in_space[j], self._in_time[k])
        record = next(self._transform.filter(self._product.record(impulse), [gains]))
        return self._product.columns(record).reshape(layout.shape)

    def _analyse(self, columns: Array) -> Array:
        """Return the bands, of shape ``(*n_scales, *columns.shape)``."""
        transform, n_steps = self._transform, self._product.n_steps
        bands = np.empty((*self.n_scales, *columns.shape), np.result_type(columns, float))
        (z,) = transform.analyse_space(self._record(columns))
        for row, window in zip(bands, self._in_space, strict=True):
            spectrum = transform.forward(transform.synthesise_space([window[:, None, None] * z]))
            for band, gains in zip(row, self._in_time, strict=True):
                record = transform.inverse(spectrum * gains[:, np.newaxis], n_steps)
                band[...] = self._columns(record, columns)
        return bands

    def _record(self, columns: Array) -> Array:
        """Return a real record. Complex values become two real ones along the batch."""
        values = np.ascontiguousarray(columns, np.result_type(columns, float))
        return self._product.record(values.view(float))

    def _columns(self, record: Array, like: Array) -> Array:
        """Undo `_record`."""
        return np.ascontiguousarray(self._product.columns(record)).view(np.result_type(like, float))


def _count_scales(C: SignalLike) -> tuple[int, ...]:
    """Return the number of scales in space and in time that coefficients have."""
    if is_xarray(C):
        return tuple(C.sizes.get(name, 0) for name in _SCALE_NAMES)
    if is_pandas(C):
        n_levels = C.columns.nlevels if C.ndim == 2 else 0
        return tuple(len(C.columns.unique(level)) if n_levels > 1 else 0 for level in (0, 1))
    return np.shape(C)[-2:]


def atom_norms(frame: JointWavelets) -> Array:
    """Return the norm of every atom, in the shape of one record's coefficients."""
    product, pairs = frame._product, itertools.product(frame._in_space, frame._in_time)
    squares = [
        frame._transform.filter_diagonal(np.outer(*pair) ** 2, product.n_steps) for pair in pairs
    ]
    record = np.stack(squares, axis=-1) + np.zeros((product.n_steps, 1))
    return np.sqrt(product.columns(record).clip(min=0)).reshape(
        *product.layout.shape, *frame.n_scales
    )


def _windows(frequencies: Array, count: int, rank_ratio: float) -> tuple[Array, Array]:
    """Return the centres of `count` windows, and their gains at the ascending `frequencies`.

    The centres are evenly spaced in log frequency. The highest is the upper quartile of the
    positive frequencies, which a few hubs cannot move. The lowest has a rank that is smaller by
    `rank_ratio` for each scale.
    """
    positive = frequencies[frequencies > 0] if frequencies.any() else np.ones(1)
    ranks = 0.75 * (len(positive) + 1) / np.array([float(rank_ratio) ** (count - 1), 1])
    low, high = np.interp(ranks, np.arange(1, len(positive) + 1), positive)
    centres = np.geomspace(min(low, high / 2), high, count)
    hats = hat_functions(np.log(frequencies.clip(min=centres[0])), np.log(centres))
    return centres, np.sin(np.pi / 2 * hats)
