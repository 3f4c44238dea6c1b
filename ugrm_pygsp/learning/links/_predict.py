"""`predict_links`, and the model that it returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._signals import Layout, is_pandas, is_vector, locate
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_count
from ..._utils.exports import set_module
from ..._utils.memory import require_memory
from ..._utils.parallel import blas_threads
from ..._utils.progress import progress_bar
from ..._utils.storage import Stored
from ..._utils.typing import Array, GraphLike
from ...graphs._internal import layout_of, read_graph
from .._unsigned import unsigned_network
from ._fitting import LinkFit, fit_links
from ._ranking import likeliest

_LEAST_EDGES = 20


@set_module("ugrm_pygsp.learning")
@dataclass(frozen=True, eq=False)
class Links(Stored):
    """A model of the edges that a network lacks, as `predict_links` returns it.

    Attributes
    ----------
    auc : float
        How often a held-out edge scored above an absent one from the same sender, to a vertex drawn
        at random. Chance gives 0.5. With a few hundred edges or fewer, it may be 0.05 to 0.1 too
        high. It is NaN if those senders reach everyone.
    direction : float
        How often a held-out one-way edge scored above its reverse; NaN if there are none.
    contributions : dict
        Held-out edges score higher than absent ones. This gives each kind of score's share of that
        difference, largest first. It is empty if the model knows no more than chance.
    """

    auc: float
    direction: float
    contributions: dict[str, float]
    _fit: LinkFit = field(repr=False)
    #: The model's vertex i is the graph's vertex ``order[i]``.
    _order: Array = field(repr=False)
    _layout: Layout = field(repr=False)
    _progress: bool = field(repr=False)

    def score(self, pairs: Any) -> Any:
        """Score pairs of vertices. The higher, the likelier is an edge from one to the other.

        To tell the direction of a missing edge, compare (i, j) with (j, i). The model has learned
        only from absent pairs, so the score of an edge that exists, or of a loop, means little.

        Parameters
        ----------
        pairs : sequence of pairs, array or DataFrame of two columns
            The labels of a sender and a receiver. A wider table needs the columns "source" and
            "target".

        Returns
        -------
        ndarray or Series
            A score for each pair; with the index of a DataFrame. Only their order has a meaning.

        Examples
        --------
        >>> import networkx as nx, ugrm_pygsp as ug
        >>> links = ug.learning.predict_links(nx.les_miserables_graph())
        >>> near, far = links.score([("Eponine", "Cosette"), ("Napoleon", "Cosette")])
        >>> bool(near > far)
        True
        """
        vertices, places = self._fit.distinct(
            np.argsort(self._order)[_read_pairs(self._layout, pairs)]
        )
        with blas_threads(1), progress_bar("score", 1, wanted=self._progress, delay=2) as tick:
            scores = self._fit.rate(vertices, tick)[places]
        if is_pandas(pairs) and pairs.ndim == 2:
            import pandas as pd

            return pd.Series(scores, pairs.index, name="score")
        return scores

    def top(self, n: int = 20, source: Any = None) -> Any:
        """List the likeliest missing edges. None of them exists, and none is a loop.

        Up to about 600 vertices, or from one `source`, every pair is scored. A larger graph is
        searched among the pairs that look promising. An undirected pair is listed once.

        Parameters
        ----------
        n : int
            How many. There are fewer if the graph lacks fewer.
        source : label, optional
            List only the edges from this vertex.

        Returns
        -------
        DataFrame
            The columns "source" and "target" hold labels, and "score" falls. Without pandas, it is
            a NumPy record array with those fields.

        Examples
        --------
        >>> import networkx as nx, ugrm_pygsp as ug
        >>> orders = nx.DiGraph((buyer, seller) for buyer in "abcdefgh" for seller in "UVWXYZ")
        >>> orders.remove_edge("c", "X")
        >>> ug.learning.predict_links(orders).top(1)[["source", "target"]]
          source target
        0      c      X
        """
        n, sender = check_count("n", n), None
        if source is not None:
            if not isinstance(source, Hashable):
                raise TypeError(f"source must be one label; got {source!r}. Ask for each in turn.")
            sender = int(np.argsort(self._order)[self._layout.locate([source])[0]])
        size = len(self._order)
        require_memory(100 * min(100 * n, size**2), f"Listing {n:,} edges", "Ask for fewer.")
        with blas_threads(1), progress_bar("top", 1, wanted=self._progress, delay=2) as tick:
            pairs, scores = likeliest(self._fit, n, sender, tick)
        pairs = self._order[pairs]
        pairs = pairs if self._fit.graph.is_directed or source is not None else np.sort(pairs)
        ends = [np.fromiter(map(self._layout.label, end.tolist()), object) for end in pairs.T]
        table = np.rec.fromarrays(
            [*ends, scores], [("source", object), ("target", object), ("score", float)]
        )
        try:
            import pandas as pd
        except ImportError:
            return table
        return pd.DataFrame(table).infer_objects()


@set_module("ugrm_pygsp.learning")
def predict_links(G: GraphLike, features: Any = None, *, progress: bool = True) -> Links:
    r"""Learn which edges a network is likely to lack.

    Its main scores have the form :math:`U h(\Sigma) V^T`, with the SVD of the adjacency matrix:
    those who send as i does, send to j. Others count paths, degrees and reverse edges. It hides
    some edges from itself, and learns from them how much each counts, so there is nothing to set.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Weights count by their size, and not their sign. Self-loops play no part.
        Its state is left alone.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex, as for `classify`. To use coordinates, pass ``G.coords``.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Links
        With `score` and `top`, how good to expect them to be, and what each score contributes.

    Raises
    ------
    ValueError
        If the graph has fewer than 20 edges to learn from.

    Warns
    -----
    DataWarning
        If it finds held-out edges no better than chance does, as in a random graph.

    References
    ----------
    Liben-Nowell and Kleinberg, "The link-prediction problem for social networks", Journal of the
    American Society for Information Science and Technology 58, 2007.

    Ghasemian, Hosseinmardi, Galstyan, Airoldi and Clauset, "Stacking models for nearly optimal link
    prediction in complex networks", PNAS 117, 2020.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> links = ug.learning.predict_links(nx.les_miserables_graph())
    >>> links.auc > 0.85
    True
    """
    graph = read_graph(G)
    layout, size = layout_of(graph), graph.N
    require_memory(
        5000 * size + 400 * graph.n_edges,
        f"Predicting the links of {size:,} vertices",
        "Work on a subgraph.",
    )
    with blas_threads(1), progress_bar("predict_links", 1, wanted=progress, delay=2) as tick:
        network = unsigned_network(graph, features)
        is_directed = (network.W != network.W.T).nnz > 0
        if (n_edges := network.W.nnz // (2 - is_directed)) < _LEAST_EDGES:
            raise ValueError(
                f"The graph has {n_edges} edges between different vertices, and at least "
                f"{_LEAST_EDGES} are needed to learn from. Give more of the network."
            )
        fit = fit_links(network.W, network.features, tick)
    if not fit.contributions:
        warn(
            "The model knows nothing of this graph's missing edges: held-out edges do not show "
            "that it beats chance, so its scores are not to be trusted. The graph may be random, "
            "or have too few edges or absent pairs to tell.",
            DataWarning,
        )
    kept = Layout(layout.axes, None, layout.has_nodes)
    return Links(fit.auc, fit.direction, fit.contributions, fit, network.order, kept, progress)


def count_vertices(links: Links) -> int:
    """Return the number of vertices of the graph that a model was fitted on."""
    return links._layout.size


def _read_pairs(layout: Layout, pairs: Any) -> Array:
    """The numbers of the vertices, with a row for each pair."""
    if is_pandas(pairs) and pairs.ndim == 2:
        pairs = pairs[["source", "target"]] if {"source", "target"} <= set(pairs) else pairs
        pairs = pairs.itertuples(index=False, name=None)
    rows = pairs.tolist() if isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iuf" else pairs
    rows = list(rows) if is_vector(rows) else [rows]
    if misfits := [row for row in rows if not is_vector(row) or len(row) != 2]:
        raise ValueError(
            "pairs must be a list of (sender, receiver), or a table of two columns; but one is "
            f"{misfits[0]!r}. For a single pair, pass [(sender, receiver)]."
        )
    labels = [tuple(end) if is_vector(end) else end for row in rows for end in row]
    return locate(layout, labels).reshape(-1, 2)
