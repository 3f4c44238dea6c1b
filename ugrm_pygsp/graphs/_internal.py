"""What other packages of ugrm_pygsp may import from `graphs`. These names are not public."""

from ._classes.directed import layout_of
from ._classes.layered import LayeredGraph
from ._contents import Contents
from ._reading import read_graph, read_positions, to_reordered_topology, to_topology
from ._spectral_graph import SpectralGraph
from ._time_axis import SpaceTime, time_axis_of
