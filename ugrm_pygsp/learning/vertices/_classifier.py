"""A fitted model of the classes of a network's vertices."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._signals import Classes, Layout, read_classes
from ..._utils.alerts import AccuracyWarning, DataWarning, warn
from ..._utils.exports import set_module
from ..._utils.progress import Ticker
from ..._utils.typing import Array, GraphLike
from .._network import Setting
from ._base import ClassifierMixin, VertexModel
from ._classification import ClassFit, fit_classes
from ._results import Classification
from ._snapshot import Snapshot
from ._transfer import transfer_classes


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
        return self._with_all_held_out().probabilities[self._given]

    def fit(self, vertices: Any, classes: Any) -> VertexClassifier:
        """Learn from the classes of some vertices.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.
        classes : array_like
            In the same order, or a Series with those labels. Blanks are unknown, as in `classify`.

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
        return self._fit_pairs(vertices, classes, "classes")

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
        return _with_known(self._fitted.probabilities[rows], self._known.codes[rows])

    def update(
        self, G: GraphLike | None = None, known: Any = None, features: Any = None
    ) -> Classification:
        """Follow the same network as it changes, and predict all its vertices.

        The kernels keep their weights, which saves most of the time. They are weighed again once
        the vertices, the known ones or the gaps between those have grown by half, or if the
        held-out error halves or doubles.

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
        self._follow(G, known, features)
        return self._result()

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
        snapshot, pair = self._pair(other, features)
        with self._working() as tick:
            fit = transfer_classes(pair, self._known.codes, tick)
        return self._assemble(snapshot, fit, np.full(len(snapshot.labels), -1))

    def _read(self, layout: Layout, known: Any, earlier: Array | None = None) -> Classes:
        return read_classes(layout, known, earlier)

    def _solve(
        self, setting: Setting, known: Classes, tick: Ticker, earlier: Any, **how: bool
    ) -> ClassFit:
        fit = fit_classes(setting, known.codes, tick, earlier, **how)
        counts = np.bincount(known.codes[known.codes >= 0])
        if len(counts) == 1:
            warn(
                f"All {counts[0]:,} known vertices are of one class, so all others get it too. "
                "Label some of another class; suggest names where to look.",
                DataWarning,
            )
        elif 2 * (n_alone := np.sum(counts == 1)) > max(4, counts.sum()):
            warn(
                f"{n_alone:,} classes have only one known vertex, which no other can predict. The "
                "labels may be right, but the probabilities and the error cannot be checked, and "
                "are too doubtful. Label a second vertex of each class.",
                AccuracyWarning,
            )
        return fit

    def _need(self) -> Array:
        return 1 - self._fitted.probabilities.max(axis=1)

    def _result(self) -> Classification:
        return self._assemble(self._snapshot, self._fitted, self._known.codes)

    def _assemble(self, snapshot: Snapshot, fit: ClassFit, codes: Array) -> Classification:
        probabilities, classes = _with_known(fit.probabilities, codes), self.classes_.copy()
        risks = 1 - probabilities.max(axis=1)[codes < 0]
        if len(classes) == 1:  # the next one may be the first of another class
            risks += 1 / (np.count_nonzero(self._known.codes >= 0) + 1)
        labelled = partial(snapshot.layout.labelled, always=self._wants_pandas)
        return Classification(
            labels=labelled(classes[probabilities.argmax(axis=1)]),
            probabilities=labelled(probabilities, classes),
            classes=classes,
            kernel_weights=dict(fit.kernel_weights),
            error=float(risks.sum() / max(1, len(risks))),
            vertices=snapshot.labels,
            is_known=codes >= 0,
        )


def _with_known(probabilities: Array, codes: Array) -> Array:
    sure = np.equal.outer(codes, np.arange(probabilities.shape[1]))
    return np.where(codes[:, np.newaxis] < 0, probabilities, sure)
