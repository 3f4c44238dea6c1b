"""The abstract parent class of all graph Fourier bases."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._linalg.solvers import Modes
from .._signals import Axis, Layout
from .._utils.alerts import DataWarning, TieWarning, warn
from .._utils.checks import as_counts, check_count
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.storage import Stored
from .._utils.typing import Array, SignalLike
from ._kernels import read_gains
from ._sampling import BandSubspace, greedy_sampling_set, reconstruct


@set_module("ugrm_pygsp")
class BaseBasis(Stored, ABC):
    """The interface that every graph Fourier basis has.

    A basis is an ordered set of modes on the vertices of one graph, each with a frequency. This
    class is abstract: use it in ``isinstance`` checks and in annotations, for code that works with
    any transform. It is not designed to be subclassed outside this package.

    See Also
    --------
    Basis : The SVD basis, which `compute_ugrm_svd` returns. A mode is a pair of singular vectors,
        and has two coefficients.
    ugrm_pygsp.bases.FourierBasis : The other transforms. A mode is one vector, and has one
        coefficient.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> G, x = ug.directed_path(4), [1, 2, 3, 5]
    >>> for basis in (ug.compute_ugrm_svd(G), ug.bases.magnetic(G)):
    ...     assert isinstance(basis, ug.BaseBasis)
    ...     assert np.allclose(basis.inverse(basis.transform(x)), x)
    """

    _modes: Modes
    _layout: Layout
    _is_orthonormal = True

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one signal."""
        return self._layout.shape

    @property
    def n_modes(self) -> int:
        """The number of modes that were computed."""
        return len(self._modes)

    @property
    @abstractmethod
    def frequencies(self) -> Array:
        """The frequency of each mode, in the order of the coefficients."""

    @abstractmethod
    def mode(self, index: int) -> Any:
        """Return one mode in the shape of a signal, without forming the others.

        Parameters
        ----------
        index : int
            Its position in `frequencies`, from 0.

        Returns
        -------
        ndarray or tuple of ndarray
            The mode. For the SVD basis, the left and the right singular vector.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.symmetrised(ug.directed_path(4)).mode(0).round(9)
        array([0.5, 0.5, 0.5, 0.5])
        """

    @abstractmethod
    def transform(self, signal: SignalLike) -> Any:
        """Return the Fourier coefficients of a signal.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices, of shape ``(*G.shape, *batch)`` or ``(N, *batch)``, or with
            labels.

        Returns
        -------
        ndarray
            Of shape ``(n_modes, *batch)``. For the SVD basis, ``(2, n_modes, *batch)``.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.causal(ug.directed_path(3)).transform([2, 2, 7])
        array([2., 0., 5.])
        """

    @abstractmethod
    def inverse(self, coefficients: SignalLike, *, like: SignalLike = None) -> SignalLike:
        """Return the signal that has these Fourier coefficients.

        Parameters
        ----------
        coefficients : array_like
            In the shape that `transform` returns.
        like : array_like, mapping, pandas table, DataArray or str, optional
            A signal of the same batch, whose shape or labels the result takes.

        Returns
        -------
        ndarray, pandas table or DataArray
            Of shape ``(*G.shape, *batch)``, or in the form of `like`.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.causal(ug.directed_path(3)).inverse([2, 0, 5])
        array([2., 2., 7.])
        """

    @abstractmethod
    def bandlimit(self, signal: SignalLike, bandwidth: int) -> SignalLike:
        """Keep the first `bandwidth` modes of a signal.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices.
        bandwidth : int
            The number of modes that are kept.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.symmetrised(ug.directed_path(3)).bandlimit([1, 2, 6], 1).round(9)
        array([3., 3., 3.])
        """

    @abstractmethod
    def filter(self, signal: SignalLike, kernel: Any) -> SignalLike:
        """Multiply each Fourier coefficient of a signal by a gain.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices.
        kernel : callable, array_like, sequence of either, or pygsp.filters.Filter
            A function of `frequencies`, or a gain for each mode. A sequence is a bank.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`. A bank adds a last axis, or a column level or dimension
            "filter".

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.symmetrised(ug.directed_path(3)).filter([1, 2, 6], [1, 0, 0]).round(9)
        array([3., 3., 3.])
        """

    @abstractmethod
    def energy_ratio(self, signal: SignalLike, bandwidth: int | Sequence[int]) -> Any:
        """Return the norm of the coefficients in the band, divided by the norm of them all.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            Values on the vertices.
        bandwidth : int or sequence of int
            The number of modes that are kept.

        Returns
        -------
        float or ndarray
            From 0 to 1; one for each signal of a batch. A sequence of bandwidths adds a first axis.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> round(ug.bases.causal(ug.directed_path(2)).energy_ratio([3, 7], 1), 9)
        0.6
        """

    def sampling_set(self, bandwidth: int, n_samples: int, *, progress: bool = True) -> Any:
        """Choose the vertices at which to sample a signal of the first `bandwidth` modes.

        The choice is greedy. The first vertices are the pivots of a QR factorisation, and make the
        recovery unique. Each further one minimises the mean squared error of `interpolate` under
        white noise (A-optimal design). The SVD basis uses V for this.

        Parameters
        ----------
        bandwidth : int
            The number of modes in the signal.
        n_samples : int
            How many vertices; at least `bandwidth`. A real signal needs two for each complex mode
            whose conjugate is not in the band, as in the magnetic basis.
        progress : bool
            Show a progress bar during a long run, in a terminal or notebook.

        Returns
        -------
        list or ndarray
            Their labels, the most useful first. On a graph without labels, their numbers from 0 to
            N - 1, which index ``signal.flat``.

        References
        ----------
        Chen, Varma, Sandryhaila and Kovacevic, "Discrete signal processing on graphs: sampling
        theory", IEEE Transactions on Signal Processing 63, 2015.

        Chamon and Ribeiro, "Greedy sampling of graph signals", IEEE Transactions on Signal
        Processing 66, 2018.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.compute_ugrm_svd(ug.directed_path(9)).sampling_set(3, 3)
        array([0, 8, 4])
        """
        bandwidth = self._check_bandwidth(bandwidth)
        if check_count("n_samples", n_samples, self._layout.size) < bandwidth:
            raise ValueError(
                f"{n_samples:,} samples cannot determine {bandwidth:,} modes. Ask for at least as "
                "many samples as modes."
            )
        band = self._band(bandwidth)
        if (subspace := BandSubspace(band, self._is_orthonormal, is_real=True)).rank > n_samples:
            warn(
                f"These modes are complex, so a real signal needs {subspace.rank:,} samples. These "
                f"{n_samples:,} determine only a complex one.",
                DataWarning,
            )
            subspace = BandSubspace(band, self._is_orthonormal, is_real=False)
        chosen = greedy_sampling_set(subspace, n_samples, progress)
        return list(map(self._layout.label, chosen.tolist())) if self._layout.has_labels else chosen

    def interpolate(self, signal: SignalLike, bandwidth: int) -> SignalLike:
        """Recover a signal of the first `bandwidth` modes from its values at some vertices.

        The result is the least-squares fit of the modes to the observed values. So it is exact
        without noise, and otherwise changes the observed values too. The SVD basis uses V, as
        ``bandlimit(side="right")`` does. For data that is not band-limited, use `fill_gaps`.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            The samples, and NaN elsewhere. A mapping or a table may leave vertices out. Each
            signal of a batch may have its own sampling set.
        bandwidth : int
            The number of modes in the signal.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`, with a value at every vertex.

        Raises
        ------
        ValueError
            If the samples are too few, or the modes are linearly dependent at their vertices.

        Warns
        -----
        AccuracyWarning
            If the fit is ill-conditioned, so that the error may exceed the signal.

        References
        ----------
        Chen, Varma, Sandryhaila and Kovacevic, "Discrete signal processing on graphs: sampling
        theory", IEEE Transactions on Signal Processing 63, 2015.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> basis = ug.compute_ugrm_svd(ug.directed_path(3))
        >>> basis.interpolate([1, np.nan, 5], 2).round(9)
        array([1., 3., 5.])
        """
        x = self._layout.read(signal, gaps=True)
        band, is_real = self._band(bandwidth), x.columns.dtype.kind != "c"
        subspace = BandSubspace(band, self._is_orthonormal, is_real=is_real)
        return x.restore(x.map(partial(reconstruct, subspace, self._layout.label), subspace.size))

    def _filter(
        self, signal: SignalLike, kernel: Any, apply: Callable[[Array, Array], Array]
    ) -> SignalLike:
        """Filter by ``apply(gains, columns)``, which stacks the outputs of the rows of gains."""
        x = self._layout.read(signal)
        gains, is_bank = read_gains(kernel, self.frequencies, self._adapt_designs)
        n_rows, dtype = len(gains) * self._layout.size, np.result_type(gains, x.columns.dtype)
        if isinstance(x.columns, np.ndarray):
            require_memory(
                16 * (2 * len(gains) + 4) * x.columns.size,
                f"Filtering {x.columns.size:,} values by {len(gains)} kernel(s)",
                "Filter fewer signals at a time, or pass a Dask array chunked on its batch axis.",
            )
        stacked = x.map(partial(apply, gains), n_rows, dtype)
        return x.restore_bank(stacked, len(gains)) if is_bank else x.restore(stacked)

    @abstractmethod
    def _adapt_designs(self, kernels: list[Any]) -> list[Any]:
        """Replace PyGSP's designs by functions of `frequencies`."""

    def _energy_ratio(
        self, signal: SignalLike, bandwidth: Any, ratios: Callable[[Array, Array], Array]
    ) -> Any:
        """Return ``ratios(bandwidths, columns)``, which has a row for each bandwidth, reshaped."""
        x = self._layout.read(signal)
        counts = np.array([len(self._band(count)) for count in as_counts("bandwidth", bandwidth)])
        values = x.map(partial(ratios, counts), len(counts), np.float64)
        values = values.reshape((len(counts), *x.batch) if np.iterable(bandwidth) else x.batch)
        return float(values) if isinstance(values, np.ndarray) and not values.ndim else values

    def _check_bandwidth(self, bandwidth: int) -> int:
        name = "bandwidth"
        if self.n_modes < self._layout.size:
            name += f" (this basis was computed with n_modes={self.n_modes})"
        return check_count(name, bandwidth, self.n_modes)

    def _band(self, bandwidth: int) -> Modes:
        """Return the first `bandwidth` modes, and warn if the next one has the same frequency."""
        band = self._modes.head(self._check_bandwidth(bandwidth))
        if band.tied[-1]:
            untied = np.flatnonzero(~self._modes.tied) + 1
            nearest = [*untied[untied < bandwidth][-1:], *untied[untied > bandwidth][:1]]
            options = " or ".join(map(str, nearest))
            advice = f" A bandwidth of {options} cuts none." if nearest else ""
            where, cause = self._describe_tie(band)
            warn(
                f"A bandwidth of {bandwidth} cuts through a tie at {where}, so the result is one "
                f"repeatable choice among many.{advice}{cause}",
                TieWarning,
            )
        return band

    def _describe_tie(self, band: Modes) -> tuple[str, str]:
        """Return two parts of the tie warning: the last frequency, and the cause if it is known."""
        return f"frequency {band.sigma[-1]:.4g}", ""


