"""What other packages of ugrm_pygsp may import from `graphs`. These names are not public."""

from ._classes.directed import layout_of
from ._classes.layered import LayeredGraph
from ._contents import Contents
from ._reading import (
    SpaceTime,
    read_graph,
    read_positions,
    time_axis_of,
    to_reordered_topology,
    to_topology,
)
