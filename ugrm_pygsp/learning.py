"""Learn on a network: the classes or values of its vertices, its missing edges, or an embedding.

The model of vertices is a Gaussian process whose covariance is a sum of kernels. Two of those,
"sends alike" and "receives alike", are functions of sigma on the transform's two bases.
"""

from ._api.learning import classify, regress
from ._api.links import Links, embed, predict_links
from ._api.predictions import Classification, Regression
from ._api.vertex_classifier import VertexClassifier
from ._api.vertex_regressor import VertexRegressor

__all__ = [
    "Classification",
    "Links",
    "Regression",
    "VertexClassifier",
    "VertexRegressor",
    "classify",
    "embed",
    "predict_links",
    "regress",
]
