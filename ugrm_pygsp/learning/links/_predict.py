"""`predict_links`, which stacks scores of vertex pairs by logistic regression, and its result."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._linalg.operator import is_symmetric
from ..._signals import Layout, as_pandas, is_pandas, is_vector, locate
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_count, check_rng
from ..._utils.exports import set_module
from ..._utils.memory import require_memory
from ..._utils.parallel import blas_threads
from ..._utils.progress import progress_bar
from ..._utils.storage import Stored
from ..._utils.typing import Array, GraphLike, Seed
from ...graphs._internal import layout_of, read_graph
from .._unsigned import unsigned_network
from ..vertices._graph_kernels import log_scale_weights
from ._feature_scores import FeatureScores
from ._fitting import LinkFit, fit_links
from ._legacy import score_names_of_release_0_5
from ._scores import LinkGraph
from ._search import top_pairs

# With fewer edges, a fold of a tenth of them would hold out fewer than two.
_LEAST_EDGES = 20


@set_module("ugrm_pygsp.learning")
@dataclass(frozen=True, eq=False)
class Links(Stored):
    """A model of the edges that a network lacks, as `predict_links` returns it.

    Attributes
    ----------
    auc : float
        How often a held-out edge scored above an absent pair with the same source and a uniformly
        random target; in a bipartite graph, one on the true target's side. Chance gives 0.5. If
        every edge has its reverse, the two are held out together. With a few hundred edges or
        fewer, it may be off by 0.05 to 0.1. It is NaN if those sources lack no such edge.
    direction : float
        How often a held-out one-way edge scored above its reverse; NaN if there are none.
    contributions : dict
        Held-out edges score higher than absent pairs. This gives the fraction of that difference
        that each group of scores accounts for, largest first. It is empty if `auc` is not
        significantly above chance.
    """

    auc: float
    direction: float
    contributions: dict[str, float]
    _fit: LinkFit = field(repr=False)
    #: The model's vertex i is the graph's vertex ``order[i]``.
    _order: Array = field(repr=False)
    _layout: Layout = field(repr=False)
    _progress: bool = field(repr=False)

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        """Name the coefficients, which release 0.5 stored as rows, with the intercepts last."""
        fit = (state := super()._upgrade(state))["_fit"]
        *rows, intercepts = fit.coefficients
        named = dict(zip(score_names_of_release_0_5(fit.graph), rows, strict=True))
        return state | {"_fit": replace(fit, coefficients=named, intercepts=intercepts)}

    def score(self, pairs: Any) -> Any:
        """Score pairs of vertices. The higher, the likelier is an edge from one to the other.

        To tell the direction of a missing edge, compare (i, j) with (j, i). The model is trained
        only on pairs without an observed edge, so the score of an edge or a self-loop means little.

        Parameters
        ----------
        pairs : sequence of pairs, array or DataFrame of two columns
            The labels of a source and a target. A wider table needs the columns "source" and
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
        vertices = np.argsort(self._order)[_read_pairs(self._layout, as_pandas(pairs))]
        unique, inverse = self._fit.unique_pairs(vertices)
        with blas_threads(1), progress_bar("score", 1, wanted=self._progress, delay=2) as tick:
            scores = self._fit.predict(unique, tick)[inverse]
        if is_pandas(pairs) and pairs.ndim == 2:
            import pandas as pd

            return pd.Series(scores, pairs.index, name="score")
        return scores

    def top(self, n: int = 20, source: Any = None) -> Any:
        """List the likeliest missing edges. None of them exists, and none is a loop.

        Up to about 600 vertices, or from one `source`, every pair is scored. On a larger graph
        only candidates are, so the list is approximate. An undirected pair is listed once.

        Parameters
        ----------
        n : int
            How many. There are fewer if the graph lacks fewer.
        source : label, optional
            List only the edges from this vertex.

        Returns
        -------
        DataFrame
            The columns "source" and "target" hold labels, and "score" descends. Without pandas, it
            is a NumPy record array with those fields.

        Examples
        --------
        >>> import networkx as nx, ugrm_pygsp as ug
        >>> orders = nx.DiGraph((buyer, seller) for buyer in "abcdefgh" for seller in "UVWXYZ")
        >>> orders.add_edges_from((buyer, seller) for buyer in "ijklmnop" for seller in "OPQRST")
        >>> orders.remove_edge("c", "X")
        >>> ug.learning.predict_links(orders).top(1)[["source", "target"]]
          source target
        0      c      X
        """
        n, vertex = check_count("n", n), None
        if source is not None:
            if not isinstance(source, Hashable):
                raise TypeError(f"source must be one label; got {source!r}. Ask for each in turn.")
            vertex = int(np.argsort(self._order)[self._layout.locate([source])[0]])
        size = len(self._order)
        require_memory(100 * min(100 * n, size**2), f"Listing {n:,} edges", "Ask for fewer.")
        with blas_threads(1), progress_bar("top", 1, wanted=self._progress, delay=2) as tick:
            pairs, scores = top_pairs(self._fit, n, vertex, tick)
        pairs = self._order[pairs]
        pairs = pairs if self._fit.graph.is_directed or source is not None else np.sort(pairs)
        ends = [np.fromiter(map(self._layout.label, end.tolist()), object) for end in pairs.T]
        fields = [("source", object), ("target", object), ("score", float)]
        table = np.rec.fromarrays([*ends, scores], fields)
        try:
            import pandas as pd
        except ImportError:
            return table
        return pd.DataFrame(table).infer_objects()


