"""Directed graphs: their class, constructors, products, reductions and files.

`_reading.py` converts every accepted type of graph to a `DirectedGraph` or to sparse matrices.
"""

from ._classes.directed import DirectedGraph
from ._classes.layered import layered_graph
from ._classes.neighbors import knn_graph
from ._classes.normalize import normalize
from ._classes.product import cartesian_product
from ._classes.sequences import directed_cycle, directed_path
from ._classes.space_time import space_time_graph
from ._kron_reduction import kron_reduction
from ._magnetic_laplacian import magnetic_laplacian

__all__ = [
    "DirectedGraph",
    "cartesian_product",
    "directed_cycle",
    "directed_path",
    "knn_graph",
    "kron_reduction",
    "layered_graph",
    "magnetic_laplacian",
    "normalize",
    "space_time_graph",
]
