"""Predict the classes or values of a network's vertices, from those that are known.

The model is a Gaussian process whose covariance is a sum of graph kernels. Two of those,
"sends alike" and "receives alike", are functions of sigma on the transform's two bases.
"""

from ._api.learning import classify, regress
from ._api.predictions import Classification, Regression
from ._api.vertex_classifier import VertexClassifier
from ._api.vertex_regressor import VertexRegressor

__all__ = [
    "Classification",
    "Regression",
    "VertexClassifier",
    "VertexRegressor",
    "classify",
    "regress",
]
