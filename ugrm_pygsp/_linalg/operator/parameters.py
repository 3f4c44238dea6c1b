"""The parameters (alpha, k) of P, and the angle atan2(beta, alpha) that determines its basis."""

import math
from collections.abc import Mapping
from types import MappingProxyType

from ..._utils.checks import check_real

#: (alpha, k) of the four classical operators. The two Laplacians come out halved.
CLASSICAL: Mapping[str, tuple[float, float]] = MappingProxyType(
    {"laplacian": (0.5, 1.0), "adjacency": (0.0, 0.0), "degree": (1.0, 0.5), "signless": (0.5, 0.0)}
)


def check_parameters(alpha: float, k: float) -> tuple[float, float]:
    for name, value in (("alpha", alpha), ("k", k)):
        if not 0 <= check_real(name, value) <= 1:
            raise ValueError(f"{name} must lie in [0, 1]; got {value}.")
    return float(alpha), float(k)


def beta_of(alpha: float, k: float) -> float:
    """Return beta = (2k - 1)(alpha - 1), the coefficient of A in P."""
    return (2 * k - 1) * (alpha - 1) + 0.0  # adding zero clears the sign of -0.0


def angle_of(alpha: float, k: float) -> float:
    """Return atan2(beta, alpha) in degrees."""
    return math.degrees(math.atan2(beta_of(alpha, k), alpha))


def parameters_at(angle: float) -> tuple[float, float]:
    """Return the (alpha, k) with alpha + |beta| = 1 at an angle in degrees.

    Examples
    --------
    >>> parameters_at(-45), parameters_at(0), parameters_at(90)
    ((0.5, 1.0), (1.0, 0.5), (0.0, 0.0))
    """
    # Written with two sines, so that 0, 45 and 90 degrees come out exactly.
    cosine, sine = math.sin(math.radians(90 - abs(angle))), math.sin(math.radians(abs(angle)))
    return cosine / (cosine + sine), 1.0 if angle < 0 else 0.0 if angle > 0 else 0.5
