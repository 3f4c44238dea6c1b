"""Predict the classes or values of a network's vertices, from those that are known.

Both functions fit a Gaussian process whose covariance is a sum of graph kernels. Two of those,
"sends alike" and "receives alike", are functions of sigma on the transform's two bases.
"""

from ._api.learning import classify, regress
from ._api.predictions import Classification, Regression

__all__ = ["Classification", "Regression", "classify", "regress"]
