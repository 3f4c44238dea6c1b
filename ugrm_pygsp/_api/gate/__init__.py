"""The one way in: every public function reads its graph, labels and tables through here."""

from .graphs import SpaceTime, describe, read_graph, time_axis_of
from .known import read_features, read_known
