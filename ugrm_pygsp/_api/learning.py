"""The entry points of learning."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._graphs import DirectedGraph
from .._learning import Features, fit_classes, fit_values
from .._signals import is_pandas
from .._support.alerts import DataWarning, warn
from .._support.parallel import blas_threads
from .._support.progress import Ticker, progress_bar
from .._support.typing import Array, GraphLike
from .gate import read_classes, read_graph, read_values
from .gate.features import read_features
from .predictions import Classification, Regression

# The share of what is left of the progress bar that one product with the kernels takes.
_STEP = 0.015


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
        Directed or not. Its state is left alone.
    known : mapping, pandas table, array_like or str
        The classes of some vertices: by their labels, which may be a column; or one for each
        vertex; or the name of a node attribute. NaN, None, "" and "None" are unknown. So is -1,
        unless the classes are signs or others are negative.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex, with what else is known of it: numbers, dates or categories. A table
        is matched by label. A missing number is taken for the column's mean.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Classification
        With `labels` and `probabilities`, the error to expect, and the kernels' weights.

    See Also
    --------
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
    graph = read_graph(G)
    codes, classes = read_classes(graph._layout, known)
    features = _read_features(graph, features)
    with blas_threads(1), progress_bar("classify", 1, wanted=progress, delay=2) as tick:
        probabilities, weights = fit_classes(graph.W, codes, features, Ticker(tick, _STEP))

    risks = 1 - probabilities.max(axis=1)[codes < 0]
    labelled = partial(graph._layout.labelled, always=is_pandas(known))
    return Classification(
        labels=labelled(classes[probabilities.argmax(axis=1)]),
        probabilities=labelled(probabilities, classes),
        classes=classes,
        kernel_weights=weights,
        error=float(risks.sum() / max(1, len(risks))),
        vertices=graph.labels,
        is_known=codes >= 0,
    )


def regress(G: GraphLike, known: Any, features: Any = None, *, progress: bool = True) -> Regression:
    """Predict a number at every vertex, with error bars, from its values at some.

    The model is that of `classify`. The result follows any change of unit or offset.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its state is left alone.
    known : mapping, pandas table, array_like or str
        The values of some vertices, in any form that `classify` takes. They may be written as
        text. Dates and durations come back as such.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex, with what else is known of it: numbers, dates or categories. A table
        is matched by label. A missing number is taken for the column's mean.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Regression
        With `signal`, `std` and `interval`, the error to expect, and the kernels' weights.

    Warns
    -----
    DataWarning
        If only one vertex is known. The error bars are then infinite.

    See Also
    --------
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
    'smooth'
    >>> bool(np.std(found.signal[60:] - values[60:]) < 0.4 * values.std())
    True
    """
    graph = read_graph(G)
    values, kind, zone = read_values(graph._layout, known)
    features = _read_features(graph, features)
    with blas_threads(1), progress_bar("regress", 1, wanted=progress, delay=2) as tick:
        fit = fit_values(graph.W, values, features, Ticker(tick, _STEP))
    if np.count_nonzero(~np.isnan(values)) == 1:
        warn(
            "Only one vertex is known, so all get its value, and nothing tells the error.",
            DataWarning,
        )
        fit = fit._replace(std=np.where(np.isnan(values), np.inf, 0), error=np.inf)
    labelled = partial(graph._layout.labelled, always=is_pandas(known))
    return Regression(
        signal=labelled(_from_seconds(fit.mean, kind, zone)),
        std=labelled(_from_seconds(fit.std, kind and "timedelta64")),
        kernel_weights=fit.kernel_weights,
        error=fit.error,
        vertices=graph.labels,
        is_known=~np.isnan(values),
        _scores=fit.scores,
    )


def _read_features(graph: DirectedGraph, given: Any) -> Features | None:
    features = read_features(graph._layout, given)
    if features is None and graph.W.nnz == np.count_nonzero(graph.W.diagonal()):
        raise ValueError(
            "The graph has no edges between vertices, so no vertex says anything of another. "
            "Give it edges, or pass features that vary."
        )
    return features


def _from_seconds(seconds: Array, kind: str | None, zone: Any = None) -> Any:
    if kind is None:
        return seconds
    with np.errstate(invalid="ignore"):  # an infinite error is no duration
        times = np.round(1e6 * seconds).astype(np.int64).view(f"{kind}[us]")
    if zone is None:
        return times
    import pandas as pd

    return pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).array