@set_module("ugrm_pygsp.learning")
def predict_links(
    G: GraphLike, features: Any = None, *, rng: Seed = 0, progress: bool = True
) -> Links:
    r"""Learn which edges a network is likely to lack.

    It holds out some edges, and combines scores of vertex pairs by logistic regression, so there is
    nothing to tune. The main scores have the form :math:`U h(\Sigma) V^T`, with the SVD of the
    adjacency matrix: they are high if vertices whose out-neighbours resemble i's link to j. Others
    come from random walks, degrees, reverse edges and features.

    It predicts edges that are missing at random. On future edges, expect far less than `auc`.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. The absolute values of the weights are used, and self-loops are ignored.
        It is undirected if the weights are symmetric up to rounding. Its state is left alone.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex, as for `classify`. To use coordinates, pass ``G.coords``.
    rng : int, Generator, RandomState or None
        Seeds the choice of the held-out edges and of the negative samples. None takes a new seed.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Links
        With `score` and `top`, their held-out accuracy, and each group of scores' contribution.

    Raises
    ------
    ValueError
        If the graph has fewer than 20 edges to learn from.

    Warns
    -----
    DataWarning
        If the held-out AUC is not significantly above chance, as in a random graph.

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
    graph, generator = read_graph(G), check_rng(rng)
    layout, size = layout_of(graph), graph.N
    require_memory(
        5000 * size + 400 * graph.n_edges,
        f"Predicting the links of {size:,} vertices",
        "Work on a subgraph.",
    )
    with blas_threads(1), progress_bar("predict_links", 1, wanted=progress, delay=2) as tick:
        network = unsigned_network(graph, features)
        W = sparse.csr_array(log_scale_weights(network.W) / math.log(2))
        if not (is_directed := not is_symmetric(W)):
            W = (W + W.T) / 2
        if (n_edges := W.nnz // (2 - is_directed)) < _LEAST_EDGES:
            raise ValueError(
                f"The graph has {n_edges} edges between different vertices, and at least "
                f"{_LEAST_EDGES} are needed to learn from. Give more of the network."
            )
        feature_scores = None if network.features is None else FeatureScores(network.features)
        is_weighted = bool(np.ptp(W.data))
        fit = fit_links(LinkGraph(W, feature_scores, is_directed, is_weighted), generator, tick)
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
    """Return the indices of the vertices that the labels name, with a row for each pair."""
    if is_pandas(pairs) and pairs.ndim == 2:
        pairs = pairs[["source", "target"]] if {"source", "target"} <= set(pairs) else pairs
        pairs = pairs.itertuples(index=False, name=None)
    rows = pairs.tolist() if isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iuf" else pairs
    rows = list(rows) if is_vector(rows) else [rows]
    if invalid := [row for row in rows if not is_vector(row) or len(row) != 2]:
        raise ValueError(
            "pairs must be a list of (sender, receiver), or a table of two columns; but one is "
            f"{invalid[0]!r}. For a single pair, pass [(sender, receiver)]."
        )
    labels = [tuple(end) if is_vector(end) else end for row in rows for end in row]
    return locate(layout, labels).reshape(-1, 2)
