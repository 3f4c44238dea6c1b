"""Graph layout algorithms, and the matplotlib artists that show edge direction."""

from .artists import (
    MAX_DRAWN_EDGES,
    add_arrowheads,
    crowding,
    default_edge_width,
    label_axes,
    size_in_points,
    vertex_area,
)
from .colors import NEGATIVE_COLOR, NEGATIVE_DASHES, color_limits
from .layouts import has_1d_coords, has_3d_coords, locality_order, positions
