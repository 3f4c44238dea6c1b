"""`estimate_psd`: the power spectral density of a stationary signal, and the filters it defines."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .._signals import Signal
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_positive, check_rng
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.storage import Stored
from .._utils.typing import Array, GraphLike, Seed, SignalLike
from ..graphs._internal import to_topology
from ..transform import BaseBasis
from ..transform._internal import read_only
from ._joint_transform import JointTransform
from ._records import RecordReader
from ._residuals import ResidualScale, leave_one_out
from ._smoothing import noise_floor, smooth_periodogram


@set_module("ugrm_pygsp.filters")
@dataclass(frozen=True, eq=False, repr=False)
class PowerSpectrum(Stored):
    """The power spectral density of a signal, as `estimate_psd` returns it.

    Attributes
    ----------
    noise : float or None
        The standard deviation of the white noise that was subtracted, if it was given.
    """

    noise: float | None
    #: The spectrum with the noise, and the variance of white noise that its lowest part allows.
    _total: Array
    _floor: float
    _transform: JointTransform
    _reader: RecordReader
    #: The form and the mean of the signal that it was estimated from.
    _form: Signal
    _mean: Array
    _scale: ResidualScale = field(default_factory=ResidualScale)

    def __repr__(self) -> str:
        return f"PowerSpectrum(shape={self.power.shape}, noise={self.noise})"

    @property
    def power(self) -> Array:
        """The variance of each Fourier coefficient: (modes,), or (modes, frequencies in time)."""
        power = (self._total - (self.noise or 0) ** 2).clip(min=0)
        return power if self._reader.has_time else power[:, 0]

    @property
    def frequencies(self) -> Array:
        """The graph frequency of each row of `power`; by default the stations' sigma."""
        return read_only(self._transform.modes.sigma)

    @property
    def time_frequencies(self) -> Array | None:
        """The frequency of each column of `power`, in cycles per step; None without time."""
        reader = self._reader
        return self._transform.time_frequencies(reader.n_steps) if reader.has_time else None

    def wiener(self, Y: SignalLike, noise: float | None = None) -> SignalLike:
        """Remove white noise by the Wiener filter, whose gain is power / (power + noise^2).

        Each station's mean is kept. For a Gaussian signal with this spectrum, no estimate has a
        lower mean squared error.

        Parameters
        ----------
        Y : array_like, mapping, pandas table, DataArray or str
            The noisy signal: the one that the spectrum was estimated from, or a later one, which
            may have another number of steps.
        noise : float, optional
            The standard deviation of the noise in `Y`. By default, the one that `estimate_psd` was
            given. If it was given none, the noise of each signal is estimated from the lowest part
            of its spectrum. That is too high for a signal that is itself rough.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `Y`.

        References
        ----------
        Perraudin and Vandergheynst, "Stationary signal processing on graphs", IEEE Transactions on
        Signal Processing 65, 2017.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> data = ug.datasets.drifting_field(20, 100)
        >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(100))
        >>> noisy = data.values + np.random.default_rng(0).normal(scale=0.1, size=G.shape)
        >>> smooth = ug.filters.estimate_psd(G, noisy, noise=0.1).wiener(noisy)
        >>> ug.metrics.snr(smooth, data.values) > ug.metrics.snr(noisy, data.values) + 6
        True
        """
        reader, y = self._reader.read_any_length(Y, "Y")
        record = reader.record(y)
        mean = _mean(record, axis=1) if reader.has_time else self._mean
        record = record - mean
        own = self._floor if self.noise is None else self.noise**2
        if noise is not None:
            variance = check_positive("noise", noise, or_zero=True) ** 2
            _warn_if_above_signal(variance, record, "Y")
        elif self.noise is None:
            variance = noise_floor(*_periodogram(self._transform, reader, record))
        else:
            variance = own
        signal = (self._total_at(reader.n_steps) - own).clip(min=0)
        gains = signal / (signal + variance) if variance else np.ones_like(signal)
        return y.restore(reader.columns(mean + next(self._transform.filter(record, [gains]))))

    def anomaly_scores(self, Y: SignalLike) -> SignalLike:
        """Return each reading's leave-one-out residual, in standard deviations.

        That is the reading minus its prediction from all the others. For a Gaussian signal with
        this spectrum, the scores are standard normal. Where the record that the spectrum came from
        shows it, the standard deviation differs by station, and follows the nearby steps. A
        reading beyond six of them is left out of its neighbours' predictions too.

        Parameters
        ----------
        Y : array_like, mapping, pandas table, DataArray or str
            The signal that the spectrum was estimated from, or a later one, which may have another
            number of steps.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `Y`. A reading that is higher than predicted has a positive score.

        References
        ----------
        Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, section 5.4.2.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> data = ug.datasets.drifting_field(20, 100)
        >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(100))
        >>> X = data.values + np.random.default_rng(0).normal(scale=0.01, size=G.shape)
        >>> X[7, 40] += 0.2
        >>> scores = ug.filters.estimate_psd(G, X).anomaly_scores(X)
        >>> np.argwhere(scores > 6).tolist()
        [[7, 40]]
        """
        reader, y = self._reader.read_any_length(Y, "Y")
        record = reader.record(y) - self._mean
        if reader.has_time:  # a later record may have another overall level
            record -= _mean(record, axis=(0, 1))
        residuals = self._residuals(record, self._scale)
        return y.restore(reader.columns(self._scale.standardise(residuals)))

    def sample(self, rng: Seed = None) -> SignalLike:
        """Draw a Gaussian signal with the spectrum `power`, and the mean of the original.

        Use such surrogates as the null distribution of a statistic: they keep the spectrum,
        and nothing else. They keep each station's variance, and the correlations between stations,
        only as far as the signal is stationary on the graph. If the stations' variances differ,
        standardise them first. The `noise` is not included.

        Parameters
        ----------
        rng : int, Generator, RandomState or None
            The seed. None takes a new one.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of the signal that the spectrum was estimated from.

        References
        ----------
        Theiler, Eubank, Longtin, Galdrikian and Farmer, "Testing for nonlinearity in time series:
        the method of surrogate data", Physica D 58, 1992.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> data = ug.datasets.drifting_field(20, 100)
        >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(100))
        >>> ug.filters.estimate_psd(G, data.values).sample(rng=0).shape
        (20, 100)
        """
        reader, gains = self._reader, np.sqrt(self.power.reshape(self._total.shape))
        shape = len(gains), reader.n_steps, int(np.prod(self._form.batch))
        record = next(self._transform.filter(check_rng(rng).standard_normal(shape), [gains]))
        record -= record.mean(axis=1, keepdims=True) if reader.has_time else 0
        return self._form.restore(reader.columns(self._mean + record))

    def _total_at(self, n_steps: int) -> Array:
        """Return the spectrum, with its noise, for a record of `n_steps`."""
        resampled = self._transform.resample(self._total, self._reader.n_steps, n_steps)
        return resampled.clip(min=self._total.min())

    def _residuals(self, record: Array, scale: ResidualScale | None) -> Array:
        unit = self._total.max()
        precision = unit / self._total_at(record.shape[1])
        return leave_one_out(self._transform, precision, record / np.sqrt(unit), scale)


