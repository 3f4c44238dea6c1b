"""What denoising returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from .._operator import angle_of
from .._support.typing import SignalLike


@dataclass(frozen=True, eq=False)
class DenoisingResult:
    """The estimate of `denoise`, and what was chosen to make it.

    Attributes
    ----------
    signal : array or pandas table
        In the form of the readings, with no gaps.
    sigma : float
        The noise's standard deviation, as given or as estimated.
    error : float
        The estimated root-mean-square error of `signal`, over all entries.
    fill_error : float or None
        The same for the filled entries alone; None if there were no gaps.
    alpha, k : float
        The operator whose Wiener gain, or band-limit, had the least estimated risk.
    strengths, exponents : tuple of float
        For each factor, a and p of its term ``a * (sigma / sigma_max) ** p`` in that Wiener gain.
        A larger strength smooths more. Both are 0 for a factor without edges, or a band-limit.
    weights : dict
        The share of each kind of estimator in the result.
    bandwidth : int or None
        The number of modes kept, for ``estimator="bandlimit"``.
    uninformed : array or pandas table of bool
        True where no reading informs an entry, which is then set to the mean.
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

    @property
    def angle(self) -> float:
        """atan2(beta, alpha) in degrees."""
        return angle_of(self.alpha, self.k)
