"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
#: An array, masked array, pandas Series or DataFrame, or Dask array.
SignalLike: TypeAlias = Any
#: Any PyGSP or NetworkX graph.
GraphLike: TypeAlias = Any
