"""Where vertices go in a picture, and how direction is drawn."""

from .artists import MOST_EDGES, add_arrowheads, label_axes, marker_sizes
from .layouts import graph_order, is_on_a_line, is_solid, positions
