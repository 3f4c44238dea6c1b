"""The unified graph representation matrix P = alpha D + beta A, on plain sparse matrices."""

from .parameters import CLASSICAL, angle_of, check_parameters, parameters_at
from .topology import Factor, Topology, kronecker_sum
from .ugrm import Operator, ZeroOperatorError

__all__ = [
    "CLASSICAL",
    "Factor",
    "Operator",
    "Topology",
    "ZeroOperatorError",
    "angle_of",
    "check_parameters",
    "kronecker_sum",
    "parameters_at",
]