def basis_layout(basis: BaseBasis) -> Layout:
    """Return the shape and labels of the vertices that a basis was computed on."""
    return basis._layout


def check_vertices(basis: BaseBasis, axes: Sequence[Axis], name: str) -> None:
    """Raise unless a basis has the sizes of `axes`, and their labels where both have any."""
    own = basis_layout(basis).axes
    if [axis.size for axis in own] != [axis.size for axis in axes] or any(
        None not in (ours.labels, theirs.labels) and ours.labels != theirs.labels
        for ours, theirs in zip(own, axes, strict=True)
    ):
        raise ValueError(f"The shape or the labels of {name} differ from G's. Make it from G.")


def orthonormal_modes(basis: BaseBasis) -> Modes:
    """Return the modes of a basis, after checking that the right ones are a unitary matrix."""
    if not isinstance(basis, BaseBasis):
        raise TypeError(
            "basis must come from compute_ugrm_svd or from ugrm_pygsp.bases; got "
            f"{type(basis).__name__}."
        )
    if not basis._is_orthonormal:
        raise ValueError(
            f"{basis!r} is not orthonormal. Use compute_ugrm_svd, or the symmetrised, magnetic or "
            "random_walk basis."
        )
    if basis.n_modes < (size := basis_layout(basis).size):
        raise ValueError(
            f"The basis has only {basis.n_modes:,} of the {size:,} modes. Compute it without "
            "n_modes."
        )
    return basis._modes


def read_only(array: Array) -> Array:
    """Return a view of `array` that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view
