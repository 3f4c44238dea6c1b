"""Learning on a network: the classes or values of its vertices, its missing edges, an embedding.

`vertices` is Gaussian process regression with a sum of graph kernels, and `links` is logistic
regression on scores of vertex pairs.
"""

import typing as _typing

from .._utils.exports import lazy_attributes as _lazy_attributes

if _typing.TYPE_CHECKING:
    from ._embedding import embed
    from .links._predict import Links, predict_links
    from .vertices._classifier import VertexClassifier, classify
    from .vertices._regressor import VertexRegressor, regress
    from .vertices._results import Classification, Regression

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

# Loaded on first use, so that gap filling can use the Gaussian process without scikit-learn.
__getattr__, __dir__ = _lazy_attributes(
    __name__,
    {
        "_embedding": ["embed"],
        "links._predict": ["Links", "predict_links"],
        "vertices._classifier": ["VertexClassifier", "classify"],
        "vertices._regressor": ["VertexRegressor", "regress"],
        "vertices._results": ["Classification", "Regression"],
    },
)
