"""The entry point of the SVD: the joint or separable modes of a graph or a product."""

import numpy as np

from ..operator import Layers, Operator
from .decomposition import decompose
from .factor_modes import FactorModes, undirected_product
from .fast_transforms import fast_transform
from .modes import Modes
from .selection import choose_solvers
from .split import solve_split
from .triplets import TIE, tie_groups, tied_with_next

METHODS = ("joint", "separable")


def find_modes(
    operator: Operator, method: str = "joint", n_modes: int | None = None, solver: str = "auto"
) -> Modes:
    """Return the first `n_modes` modes of P (all by default), in spectral order."""
    n_modes = operator.size if n_modes is None else n_modes
    check_method(operator, method)
    if operator.is_product and method == "separable":
        return FactorModes.of(operator, n_modes, solver).modes(np.ones(len(operator.parts)))
    first = choose_solvers(operator, n_modes)[0] if solver == "auto" else solver
    if first == "kronecker":
        return undirected_product(operator, n_modes)
    if first == "split":
        return solve_split(operator, n_modes)
    if first == "fast transform":
        (left, sigma, right), name = fast_transform(operator)
        ties = tied_with_next(tie_groups(sigma, TIE * operator.norm_bound))
        return Modes((left,), (right,), np.arange(len(sigma)), sigma, ties, name).head(n_modes)

    (U, sigma, V), name = decompose(operator, n_modes, solver)
    tied = tied_with_next(tie_groups(sigma, TIE * operator.norm_bound))
    # These may be views of a solver's larger arrays, which a copy allows to be freed.
    kept_v = np.ascontiguousarray(V[:, :n_modes])
    kept_u = kept_v if U is V else np.ascontiguousarray(U[:, :n_modes])
    signs = np.ones(n_modes) if U is V else None
    return Modes((kept_u,), (kept_v,), np.arange(n_modes), sigma, tied, name, signs).head(n_modes)


def check_method(operator: Operator, method: str) -> None:
    """Raise ValueError if the separable method is requested for a multilayer graph."""
    if method == "separable" and isinstance(operator.topology, Layers):
        raise ValueError(
            "The layers of this graph differ, so it has no factors whose modes to multiply. "
            'Use method="joint", or a cartesian_product with their mean.'
        )
