"""Graph layout algorithms, and the matplotlib artists that show edge direction."""

from .artists import MAX_DRAWN_EDGES, add_arrowheads, default_edge_width, label_axes, vertex_area
from .layouts import has_1d_coords, has_3d_coords, locality_order, positions
