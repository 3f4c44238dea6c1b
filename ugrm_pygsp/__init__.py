"""Fourier analysis, filtering, learning and denoising on directed graphs and their products.

Importing this package adds ``ugrm``, ``compute_ugrm_svd``, ``gft_svd`` and ``igft_svd`` to every
PyGSP graph, and changes nothing else in PyGSP.
"""

import importlib as _importlib
import typing as _typing

from . import _compat, metrics
from ._api import plugin as _plugin
from ._api.transform import compute_ugrm_svd
from ._basis import Basis
from ._graphs import (
    DirectedGraph,
    cartesian_product,
    directed_cycle,
    directed_path,
    knn_graph,
    layered_graph,
    normalize,
    space_time_graph,
)
from ._operator import CLASSICAL
from ._solvers import SolverError
from ._support.alerts import AccuracyWarning, DataWarning, PerformanceWarning, TieWarning

if _typing.TYPE_CHECKING:
    from . import bases, datasets, experiments, learning, plotting
    from ._api.fill_gaps import fill_gaps
    from ._api.filter_joint import filter_joint
    from ._api.filter_signal import filter_signal, invert_filter
    from ._api.find_outliers import find_outliers
    from ._api.gap_filler import GapFiller
    from ._api.kron_reduction import kron_reduction
    from ._api.magnetic_laplacian import magnetic_laplacian
    from ._api.propagate import propagate
    from ._api.remove_noise import denoise
    from ._api.split_travel import TravelParts, split_travel
    from ._api.tune import tune
    from ._restoring import DenoisingResult
    from ._tuning import TuningResult

__version__ = "0.5.0"

__all__ = [
    "CLASSICAL",
    "AccuracyWarning",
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

# Loaded on first use, so that importing the package adds little to importing PyGSP.
_LAZY_MODULES = ("bases", "datasets", "experiments", "learning", "plotting")
_LAZY_NAMES = {
    "DenoisingResult": "_restoring",
    "GapFiller": "_api.gap_filler",
    "TravelParts": "_api.split_travel",
    "TuningResult": "_tuning",
    "denoise": "_api.remove_noise",
    "fill_gaps": "_api.fill_gaps",
    "filter_joint": "_api.filter_joint",
    "filter_signal": "_api.filter_signal",
    "find_outliers": "_api.find_outliers",
    "invert_filter": "_api.filter_signal",
    "kron_reduction": "_api.kron_reduction",
    "magnetic_laplacian": "_api.magnetic_laplacian",
    "propagate": "_api.propagate",
    "split_travel": "_api.split_travel",
    "tune": "_api.tune",
}

_plugin.register()
_compat.register()


def __getattr__(name: str) -> _typing.Any:
    if name in _LAZY_MODULES:
        return _importlib.import_module(f".{name}", __name__)
    if name in _LAZY_NAMES:
        return getattr(_importlib.import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
