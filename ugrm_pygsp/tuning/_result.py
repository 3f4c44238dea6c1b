"""The result of `tune`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._linalg.operator import angle_of
from .._utils.exports import set_module
from .._utils.storage import Stored


@set_module("ugrm_pygsp")
@dataclass(frozen=True, eq=False)
class TuningResult(Stored):
    """The best parameters that `tune` found, and every trial.

    Attributes
    ----------
    alpha, k, score : float
        The best trial. The best score is the highest SNR or energy ratio, and else the lowest.
    weights : tuple of float
        For ``cartesian_product(*G.factors, weights=...)``; all 1 unless they were varied. For a
        layered graph they are those of the layers and of the coupling.
    side : {"both", "right", "left"}
        For `Basis.bandlimit`.
    vary : tuple of str
        What was searched.
    objective, method : str
        The objective is "custom" for a loss of your own.
    bandwidth : int
    history : numpy.recarray
        The trials in order, with the fields ``alpha``, ``k``, ``angle``, ``score`` and ``stage``:
        a classical operator's name, "scan" for the grid search, "tpe" for hyperopt's Parzen
        estimator, or "polish" for the bisection. If they were varied, ``weight_1``, ``weight_2``,
        ... and ``side`` hold the best values found at that angle. ``pandas.DataFrame`` accepts it.
    interrupted : bool
        Whether Ctrl-C ended the search early. ``tune(..., resume=result)`` continues it.
    """

    alpha: float
    k: float
    score: float
    objective: str
    method: str
    bandwidth: int
    history: np.recarray[Any, Any] = field(repr=False)
    interrupted: bool = False
    #: A hash of the graph, signals and options, by which `resume` recognises the same search.
    _fingerprint: str | None = field(default=None, repr=False)
    # A pickle from before release 0.3 lacks the rest, and so gets these defaults.
    weights: tuple[float, ...] | None = None
    side: str = "both"
    vary: tuple[str, ...] = field(default=("angle",), repr=False)
    #: Each (score, weights, side) that was tried at the best angle.
    _tried: Any = field(default=(), repr=False)

    @property
    def angle(self) -> float:
        """atan2(beta, alpha) of the best trial, in degrees."""
        return angle_of(self.alpha, self.k)
