"""Fourier analysis, filtering and denoising on directed graphs and their products.

Importing this package adds ``ugrm``, ``compute_ugrm_svd``, ``gft_svd`` and ``igft_svd`` to every
PyGSP graph, and changes nothing else in PyGSP.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import datasets, metrics
from ._api import plugin as _plugin
from ._api.denoise import denoise
from ._api.filter import filter_signal
from ._api.tune import tune
from ._basis import Basis
from ._denoising import DenoisingResult
from ._graphs import (
    DirectedGraph,
    cartesian_product,
    directed_cycle,
    directed_path,
    knn_graph,
    space_time_graph,
)
from ._operator import CLASSICAL
from ._solvers import SolverError
from ._support.alerts import AccuracyWarning, DataWarning, TieWarning
from ._tuning import TuningResult

if TYPE_CHECKING:
    from . import experiments, plotting

__version__ = "0.1.0"

__all__ = [
    "CLASSICAL",
    "AccuracyWarning",
    "Basis",
    "DataWarning",
    "DenoisingResult",
    "DirectedGraph",
    "SolverError",
    "TieWarning",
    "TuningResult",
    "cartesian_product",
    "datasets",
    "denoise",
    "directed_cycle",
    "directed_path",
    "experiments",
    "filter_signal",
    "knn_graph",
    "metrics",
    "plotting",
    "space_time_graph",
    "tune",
]

_plugin.register()


def __getattr__(name: str) -> ModuleType:
    # Loaded on first use, since matplotlib takes longer to import than all the rest.
    if name in ("experiments", "plotting"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
