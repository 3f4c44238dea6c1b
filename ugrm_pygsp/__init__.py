"""Fourier analysis, filtering, learning and denoising on directed graphs and their products.

Importing this package adds ``ugrm``, ``compute_ugrm_svd``, ``gft_svd`` and ``igft_svd`` to every
PyGSP graph, and changes nothing else in PyGSP.
"""

import typing as _typing

from . import _compat, metrics
from ._linalg.operator import CLASSICAL
from ._linalg.solvers import SolverError
from ._utils.alerts import AccuracyWarning, DataWarning, PerformanceWarning, TieWarning
from ._utils.exports import lazy_attributes as _lazy_attributes
from .graphs import (
    DirectedGraph,
    cartesian_product,
    directed_cycle,
    directed_path,
    knn_graph,
    kron_reduction,
    layered_graph,
    magnetic_laplacian,
    normalize,
    space_time_graph,
)
from .transform import BaseBasis, Basis, _plugin, compute_ugrm_svd

if _typing.TYPE_CHECKING:
    from . import bases, datasets, experiments, learning, plotting
    from .filters import filter_joint, filter_signal, invert_filter
    from .motion import TravelParts, propagate, split_travel
    from .restoring import DenoisingResult, GapFiller, denoise, fill_gaps, find_outliers
    from .tuning import TuningResult, tune

__version__ = "0.6.0"

# `graphs` and `filters` are left out, or a star import would hide PyGSP's modules of those names.
__all__ = [
    "CLASSICAL",
    "AccuracyWarning",
    "BaseBasis",
    "Basis",
    "DataWarning",
    "DenoisingResult",
    "DirectedGraph",
    "GapFiller",
    "PerformanceWarning",
    "SolverError",
    "TieWarning",
    "TravelParts",
    "TuningResult",
    "bases",
    "cartesian_product",
    "compute_ugrm_svd",
    "datasets",
    "denoise",
    "directed_cycle",
    "directed_path",
    "experiments",
    "fill_gaps",
    "filter_joint",
    "filter_signal",
    "find_outliers",
    "invert_filter",
    "knn_graph",
    "kron_reduction",
    "layered_graph",
    "learning",
    "magnetic_laplacian",
    "metrics",
    "normalize",
    "plotting",
    "propagate",
    "space_time_graph",
    "split_travel",
    "tune",
]

# These load on first use, so that importing the package adds little to importing PyGSP.
_LAZY = {
    "bases": [],
    "datasets": [],
    "experiments": [],
    "filters": ["filter_joint", "filter_signal", "invert_filter"],
    "learning": [],
    "motion": ["TravelParts", "propagate", "split_travel"],
    "plotting": [],
    "restoring": ["DenoisingResult", "GapFiller", "denoise", "fill_gaps", "find_outliers"],
    "tuning": ["TuningResult", "tune"],
}
__getattr__, __dir__ = _lazy_attributes(
    __name__, {package: [package, *names] for package, names in _LAZY.items()}
)

_plugin.register()
_compat.register()
