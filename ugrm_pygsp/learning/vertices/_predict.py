"""The entry points of learning."""

from __future__ import annotations

from typing import Any

from ..._utils.exports import set_module
from ..._utils.typing import GraphLike
from ._classifier import VertexClassifier
from ._regressor import VertexRegressor
from ._results import Classification, Regression


@set_module("ugrm_pygsp.learning")
def classify(
    G: GraphLike, known: Any, features: Any = None, *, progress: bool = True
) -> Classification:
    """Predict the class of every vertex, from the classes of some.

    Vertices may be alike because they are near, because they send to or receive from the same
    vertices, or because they play the same role. How much each counts is learned from the known
    vertices, so there is nothing to set.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its coordinates are used, if it has any. Its state is left alone.
    known : mapping, pandas table, array_like or str
        The classes of some vertices: by their labels, which may be a column; or one for each
        vertex; or the name of a node attribute. NaN, None, "" and "None" are unknown. So is -1,
        unless the classes are signs or others are negative.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex, with what else is known of it: numbers, dates or categories. A table
        is matched by label. Where one is missing, the prediction is less sure.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Classification
        With `labels` and `probabilities`, the error to expect, and the kernels' weights.

    Warns
    -----
    AccuracyWarning
        If most known vertices are the only ones of their classes, so that nothing tells the error.
    DataWarning
        If only one class is known.

    See Also
    --------
    VertexClassifier : The same model, to keep.
    regress : The same for numbers.

    References
    ----------
    Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, chapters 2 and 5.

    Smola and Kondor, "Kernels and regularization on graphs", COLT 2003.

    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 16.

    Examples
    --------
    Buyers link only to sellers, so no vertex is like its neighbours.

    >>> import networkx as nx, ugrm_pygsp as ug
    >>> orders = nx.DiGraph((buyer, seller) for buyer in "abcde" for seller in "VWXYZ")
    >>> known = dict.fromkeys("abc", "buyer") | dict.fromkeys("VWX", "seller")
    >>> found = ug.learning.classify(orders, known)
    >>> found.labels["e"], found.labels["Z"]
    ('buyer', 'seller')
    """
    return VertexClassifier(G, features, progress=progress)._fit_known(known)._result()


@set_module("ugrm_pygsp.learning")
def regress(
    G: GraphLike, known: Any, features: Any = None, *, bounds: Any = None, progress: bool = True
) -> Regression:
    """Predict a number at every vertex, with error bars, from its values at some.

    The model is that of `classify`. Skewed values are modelled by their logarithms, if that makes
    them likelier; if none is negative, no prediction then is. Otherwise, the result follows any
    change of unit or offset.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its coordinates are used, if it has any. Its state is left alone.
    known : mapping, pandas table, array_like or str
        The values of some vertices, in any form that `classify` takes. They may be written as
        text. Dates and durations come back as such.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex, with what else is known of it: numbers, dates or categories. A table
        is matched by label. Where one is missing, the prediction is less sure.
    bounds : (low, high), optional
        Limits that no prediction or interval passes, such as (0, None).
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Regression
        With `signal`, `std` and `interval`, the error to expect, and the kernels' weights.

    Warns
    -----
    DataWarning
        If all known values are equal. If only one is known, the error bars are infinite.

    See Also
    --------
    VertexRegressor : The same model, to keep.
    classify : The same for classes.

    References
    ----------
    Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, chapters 2 and 5.

    Smola and Kondor, "Kernels and regularization on graphs", COLT 2003.

    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 16.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(100, 1)
    >>> values = data.values[:, 0]
    >>> found = ug.learning.regress(ug.knn_graph(data.coords), dict(enumerate(values[:60])))
    >>> next(iter(found.kernel_weights))
    'position'
    >>> bool(np.std(found.signal[60:] - values[60:]) < 0.4 * values.std())
    True
    """
    return (
        VertexRegressor(G, features, bounds=bounds, progress=progress)._fit_known(known)._result()
    )
