"""A Gaussian process on the vertices, on plain matrices. Start at `gaussian_process.py`.

The same networks and features also serve to find missing edges, in `links`.
"""

from .classes import ClassFit, fit_classes
from .covariances import rounded
from .embedding import embed
from .features import Features, has_few_categories, indicators
from .gaussian_process import Process
from .lesson import Lesson
from .links import LinkFit, fit_links, likeliest
from .network import Network, Setting
from .scales import Scale
from .suggestions import suggest
from .transfer import Pair, transfer_classes, transfer_values
from .values import ValueFit, fit_values, half_width
