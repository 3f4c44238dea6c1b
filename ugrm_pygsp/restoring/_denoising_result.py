"""The result of denoising and gap filling, with its prediction intervals."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from .._linalg.operator import angle_of
from .._signals import Signal
from .._utils.checks import check_level
from .._utils.exports import set_module
from .._utils.storage import Stored, stored
from .._utils.typing import Array, SignalLike
from ._filling import LEVELS, NORMAL_HALF_WIDTHS


@stored
@dataclass(frozen=True, eq=False)
class ErrorBars:
    """What `DenoisingResult.interval` needs. Arrays have a row for each vertex.

    Complex readings have the columns of their real parts, and then of their imaginary parts.
    """

    #: Converts columns back to the container and labels of the readings.
    form: Signal
    centre: Array
    std: Array
    is_filled: Array
    #: For each column, the half-widths of its filled entries' intervals at `LEVELS`, in standard
    #: errors. Other entries have normal intervals.
    half_widths: Array
    #: The bounds, to which the intervals are clipped.
    low: Array
    high: Array
    is_complex: bool

    def interval(self, level: float) -> tuple[SignalLike, SignalLike]:
        normal = special.ndtri((1 + level) / 2)
        ratios = [np.interp(level, LEVELS, row / NORMAL_HALF_WIDTHS) for row in self.half_widths]
        half = normal * np.where(self.is_filled, ratios, 1) * self.std
        # A reading that was kept may itself lie beyond a bound.
        low = np.maximum(self.centre - half, np.minimum(self.low, self.centre))
        high = np.minimum(self.centre + half, np.maximum(self.high, self.centre))
        if self.is_complex:
            low, high = (join_complex(end) for end in (low, high))
        return self.form.restore(low), self.form.restore(high)


def join_complex(columns: Array) -> Array:
    """Combine the columns [real parts, imaginary parts] into half as many complex ones."""
    real, imaginary = np.hsplit(columns, 2)
    return real + 1j * imaginary


@set_module("ugrm_pygsp")
@dataclass(frozen=True, eq=False)
class DenoisingResult(Stored):
    """The estimate of `denoise` or `fill_gaps`, its error bars, and what was found in the record.

    Attributes
    ----------
    signal : array, pandas table or DataArray
        In the form of the readings, with no gaps but those beyond `max_gap`. So are `std`,
        `outliers` and `uninformed`.
    std : array, pandas table or DataArray
        Each entry's standard error. From `denoise` it is about the clean signal. From `fill_gaps`
        it is about the missing reading, noise included, and 0 where there is a reading.
    error : float
        The estimated root-mean-square error of `signal`, over all entries but kept outliers.
    fill_error : float or None
        The same for the filled entries alone; None if there were no gaps.
    sigma : float
        The noise's standard deviation, as given or as estimated. Where it differs, this is the
        median over the stations, and the root mean square over a batch.
    noise : array, Series or DataFrame
        Each station's noise level, with a column for each signal of a batch.
    outliers : array, pandas table or DataArray of bool
        True for the readings that were taken to be faulty, and excluded from the fit.
    uninformed : array, pandas table or DataArray of bool
        True where no path of edges joins an entry to a reading. It is then set to the mean.
    periods : tuple of int
        The periods that the gaps were filled with, in steps: none, a day, or a day and a week.
    transform : str
        The variance-stabilising transform used for that: "none", "square root", "log" or another
        power. "from the top" means that the variance grows with the distance below a maximum.
    travel : dict or None
        The coefficients of an autoregression on the graph: of a station's own past ("stay"), of
        its in-neighbours ("along") and of its out-neighbours ("against"); and the "angle", in
        degrees, of the UGRM that the first two make. None without a time axis of a dozen steps.
    fill_weights : dict
        Each model's mean weight over the filled entries.
    weights : dict
        The weight of each kind of estimator in the denoised signal.
    form : str
        The form of the graph whose Wiener gain had the least estimated risk: "given", "reversed",
        "symmetrised", "normalised", or "normalised and symmetrised".
    alpha, k : float
        The operator of that Wiener gain, or of the band-limit.
    strengths, exponents : tuple of float
        For each factor, a and p of its term ``a * (sigma / sigma_max) ** p`` in that Wiener gain.
        A larger strength smooths more. Both are 0 for a factor without edges, or a band-limit.
    bandwidth : int or None
        The number of modes kept, for ``estimator="bandlimit"``.

    Notes
    -----
    For a batch, `periods` to `bandwidth` describe its first signal; the weights are means.
    """

    signal: SignalLike = field(repr=False)
    sigma: float
    error: float
    fill_error: float | None
    alpha: float
    k: float
    strengths: tuple[float, ...]
    exponents: tuple[float, ...]
    weights: dict[str, float]
    bandwidth: int | None
    uninformed: SignalLike = field(repr=False)
    # A pickle from release 0.1 lacks the rest, and so gets these defaults.
    std: SignalLike = field(default=None, repr=False)
    outliers: SignalLike = field(default=None, repr=False)
    noise: SignalLike = field(default=None, repr=False)
    periods: tuple[int, ...] = ()
    transform: str = "none"
    travel: dict[str, float] | None = None
    fill_weights: dict[str, float] | None = None
    form: str = "given"
    _error_bars: ErrorBars | None = field(default=None, repr=False)

    @property
    def angle(self) -> float:
        """atan2(beta, alpha) in degrees."""
        return angle_of(self.alpha, self.k)

    def interval(self, level: float = 0.9) -> tuple[SignalLike, SignalLike]:
        """Return the lower and the upper ends of an interval for each entry.

        In a gap, its width follows the errors on held-out readings, heavy tails included, so it
        need not be a normal multiple of `std`. It stays within the bounds. For complex readings
        it covers the real and the imaginary part, each by itself.

        Parameters
        ----------
        level : float
            The fraction of the true values that should lie inside, between 0 and 1.

        Returns
        -------
        low, high : array, pandas table or DataArray
            In the form of the readings.

        References
        ----------
        Lei et al., "Distribution-free predictive inference for regression", JASA 113, 2018.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> readings = [1, 2, 4, None, 5, 5, 7, 8]
        >>> low, high = ug.fill_gaps(ug.directed_path(8), readings).interval(0.9)
        >>> np.flatnonzero(low < high)
        array([3])
        """
        check_level(level)
        if self._error_bars is None:
            raise ValueError(
                "This result is from release 0.1, which had no intervals. Run it again."
            )
        return self._error_bars.interval(level)
