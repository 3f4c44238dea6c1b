"""Read what users give as a kernel: functions of the frequency, PyGSP's designs, or gains."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from pygsp.filters import Filter, Gabor, Modulation

from .._linalg.operator import Operator
from .._linalg.solvers import largest_sigma
from .._signals import as_numbers
from .._utils.alerts import DataWarning, warn
from .._utils.typing import Array
from ..graphs._internal import SpectralGraph

Kernel: TypeAlias = Callable[[Array], Any]

_KERNELS_OF_SIGMA = (
    "a function of sigma, a list of them, or a PyGSP filter. For an array of gains, use the filter "
    "method of a basis"
)


@dataclass(frozen=True)
class KernelBank:
    """Functions of the frequency. Each returns one filter's gains, or rows of gains for several."""

    kernels: Sequence[Kernel]

    def gains(self, sigma: Array, *, finite: bool = True) -> Array:
        """Return one row of gains for each filter. With `finite`, refuse inf and NaN."""
        rows = [check_gains(kernel(sigma.copy()), sigma, finite=finite) for kernel in self.kernels]
        return np.concatenate(rows)

    def sample(self, operator: Operator) -> Array:
        """Return gains at a few values of sigma, which show the filters' number and type."""
        with np.errstate(all="ignore"):
            return self.gains(operator.norm_bound * np.linspace(0, 1, 5), finite=False)


def check_gains(values: Any, sigma: Array, *, finite: bool = True) -> Array:
    """Validate the gains at the frequencies `sigma`, and return them with a row for each filter."""
    gains = as_numbers(values, "The kernel's result")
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


def read_gains(
    kernel: Any, frequencies: Array, adapt_designs: Callable[[list[Any]], list[Any]]
) -> tuple[Array, bool]:
    """Return a row of gains at `frequencies` for each filter, and whether `kernel` is a bank."""
    if isinstance(kernel, str | Mapping):
        raise TypeError(
            "kernel must be a function of the frequencies, an array of gains, or a list."
        )
    is_sequence = np.iterable(kernel) and not (callable(kernel) or hasattr(kernel, "ndim"))
    items = list(kernel) if is_sequence else [kernel]
    if not any(map(callable, items)):
        gains = _check_given_gains(items if is_sequence else kernel, frequencies)
        return np.atleast_2d(gains), gains.ndim == 2
    gains = np.vstack(
        [
            check_gains(item(frequencies.copy()), frequencies)
            if callable(item)
            else _check_given_gains(item, frequencies)
            for item in adapt_designs(items)
        ]
    )
    return gains, not callable(kernel) or len(gains) > 1


def _check_given_gains(values: Any, frequencies: Array) -> Array:
    gains = as_numbers(values, "kernel")
    if gains.ndim not in (1, 2) or gains.shape[-1] != len(frequencies) or not gains.size:
        raise ValueError(
            f"kernel must have a gain for each of the basis's {len(frequencies)} modes, in the "
            "order of basis.frequencies, and for a bank one row for each filter; got shape "
            f"{gains.shape}."
        )
    if (bad := np.argwhere(~np.isfinite(gains))).size:
        raise ValueError(
            f"The gain of mode {bad[0, -1]} is not finite: {gains[tuple(bad[0])]}. Give a number "
            "for every mode, and 0 to drop one."
        )
    return gains


def as_kernel_list(kernel: Any, expected: str = _KERNELS_OF_SIGMA) -> list[Any]:
    """Return a function, or an iterable of them, as a list. An error says what is `expected`."""
    kernels = [kernel] if callable(kernel) else list(kernel) if np.iterable(kernel) else []
    if not kernels or not all(map(callable, kernels)):
        raise TypeError(f"kernel must be {expected}.")
    return kernels


def designs_among(kernels: Sequence[Any]) -> list[Filter]:
    return [kernel for kernel in kernels if isinstance(kernel, Filter)]


def pygsp_scale(operator: Operator) -> float:
    """Return the ratio of PyGSP's eigenvalues to sigma; inf unless P is PyGSP's Laplacian."""
    is_laplacian = operator.is_symmetric and math.isclose(operator.alpha, -operator.beta)
    return 1 / operator.alpha if is_laplacian else math.inf


def designs_on_sigma(
    kernels: Sequence[Any], operator: Operator, method: str, known_scale: float
) -> list[Any]:
    """Replace PyGSP's designs by functions of sigma. `known_scale` is as from `pygsp_scale`.

    A design that was made on a spectral graph is a function of sigma^2.
    """
    if not designs_among(kernels):
        return list(kernels)
    if not operator.ascending:
        warn_of_reversed_order()
    parts = operator.parts if method == "separable" else [operator]
    largest = sum(largest_sigma(part) for part in parts if part.norm_bound)

    def convert(design: Filter) -> Kernel:
        if not isinstance(design.G, SpectralGraph):
            return _rescale_design(design, largest, known_scale)
        is_same = design.G.has_parameters_of(operator) and len(parts) == 1
        return _rescale_design(design, largest, 4 if is_same else math.inf, power=2)

    return [convert(kernel) if isinstance(kernel, Filter) else kernel for kernel in kernels]


def designs_on_frequencies(kernels: Sequence[Any], largest: float, known_scale: float) -> list[Any]:
    """Replace PyGSP's designs by functions of frequencies up to `largest`, by `_rescale_design`."""
    convert = partial(_rescale_design, largest=largest, known_scale=known_scale)
    return [convert(kernel) if isinstance(kernel, Filter) else kernel for kernel in kernels]


def _rescale_design(design: Filter, largest: float, known_scale: float, power: int = 1) -> Kernel:
    """Return f -> design(scale f^power), which maps the `largest` frequency to the design's lmax.

    Where the design's eigenvalues are `known_scale` f^power, that scale is taken, since lmax may be
    a loose estimate. It is inf if they are not.
    """
    scale = min(known_scale, design.G.lmax / largest**power) if largest else 1.0
    is_at_own_eigenvalues = math.isclose(scale, known_scale, rel_tol=1e-6)
    if isinstance(design, Modulation) or (isinstance(design, Gabor) and not is_at_own_eigenvalues):
        raise TypeError(
            f"PyGSP's {type(design).__name__} is defined by PyGSP's own eigenvalues, so it is no "
            "function of sigma. To follow direction, make it on "
            "ugrm_pygsp.filters.spectral_graph(G), and use its own filter method."
        )
    return partial(_evaluate_design, design, scale, power)


def _evaluate_design(design: Filter, scale: float, power: int, frequencies: Array) -> Array:
    return design.evaluate(scale * frequencies**power)


def warn_of_reversed_order() -> None:
    warn(
        "PyGSP's designs take small values for smooth, as on the Laplacian. With beta >= 0 the "
        "smooth modes have the largest sigma, so a low-pass acts as a high-pass. Use k > 0.5, "
        "or your own function of sigma.",
        DataWarning,
    )
