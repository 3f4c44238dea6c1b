"""The one way in: every public function reads its graph, labels and tables through here."""

from .features import read_features
from .graphs import SpaceTime, describe, read_graph, time_axis_of
from .known import Classes, classes_in, read_classes, read_values