@set_module("ugrm_pygsp.filters")
def estimate_psd(
    G: GraphLike, X: SignalLike, noise: float | None = None, basis: BaseBasis | None = None
) -> PowerSpectrum:
    """Estimate the power spectral density of a signal that is stationary on a graph.

    A signal is stationary if its Fourier coefficients are uncorrelated. The density is their
    variance. It is estimated by smoothing the squared coefficients over nearby frequencies, with
    widths that adapt to the data, so there is nothing to tune.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        A product of stations and time, which is a path or a cycle; or any other graph.
    X : array_like, mapping, pandas table, DataArray or str
        One signal or a batch, without gaps. With time, each station's mean is removed first.
        Otherwise the mean of all values is.
    noise : float, optional
        The standard deviation of white noise in `X`. Its variance is subtracted from the density.
    basis : Basis or FourierBasis, optional
        A complete, orthonormal basis of the stations or of `G`; by default V, the right singular
        vectors of the Laplacian. Of a separable basis of `G`, the stations' factors are used, since
        time always takes the DCT, or on a cycle the FFT.

    Returns
    -------
    PowerSpectrum
        With the density, its Wiener filter, anomaly scores and surrogate signals.

    Raises
    ------
    ValueError
        If `X` has gaps, or the basis is partial or not orthonormal.

    Warns
    -----
    DataWarning
        If `noise` is above the standard deviation of `X`.

    References
    ----------
    Perraudin and Vandergheynst, "Stationary signal processing on graphs", IEEE Transactions on
    Signal Processing 65, 2017.

    Loukas and Perraudin, "Stationary time-vertex signal processing", EURASIP Journal on Advances in
    Signal Processing, 2019.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> X = np.random.default_rng(0).normal(scale=2, size=(5, 10_000))  # many signals
    >>> ug.filters.estimate_psd(ug.directed_path(5), X).power.round()
    array([4., 4., 4., 4., 4.])
    """
    noise = None if noise is None else check_positive("noise", noise, or_zero=True)
    topology, layout = to_topology(G)
    reader, transform = RecordReader.for_basis(topology, layout, basis)
    record = reader.record(x := reader.read(X, "X"))
    require_memory(200 * record.size, f"A spectrum of {record.size:,} values", "Use fewer steps.")
    mean = _mean(record, axis=1 if reader.has_time else None)
    record = record - mean
    _warn_if_above_signal((noise or 0) ** 2, record, "X")
    power, dof = _periodogram(transform, reader, record)
    total, floor = smooth_periodogram(power, dof, transform.modes.tied), noise_floor(power, dof)
    psd = PowerSpectrum(noise, total, floor, transform, reader, x.form(), mean)
    rough_scale = ResidualScale.fit(psd._residuals(record, None))
    return replace(psd, _scale=ResidualScale.fit(psd._residuals(record, rough_scale)))


def _mean(record: Array, axis: int | tuple[int, ...] | None) -> Array:
    """Return the mean along `axis`. That of a constant is exact, so nothing is left of it."""
    lowest = record.min(axis, keepdims=True)
    return lowest + (record - lowest).mean(axis, keepdims=True)


def _periodogram(
    transform: JointTransform, reader: RecordReader, record: Array
) -> tuple[Array, Array]:
    """Return `JointTransform.periodogram`, in which a removed mean has no degrees of freedom."""
    power, dof = transform.periodogram(record)
    return power, dof * (np.arange(dof.shape[1]) >= reader.has_time)


def _warn_if_above_signal(variance: float, record: Array, name: str) -> None:
    """Warn if the noise exceeds a centred record's variance by four standard errors."""
    own, margin = np.mean(record**2), 4 * np.sqrt(2 / record.size) + 1 / record[0].size
    if variance > own * (1 + margin):
        warn(
            f"noise={variance**0.5:.3g} is above the standard deviation of {name} itself, "
            f"{own**0.5:.3g}, so no signal is left. Give a standard deviation, in its unit.",
            DataWarning,
        )
