"""Directed graphs, their products, and the way to and from PyGSP and NetworkX."""

from .classes.directed import DirectedGraph
from .classes.layered import LayeredGraph, layered_graph
from .classes.neighbors import knn_graph, on_unit_sphere
from .classes.normalize import normalize
from .classes.product import ProductGraph, as_directed, cartesian_product
from .classes.sequences import directed_cycle, directed_path
from .classes.space_time import space_time_graph
from .contents import Contents
