"""Evaluate the kernels that users give."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._signals import as_numbers
from .._support.typing import Array


@dataclass(frozen=True)
class Bank:
    """Functions of sigma. Each returns the gains of one filter, or rows of gains for several."""

    kernels: Sequence[Callable[[Array], Any]]

    def gains(self, sigma: Array) -> Array:
        """Return one row of gains for each filter."""
        return np.concatenate([_evaluate(kernel, sigma) for kernel in self.kernels])


def _evaluate(kernel: Callable[[Array], Any], sigma: Array) -> Array:
    gains = as_numbers(kernel(sigma.copy()), "The kernel's result")
    if gains.ndim > 2 or (gains.ndim and gains.shape[-1] != len(sigma)):
        raise ValueError(
            f"A kernel must return one gain for each of the {len(sigma)} values of sigma that it "
            f"is given, but returned shape {gains.shape}."
        )
    gains = np.atleast_2d(gains + np.zeros(len(sigma)))
    if (bad := ~np.isfinite(gains).all(axis=0)).any():
        raise ValueError(
            f"The kernel's gain is not finite at sigma = {sigma[bad][0]:g}. Define it there."
        )
    return gains
