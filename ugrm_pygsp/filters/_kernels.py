"""Evaluation of users' kernels, and the interface that every method of filtering implements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._linalg.operator import Operator
from .._signals import as_numbers
from .._utils.typing import Array


class FilterBank(Protocol):
    def analyse(self, columns: Array) -> Array:
        """Apply each filter; the results are stacked by rows."""

    def synthesise(self, stacked: Array) -> Array:
        """Apply the adjoint of `analyse`."""


@dataclass(frozen=True)
class KernelBank:
    """Functions of sigma. Each returns the gains of one filter, or rows of gains for several."""

    kernels: Sequence[Callable[[Array], Any]]

    def gains(self, sigma: Array, *, finite: bool = True) -> Array:
        """Return one row of gains for each filter. With `finite`, refuse inf and NaN."""
        return np.concatenate([_evaluate(kernel, sigma, finite) for kernel in self.kernels])

    def sample(self, operator: Operator) -> Array:
        """Return gains at a few values of sigma, which show the filters' number and type."""
        with np.errstate(all="ignore"):
            return self.gains(operator.norm_bound * np.linspace(0, 1, 5), finite=False)


def _evaluate(kernel: Callable[[Array], Any], sigma: Array, finite: bool) -> Array:
    """Call one kernel, check its result, and return it with shape (filters, len(sigma))."""
    gains = as_numbers(kernel(sigma.copy()), "The kernel's result")
    if gains.ndim > 2 or (gains.ndim and gains.shape[-1] != len(sigma)):
        raise ValueError(
            f"A kernel must return one gain for each of the {len(sigma)} values of sigma that it "
            f"is given, but returned shape {gains.shape}."
        )
    gains = np.atleast_2d(gains + np.zeros(len(sigma)))
    if finite and (bad := ~np.isfinite(gains).all(axis=0)).any():
        raise ValueError(
            f"The kernel's gain is not finite at sigma = {sigma[bad][0]:g}. Define it there."
        )
    return gains
