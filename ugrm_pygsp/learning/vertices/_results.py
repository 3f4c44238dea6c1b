"""What `classify` and `regress` return."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ..._utils.checks import check_level
from ..._utils.conformal import conformal_widths
from ..._utils.exports import set_module
from ..._utils.storage import Stored
from ..._utils.typing import Array, SignalLike


@set_module("ugrm_pygsp.learning")
@dataclass(frozen=True, eq=False)
class Classification(Stored):
    """The class of every vertex, with its probability.

    Tables are in the order of the vertices. They are pandas tables if the vertices have labels and
    pandas is installed, and arrays otherwise.

    Attributes
    ----------
    labels : Series or ndarray
        The likeliest class of each vertex. A known vertex keeps its own.
    probabilities : DataFrame or ndarray
        A row for each vertex, and a column for each of `classes`.
    classes : ndarray
        The classes that were known, sorted.
    kernel_weights : dict
        The share of the signal's variance that each family of kernels explains at held-out
        vertices, largest first. The rest is "noise", so they sum to 1.
    error : float
        The share of the unknown vertices that is expected to be wrong; NaN if only one class is
        known.
    vertices : sequence
        The vertices' labels.
    is_known : ndarray of bool
        True for the vertices that were given.
    """

    labels: SignalLike = field(repr=False)
    probabilities: SignalLike = field(repr=False)
    classes: Array
    kernel_weights: dict[str, float]
    error: float
    vertices: Sequence[Hashable] = field(repr=False)
    is_known: Array = field(repr=False)


@set_module("ugrm_pygsp.learning")
@dataclass(frozen=True, eq=False)
class Regression(Stored):
    """The value of every vertex, and its error bar.

    Tables are in the order of the vertices. They are pandas Series if the vertices have labels and
    pandas is installed, and arrays otherwise.

    Attributes
    ----------
    signal : Series or ndarray
        The predicted values, each as likely too high as too low. A known vertex keeps its own.
    std : Series or ndarray
        The standard error of each; 0 for a known vertex.
    kernel_weights : dict
        The share of the signal's variance that each family of kernels explains at held-out
        vertices, largest first. The rest is "noise", so they sum to 1.
    error : float
        The root-mean-square error on held-out vertices, in the unit of the values; for dates and
        durations, in seconds. After a transfer, it is that of `std`.
    vertices : sequence
        The vertices' labels.
    is_known : ndarray of bool
        True for the vertices that were given.
    """

    signal: SignalLike = field(repr=False)
    std: SignalLike = field(repr=False)
    kernel_weights: dict[str, float]
    error: float
    vertices: Sequence[Hashable] = field(repr=False)
    is_known: Array = field(repr=False)
    #: The sorted conformal scores, |held-out error| / std.
    _scores: Array = field(repr=False)
    #: If not None, |value - origin| is log-normal. Results of release 0.4 lack the last two fields.
    _origin: Any = field(default=None, repr=False)
    _bounds: tuple[Any, ...] = field(default=(None, None), repr=False)

    def interval(self, level: float = 0.9) -> tuple[SignalLike, SignalLike]:
        """Return the lower and the upper ends of an interval for each vertex.

        Its width follows the errors on held-out vertices, heavy tails included. For skewed values
        it is asymmetric, and it keeps within the bounds. If all n known values are equal, it has no
        width up to a level of n / (n + 1), and is infinite beyond.

        Parameters
        ----------
        level : float
            The share of the true values that should lie inside, between 0 and 1.

        Returns
        -------
        low, high : Series or ndarray
            In the form of `signal`.

        References
        ----------
        Lei et al., "Distribution-free predictive inference for regression", JASA 113, 2018.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> found = ug.learning.regress(ug.directed_path(7), [1, 2, 2, None, 4, 6, 7])
        >>> low, high = found.interval(0.9)
        >>> bool(low[3] < 3 < high[3])
        True
        """
        width, n_known = _half_width(self._scores, check_level(level)), int(self.is_known.sum())
        half = width * self.std
        if self.error == 0 and level > n_known / (n_known + 1) and half.dtype.kind == "f":
            half = half + np.where(self.is_known, 0, np.inf)
        low, high = self.signal - half, self.signal + half
        if self._origin is not None:
            medians = self.signal - self._origin
            ratios = np.asarray(self.std / medians)
            # A log-normal with std / median = r has log-variance log(1/2 + sqrt(1/4 + r^2)).
            logs = width * np.sign(ratios) * np.sqrt(np.log(0.5 + np.hypot(0.5, ratios)))
            with np.errstate(over="ignore"):
                low, high = (self.signal + medians * np.expm1(end) for end in (-logs, logs))
        lower, upper = self._bounds
        if lower is not None:
            low[low < lower] = lower
        if upper is not None:
            high[high > upper] = upper
        return low, high


def _half_width(scores: Array, level: float) -> float:
    """Return the conformal quantile of the scores. With few of them, it tends to Student's t."""
    count, scores = len(scores), np.append(0, scores)
    student = special.stdtrit(max(1, count), (1 + level) / 2)
    levels = np.arange(count + 1) / (count + 1)
    return float(conformal_widths(level, levels, scores, count, student, max(scores[-1], student)))
