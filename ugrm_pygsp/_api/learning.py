"""The entry points of learning."""

from __future__ import annotations

import numbers
from functools import partial
from typing import Any

import numpy as np

from .._graphs import DirectedGraph
from .._learning import fit_classes, fit_values
from .._signals import Axis, as_numbers, is_pandas
from .._support.alerts import DataWarning, warn
from .._support.parallel import blas_threads
from .._support.progress import Ticker, progress_bar
from .._support.typing import Array, GraphLike
from .gate import read_features, read_graph, read_known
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
    G : PyGSP or NetworkX graph
        Directed or not. Its state is left alone.
    known : mapping, Series, array_like or str
        The classes of some vertices: by their labels; or one for each vertex, with NaN or None
        where it is not known; or the name of a node attribute.
    features : array_like, sparse matrix or pandas table, optional
        A row for each vertex, with what else is known of it. A table is matched by label, and may
        hold categories. NaN is taken for the column's mean.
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
    graph, vertices, cells, features = _read(G, known, features)
    distinct = list(dict.fromkeys(cells))
    try:
        distinct.sort()
    except TypeError:  # of mixed types
        distinct.sort(key=repr)
    has_fractions = any(isinstance(value, numbers.Real) and value % 1 for value in distinct)
    if has_fractions and 2 * len(distinct) > len(cells):
        warn(
            "Most known values are distinct fractions, and each is taken for a class. For "
            "numbers, use regress.",
            DataWarning,
        )
    numbering = {own: number for number, own in enumerate(distinct)}
    codes = np.full(graph.N, -1)
    codes[vertices] = [numbering[cell] for cell in cells]
    with blas_threads(1), progress_bar("classify", 1, wanted=progress, delay=2) as tick:
        probabilities, weights = fit_classes(graph.W, codes, features, Ticker(tick, _STEP))

    is_number = all(isinstance(own, numbers.Real | np.bool_) for own in distinct)
    classes = np.array(distinct) if is_number else np.fromiter(distinct, object)
    risks = 1 - probabilities.max(axis=1)[codes < 0]
    labelled = partial(_labelled, G, graph, known)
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
    G : PyGSP or NetworkX graph
        Directed or not. Its state is left alone.
    known : mapping, Series, array_like or str
        The values of some vertices: by their labels; or one for each vertex, with NaN or None where
        it is not known; or the name of a node attribute.
    features : array_like, sparse matrix or pandas table, optional
        A row for each vertex, with what else is known of it. A table is matched by label, and may
        hold categories. NaN is taken for the column's mean.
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
    graph, vertices, cells, features = _read(G, known, features)
    try:
        given = as_numbers(cells, "known")
    except TypeError as error:
        raise TypeError(f"{error} For classes, use classify.") from None
    if np.iscomplexobj(given):
        raise TypeError("known must be real; predict the real and the imaginary part in turn.")
    values = np.full(graph.N, np.nan)
    values[vertices] = given
    with blas_threads(1), progress_bar("regress", 1, wanted=progress, delay=2) as tick:
        fit = fit_values(graph.W, values, features, Ticker(tick, _STEP))
    if len(vertices) == 1:
        warn(
            "Only one vertex is known, so all get its value, and nothing tells the error.",
            DataWarning,
        )
        fit = fit._replace(std=np.where(np.isnan(values), np.inf, 0), error=np.inf)
    labelled = partial(_labelled, G, graph, known)
    return Regression(
        signal=labelled(fit.mean),
        std=labelled(fit.std),
        kernel_weights=fit.kernel_weights,
        error=fit.error,
        vertices=graph.labels,
        is_known=~np.isnan(values),
        _scores=fit.scores,
    )


def _read(G: GraphLike, known: Any, features: Any) -> tuple[DirectedGraph, Array, Array, Any]:
    graph = read_graph(G)
    vertices, cells = read_known(graph, known)
    features = read_features(features, Axis(graph.N, graph._labels))
    if features is None and graph.W.nnz == np.count_nonzero(graph.W.diagonal()):
        raise ValueError(
            "The graph has no edges between vertices, so no vertex says anything of another. "
            "Give it edges, or pass features."
        )
    return graph, vertices, cells, features


def _labelled(G: GraphLike, graph: DirectedGraph, known: Any, values: Array, *columns: Any) -> Any:
    is_named = hasattr(G, "nodes") or any(axis._labels is not None for axis in graph._axes)
    return graph._layout.as_table(values, *columns) if is_named or is_pandas(known) else values
