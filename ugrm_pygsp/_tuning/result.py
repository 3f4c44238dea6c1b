"""What a search returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._operator import angle_of


@dataclass(frozen=True, eq=False)
class TuningResult:
    """The best parameters that `tune` found, and every trial.

    Attributes
    ----------
    alpha, k, score : float
        The best trial.
    objective, method : str
    bandwidth : int
    history : numpy.recarray
        The trials in order, with the fields ``alpha``, ``k``, ``angle``, ``score`` and ``stage``:
        a classical operator's name, "scan", "tpe" or "polish". ``pandas.DataFrame`` accepts it.
    interrupted : bool
        Whether Ctrl-C ended the search early. ``tune(..., resume=result)`` goes on from there.
    """

    alpha: float
    k: float
    score: float
    objective: str
    method: str
    bandwidth: int
    history: np.recarray[Any, Any] = field(repr=False)
    interrupted: bool = False
    _fingerprint: str | None = field(default=None, repr=False)

    @property
    def angle(self) -> float:
        """atan2(beta, alpha) of the best trial, in degrees."""
        return angle_of(self.alpha, self.k)
