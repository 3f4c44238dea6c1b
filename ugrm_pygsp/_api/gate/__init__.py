"""The one way in: every public function reads its graph, labels and tables through here.

`features.py` is left out below: it needs the engine of learning, which loads only when it is used.
"""

from .graphs import (
    SpaceTime,
    describe,
    describe_for_cache,
    read_graph,
    read_positions,
    time_axis_of,
)
from .known import Classes, Values, classes_in, read_classes, read_values
