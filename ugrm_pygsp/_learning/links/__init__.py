"""Missing edges: a logistic model of many scores, fitted on edges that it hides from itself."""

from .fitting import LinkFit, fit_links
from .ranking import likeliest
