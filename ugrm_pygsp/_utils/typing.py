"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
#: An array, a mapping, a pandas table, a DataArray, a Dask array, or the name of an attribute.
SignalLike: TypeAlias = Any
#: Any PyGSP or NetworkX graph, or a matrix or labelled table of weights.
GraphLike: TypeAlias = Any
