"""Vertex classification: the function `classify` and the estimator `VertexClassifier`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._signals import Classes, Layout, read_classes
from ..._utils.alerts import AccuracyWarning, DataWarning, warn
from ..._utils.exports import set_module
from ..._utils.typing import Array, GraphLike
from ._base import ClassifierMixin, VertexModel
from ._classification import ClassFit, fit_classes
from ._results import Classification
from ._snapshot import Snapshot


@set_module("ugrm_pygsp.learning")
def classify(
    G: GraphLike, known: Any, features: Any = None, *, progress: bool = True
) -> Classification:
    """Predict the class of every vertex, from the classes of some.

    Vertices may be similar because they are close, because they share out- or in-neighbours, or
    because they have the same structural role. The weight of each such kernel is learned from the
    known vertices, so there is nothing to set. The signs of the edges' weights are used.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its coordinates are used, if it has any. Its state is left alone.
    known : mapping, pandas table, array_like or str
        The classes of some vertices: by their labels, which may be a column; or one for each
        vertex; or the name of a node attribute. NaN, None, "" and "None" are unknown. So is -1,
        unless the classes are signs or others are negative.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row of numbers, dates or categories for each vertex. A table is matched by label. A
        missing value makes that vertex's prediction less certain.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Classification
        With `labels` and `probabilities`, the error to expect, and the kernels' weights.

    Warns
    -----
    AccuracyWarning
        If most known vertices are the only ones of their classes, so the error is unknown.
    DataWarning
        If only one class is known. The error is then NaN.

    See Also
    --------
    VertexClassifier : The same model, as an estimator.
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
class VertexClassifier(ClassifierMixin, VertexModel):
    """The model behind `classify`, as a scikit-learn classifier whose samples are vertices.

    Once fitted, it shows which labels are probably wrong, suggests the next ones, follows a network
    that changes, and predicts on another. It can be pickled. Only the methods that come from
    scikit-learn, such as ``score``, need that to be installed.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its coordinates are used, if it has any. Its state is left alone.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex of `G`, as `classify` takes them.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    See Also
    --------
    classify : One call, for the classes of all vertices.
    VertexRegressor : The same for numbers.

    References
    ----------
    Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, chapters 2 and 5.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> club = nx.karate_club_graph()
    >>> members = list(club)[::2]
    >>> sides = [club.nodes[member]["club"] for member in members]
    >>> model = ug.learning.VertexClassifier(club).fit(members, sides)
    >>> model.predict([1, 33]).tolist()
    ['Mr. Hi', 'Officer']
    """

    _fit_targets = staticmethod(fit_classes)

    def __init__(self, G: GraphLike, features: Any = None, *, progress: bool = True) -> None:
        self.G, self.features, self.progress = G, features, progress

    @property
    def classes_(self) -> Array:
        """The classes that are known, sorted. They name the columns of the probabilities."""
        self._require_fit()
        return self._known.names

    @property
    def held_out_(self) -> Array:
        """For each vertex of `fit`, in that order, its probabilities from all the others.

        A label that gets a low one is probably wrong. The vertices that `update` adds follow, in
        the graph's order. With over 2000 known vertices, a tenth are left out at a time, which
        takes a while at the first use.
        """
        return self._cross_validated().probabilities[self._train_vertices]

    def fit(
        self, vertices: Any = None, classes: Any = None, *, X: Any = None, y: Any = None
    ) -> VertexClassifier:
        """Learn from the classes of some vertices.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.
        classes : array_like
            Paired with `vertices` by position. Blanks are unknown, as in `classify`.
        X, y : array_like
            scikit-learn's names for `vertices` and `classes`. Pass each under one name only.

        Returns
        -------
        VertexClassifier
            This model.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexClassifier(ug.directed_path(9))
        >>> model.fit([0, 1, 2, 6, 7, 8], list("aaabbb")).classes_.tolist()
        ['a', 'b']
        """
        return self._fit_samples(vertices, classes, "classes", X, y)

    def predict(self, vertices: Any) -> Array:
        """Return the likeliest class of each vertex. A known one keeps its own.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.

        Returns
        -------
        ndarray
            In the same order.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexClassifier(ug.directed_path(9))
        >>> model.fit([0, 1, 2, 6, 7, 8], list("aaabbb")).predict([3, 5]).tolist()
        ['a', 'b']
        """
        return self.classes_[self.predict_proba(vertices).argmax(axis=1)]

    def predict_proba(self, vertices: Any) -> Array:
        """Return the probability of each class at each vertex. A known one is sure of its own.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.

        Returns
        -------
        ndarray
            A row for each vertex, and a column for each of `classes_`.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexClassifier(ug.directed_path(9))
        >>> model.fit([0, 1, 2, 6, 7, 8], list("aaabbb")).predict_proba([4]).round(1)
        array([[0.5, 0.5]])
        """
        rows = self._locate(vertices)
        return _clamp_known(self._fitted.probabilities[rows], self._known.targets[rows])

    def update(
        self, G: GraphLike | None = None, known: Any = None, features: Any = None
    ) -> Classification:
        """Follow the same network as it changes, and predict all its vertices.

        While vertices, edges and known classes are added, the kernels keep their weights, which
        saves most of the time. The weights are refitted if a known class is changed or withdrawn,
        or if a feature moves by half its standard deviation; once the number of vertices, the
        number of known ones or the widest gap between those has grown by half; or if the held-out
        error halves or doubles.

        Parameters
        ----------
        G : graph, or matrix or table of weights, optional
            The network as it is now; vertices are matched by label. It becomes the model's `G`.
        known : mapping, pandas table, array_like or str, optional
            As `classify` takes it. The vertices that it leaves out keep their classes, and a blank
            withdraws one.
        features : optional
            The same columns as in the fit, for all vertices. By default the model's own.

        Returns
        -------
        Classification
            As `classify` returns it.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexClassifier(ug.directed_path(9))
        >>> model = model.fit([0, 1, 2, 6, 7, 8], list("aaabbb"))
        >>> "".join(model.update(ug.directed_path(10), known={4: "a"}).labels[[3, 9]])
        'ab'
        """
        return self._update(G, known, features)

    def transfer(self, other: GraphLike, features: Any = None) -> Classification:
        """Predict the classes on another network, of which none is known.

        Only the vertices' roles and features carry over. The less the roles there resemble those
        here, the more even are the probabilities. The model stays as it is.

        Parameters
        ----------
        other : graph, or matrix or table of weights
            Its labels are its own, even if some are spelled as here.
        features : optional
            The same columns as in the fit, for its vertices. Names of attributes need no repeating.

        Returns
        -------
        Classification
            As `classify` returns it.

        Examples
        --------
        >>> import networkx as nx, ugrm_pygsp as ug
        >>> orders = nx.DiGraph((buyer, seller) for buyer in "abcde" for seller in "VWXYZ")
        >>> model = ug.learning.VertexClassifier(orders)
        >>> model = model.fit(list("abcVWX"), ["buyer"] * 3 + ["seller"] * 3)
        >>> abroad = nx.DiGraph((buyer, seller) for buyer in "fghi" for seller in "RSTU")
        >>> model.transfer(abroad).labels[["f", "R"]].tolist()
        ['buyer', 'seller']
        """
        return self._transfer(other, features)

    def _read_known(
        self, layout: Layout, known: Any, previous: Array | None, as_given: bool
    ) -> Classes:
        return read_classes(layout, known, previous)

    def _warn_if_degenerate(self, known: Classes, fit: ClassFit) -> None:
        counts = np.bincount(known.codes[known.codes >= 0])
        if len(counts) == 1:
            warn(
                f"All {counts[0]:,} known vertices are of one class, so all others get it too, "
                "and nothing tells the error. Label some of another class; suggest names "
                "where to look.",
                DataWarning,
            )
        elif 2 * (n_singletons := np.sum(counts == 1)) > max(4, counts.sum()):
            warn(
                f"{n_singletons:,} classes have only one known vertex, which no other can predict. "
                "The labels may be right, but the probabilities and the error cannot be checked, "
                "and are too doubtful. Label a second vertex of each class.",
                AccuracyWarning,
            )

    def _uncertainty(self) -> Array:
        return 1 - self._fitted.probabilities.max(axis=1)

    def _make_result(self, snapshot: Snapshot, fit: ClassFit, targets: Array) -> Classification:
        probabilities, classes = _clamp_known(fit.probabilities, targets), self.classes_.copy()
        risks = 1 - probabilities.max(axis=1)[np.isnan(targets)]
        if len(classes) == 1:  # as when only the positives were recorded
            risks[:] = np.nan
        labelled = partial(snapshot.layout.labelled, always=self._wants_pandas)
        return Classification(
            labels=labelled(classes[probabilities.argmax(axis=1)]),
            probabilities=labelled(probabilities, classes),
            classes=classes,
            kernel_weights=dict(fit.kernel_weights),
            error=float(risks.sum() / max(1, len(risks))),
            vertices=snapshot.labels,
            is_known=~np.isnan(targets),
        )


def _clamp_known(probabilities: Array, targets: Array) -> Array:
    """Give each known vertex probability 1 for its own class."""
    one_hot = np.equal.outer(targets, np.arange(probabilities.shape[1]))
    return np.where(np.isnan(targets)[:, np.newaxis], probabilities, one_hot)
