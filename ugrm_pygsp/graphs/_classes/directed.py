"""`DirectedGraph`, a subclass of PyGSP's graph that keeps edge direction and vertex labels."""

from __future__ import annotations

import os
from collections import ChainMap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse
from scipy.sparse import csgraph

from ..._signals import Axis, Layout, as_mapping, as_pandas, indexed_by_id, is_pandas
from ..._utils.checks import Default, check_choice, name_some
from ..._utils.exports import set_module
from ..._utils.storage import Stored
from ..._utils.typing import Array
from .._contents import DEGREES, Contents, check_coords, check_labels, check_weights
from .._conversion import read_contents
from .._edge_lists import read_edges
from .._files import native, networkx_bridge


@set_module("ugrm_pygsp")
class DirectedGraph(Stored, Graph):
    """A weighted directed graph, which is also a :class:`pygsp.graphs.Graph`.

    Parameters
    ----------
    W : array_like, sparse matrix, labelled table, or PyGSP or NetworkX graph
        ``W[i, j]`` is the weight of the edge i -> j. It is copied, as float64. The rows and columns
        of a table are matched by label, and a pivot need not have every vertex in both. For a list
        of edges, use `from_edges`.
    coords : array_like, mapping or DataFrame, shape (N, n_dimensions), optional
        Positions, for plots. Labels are matched.
    labels : sequence of hashable, optional
        A distinct name for each vertex, by which tables are aligned. A DataFrame gives its index.
    degree : {"in", "out"}
        With "in", A = W.T and a shift moves a signal along its edges. With "out", A = W, as in
        NetworkX's ``laplacian_matrix``. By default "in", or that of the graph that is copied.

    Notes
    -----
    What PyGSP builds on ``L`` (``U``, ``e``, ``gft`` and its filters) ignores direction, and is
    computed only when it is first used. On a `~ugrm_pygsp.filters.spectral_graph`, it follows
    direction.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> G = ug.DirectedGraph([[0, 2], [0, 0]], labels=["spring", "river"])
    >>> G.ugrm.toarray()
    array([[ 0.,  0.],
           [-1.,  1.]])
    >>> list(G.to_networkx().edges(data="weight"))
    [('spring', 'river', 2.0)]
    """

    #: Whether the vertices are steps in time.
    _is_time = False
    #: Whether it came from `layered_graph`, so that `save` records its layers.
    _is_layered = False
    #: Whether the labels are consecutive integers out of order, and whether the graph is an
    #: implicit conversion of a NetworkX graph, whose integer nodes count as labels.
    _is_shuffled = _has_nodes = False
    #: For each signal from a table: the array, and its column names. `signals` is a public dict,
    #: so the names count only while it still holds that array.
    _named_signals: Mapping[Any, tuple[Array, list[str]]] = MappingProxyType({})
    _labels: Any
    _directed: bool | None
    #: `LayeredGraph`, which registers itself here to avoid a circular import.
    _layered_class: ClassVar[Any]

    def __init__(
        self,
        W: Any,
        coords: Any = None,
        labels: Iterable[Hashable] | None = None,
        degree: str = Default("in"),
    ) -> None:
        contents = read_contents(W)
        is_default = isinstance(degree, Default)
        self._init_from_contents(contents, contents.degree if is_default else degree)
        if labels is not None:
            self._labels, self._is_shuffled = check_labels(labels, self.N), False
        if coords is not None:
            self.coords = check_coords(self._aligned_coords(coords), self.N)

    def _init_from_contents(self, contents: Contents, degree: str) -> None:
        """Initialise the graph from validated copies of the fields of `contents`."""
        weights = check_weights(contents.weights)
        self._init_attributes(weights.shape[0], degree)
        self._adjacency, self._directed = weights, contents.directed
        self._labels = check_labels(contents.labels, self.N)
        self._is_shuffled = contents.is_shuffled
        if contents.coords is not None:
            self.coords = check_coords(contents.coords, self.N)
        for name, signal in contents.signals.items():
            self.signals[name] = self._layout.flatten(np.array(signal, subok=True), "signal")
        self._name_columns(contents.column_names)

    def _name_columns(self, names: Mapping[Any, list[str]]) -> None:
        """Record the column names of some of the present signals."""
        self._named_signals = {n: (x, names[n]) for n, x in self.signals.items() if n in names}

    def _column_names(self) -> dict[Any, list[str]]:
        """Return the column names of the signals that have not been replaced since."""
        named = self._named_signals.items()
        return {name: columns for name, (x, columns) in named if self.signals.get(name) is x}

    def _aligned_coords(self, coords: Any) -> Any:
        """Reorder labelled coordinates to the vertices' order.

        A table that contains none of the graph's labels is taken by position.
        """
        axis, coords = Axis(self.N, self._labels), as_pandas(coords)
        is_unmatched = is_pandas(coords) and not axis.n_found(coords.index)
        if is_unmatched and (coords.ndim == 1 or indexed_by_id(coords, axis) is coords):
            return coords
        is_keyed = is_pandas(coords) or as_mapping(coords) is not None
        return self._layout.arrange(coords, "coords") if is_keyed else coords

    def _init_attributes(self, n_vertices: int, degree: str) -> None:
        """Set PyGSP's attributes, except the expensive ones, which are lazy properties here."""
        check_choice("degree", degree, DEGREES)
        for name, value in vars(Graph(np.zeros((1, 1)))).items():
            if name not in ("_adjacency", "L", "n_edges", "Ne"):
                setattr(self, name, None if name.startswith("_") else value)  # empty caches
        self.n_vertices = self.N = n_vertices
        self._directed, self._degree = True, degree

    @cached_property
    def L(self) -> sparse.spmatrix:
        """PyGSP's Laplacian, of the symmetrised graph."""
        self.compute_laplacian(self.lap_type)
        return vars(self)["L"]

    @cached_property
    def n_edges(self) -> int:
        """The number of edges; a two-way pair counts twice if the graph is directed."""
        return self.W.nnz if self.is_directed() else sparse.triu(self.W).nnz

    @property
    def Ne(self) -> int:
        """PyGSP's short name for `n_edges`."""
        return self.n_edges

    @property
    def labels(self) -> Sequence[Hashable]:
        """The name of each vertex; by default its number."""
        return range(self.N) if self._labels is None else self._labels

    @property
    def degree(self) -> str:
        """Whether D holds the "in" or the "out" degrees."""
        return self._degree

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one signal: the size of each factor, or (stations, layers)."""
        return tuple(axis.N for axis in self._axes)

    @property
    def factors(self) -> tuple[DirectedGraph, ...]:
        """The factors of a product; a plain graph is its own single factor."""
        return (self,)

    @property
    def _parts(self) -> tuple[DirectedGraph, ...]:
        """The graphs that define this one: its factors, or its layers followed by the coupling."""
        return self.factors

    @property
    def _axes(self) -> tuple[DirectedGraph, ...]:
        """A graph for each axis of a signal."""
        return self.factors

    @property
    def _layout(self) -> Layout:
        """The shape and labels of the vertices, by which signals are validated and aligned."""
        axes = tuple(Axis(f.N, f._labels, f._is_time, f._is_shuffled) for f in self._axes)
        # On a product, an attribute of the stations may hold each one's series.
        signals = ChainMap(self.signals, self._axes[0].signals) if len(axes) > 1 else self.signals
        return Layout(axes, signals, self._has_nodes, any(f._has_nodes for f in self._axes))

    def _check_signal(self, signal: Any) -> Array:
        """Override PyGSP's validation of signals, so that its methods align tables by label too."""
        is_array = isinstance(signal, np.ndarray)  # may hold coefficients, so it is not reordered
        return (self._layout.flatten if is_array else self._layout.arrange)(signal, "signal")

    def set_signal(self, signal: Any, name: Hashable) -> None:
        """Keep numbers or classes on the vertices, as ``G.signals[name]``.

        Any function then takes the name for the signal, and `save` writes it as a node attribute.

        Parameters
        ----------
        signal : array_like, mapping, DataArray, or pandas, Polars or PyArrow table
            Labels are matched. A vertex that is left out gets NaN, or None among classes. The
            names of a table's columns, such as the classes of probabilities, are kept for `save`.
        name : hashable
            The name of the attribute.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> G = ug.directed_path(3, labels="abc")
        >>> G.set_signal({"c": "sink", "a": "source"}, "kind")
        >>> G.signals["kind"].tolist()
        ['source', None, 'sink']
        """
        values, columns = self._layout.arrange_with_columns(signal, "signal")
        names = self._column_names()
        names.pop(name, None)
        if columns is not None:
            names[name] = list(map(str, columns))
        self.signals[name] = values
        self._name_columns(names)

    def set_coordinates(self, kind: Any = "spring", seed: Any = None, **kwargs: Any) -> None:
        """Place the vertices, as :meth:`pygsp.graphs.Graph.set_coordinates` does.

        Parameters
        ----------
        kind : str, array_like, mapping or DataFrame
            The name of one of PyGSP's layouts, or the positions. Labels are matched.
        seed : int, optional
            For the layouts that are random.
        **kwargs : dict
            PyGSP's own, for the layout.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> G = ug.directed_path(2, labels="ab")
        >>> G.set_coordinates({"b": (1, 1), "a": (0, 2)})
        >>> G.coords.tolist()
        [[0, 2], [1, 1]]
        """
        super().set_coordinates(self._aligned_coords(kind), seed, **kwargs)

    def _get_extra_repr(self) -> dict[str, Any]:
        shape = {"shape": self.shape} if len(self._parts) > 1 else {}
        return {**shape, "degree": repr(self.degree)}

    def _contents(self) -> Contents:
        """Return the graph as plain data, which shares its arrays."""
        contents = Contents(
            self.W,
            getattr(self, "coords", None),
            self._labels,
            self.degree,
            self.is_directed(),
            self.signals,
            is_shuffled=self._is_shuffled,
            column_names=self._column_names(),
        )
        if not self._is_layered:
            return contents
        layering = {
            "axes": [(axis._labels, getattr(axis, "coords", None)) for axis in self._axes],
            "shape": self.shape,
            "is_time": self._axes[1]._is_time,
            "metric": getattr(self._axes[0], "metric", None),
        }
        return replace(contents, layering=layering)

    @staticmethod
    def _from_contents(contents: Contents, degree: str | None = None) -> DirectedGraph:
        graph = DirectedGraph.__new__(DirectedGraph)
        graph._init_from_contents(contents, contents.degree if degree is None else degree)
        return graph

    def _copy_with(self, **changes: Any) -> DirectedGraph:
        """Return a plain `DirectedGraph` copy, with some fields of its `Contents` replaced."""
        graph = self._from_contents(replace(self._contents(), **changes))._copy_settings(self)
        graph._is_time = self._is_time
        return graph

    def _copy_settings(self, source: Graph) -> DirectedGraph:
        """Copy the Laplacian type, the plot settings and the metric of `source`; return self."""
        self.lap_type = "normalized" if source.lap_type == "normalized" else "combinatorial"
        self.plotting.update(source.plotting)
        if hasattr(source, "metric"):  # marks geographic coordinates
            self.metric = source.metric
        return self

    @classmethod
    def from_pygsp(cls, graph: Graph, *, degree: str | None = None) -> DirectedGraph:
        """Copy a PyGSP graph, with its coordinates, signals and plot settings.

        Parameters
        ----------
        graph : pygsp.graphs.Graph
            The graph to copy.
        degree : {"in", "out"}, optional
            By default "in", or that of a `DirectedGraph`.

        Returns
        -------
        DirectedGraph
            A new graph, which shares no data with the original.

        Examples
        --------
        >>> import pygsp, ugrm_pygsp as ug
        >>> ug.DirectedGraph.from_pygsp(pygsp.graphs.Ring(5)).n_edges
        5
        """
        if not isinstance(graph, Graph):
            raise TypeError(f"Expected a PyGSP graph; got {type(graph).__name__}.")
        return cls._from_contents(read_contents(graph), degree)._copy_settings(graph)

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        source: Hashable = "source",
        target: Hashable = "target",
        weight: Hashable | None = None,
        vertices: Any = None,
        *,
        degree: str = "in",
        directed: bool | None = None,
    ) -> DirectedGraph:
        """Build a graph from its edges. Repeated edges add up.

        Parameters
        ----------
        edges : pandas, Polars or PyArrow table, array_like or iterable
            A row for each edge. In an array or a list, the rows are (source, target) or
            (source, target, weight).
        source, target : hashable
            The columns, or levels of the index, with the ids of the vertices that each edge leaves
            and enters.
        weight : hashable, optional
            The column with the weights; a larger weight means closer. By default, each row of a
            table or of a list of pairs weighs 1.
        vertices : table or sequence, optional
            A row for each vertex, isolated ones too, with its id in the index or in a column. The
            other columns become `signals`, text included. A sequence gives just the ids.
        degree : {"in", "out"}
            Whether D holds the weights that enter a vertex, or those that leave it.
        directed : bool, optional
            With False, each row joins its ends both ways. By default, edges are directed unless
            they say otherwise: by "Undirected" in a column named Type, as from Gephi, or as the
            ``edges`` of an undirected NetworkX graph.

        Returns
        -------
        DirectedGraph
            Its `labels` are the ids: in the order of `vertices`, or else sorted.

        Raises
        ------
        ValueError
            If a column does not exist, an id is missing or is not among `vertices`, or a weight is
            not a finite number. The message names the column and the row.

        Notes
        -----
        Both columns share one set of ids. In a bipartite graph whose two kinds of vertex are both
        numbered from 1, user 1 and film 1 would be one vertex, so give each kind a prefix first.

        Examples
        --------
        >>> import pandas as pd, ugrm_pygsp as ug
        >>> edges = pd.DataFrame({"pre": ["a", "a", "b"], "post": ["b", "b", "c"], "n": [2, 3, 1]})
        >>> cells = pd.DataFrame({"id": list("abcd"), "kind": ["in", "relay", "out", None]})
        >>> G = ug.DirectedGraph.from_edges(edges, "pre", "post", "n", vertices=cells)
        >>> list(G.to_networkx().edges(data="weight"))
        [('a', 'b', 5.0), ('b', 'c', 1.0)]
        >>> G.labels, G.signals["kind"].tolist()
        (('a', 'b', 'c', 'd'), ['in', 'relay', 'out', None])
        >>> ratings = [(f"user {user}", f"film {film}") for user, film in [(1, 1), (1, 2)]]
        >>> ug.DirectedGraph.from_edges(ratings, directed=False).labels
        ('film 1', 'film 2', 'user 1')
        """
        contents = read_edges(edges, source, target, weight, vertices, directed)
        return cls._from_contents(contents, degree)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        weight: str | None = "weight",
        *,
        nodelist: Iterable[Hashable] | None = None,
        degree: str | None = None,
    ) -> DirectedGraph:
        """Convert any NetworkX graph.

        Nodes become `labels`, the node attribute ``pos`` becomes `coords`, and every other node
        attribute becomes an entry of `signals`. Parallel edges add up.

        Parameters
        ----------
        graph : networkx.Graph, DiGraph, MultiGraph or MultiDiGraph
            The graph to convert.
        weight : str or None
            The edge attribute that holds the weight. Edges without it, or all if None, weigh 1.
        nodelist : iterable, optional
            The nodes to keep, in this order.
        degree : {"in", "out"}, optional
            By default "in", or what `to_networkx` recorded.

        Returns
        -------
        DirectedGraph
            A new graph, which shares no data with the original.

        Examples
        --------
        >>> import networkx as nx, ugrm_pygsp as ug
        >>> ug.DirectedGraph.from_networkx(nx.DiGraph([("spring", "sea")])).labels
        ('spring', 'sea')
        """
        return cls._from_contents(networkx_bridge.read(graph, weight, nodelist), degree)

    def to_networkx(self) -> Any:
        """Return a ``networkx.DiGraph``, or a ``Graph`` if this came from an undirected one.

        Labels become nodes, `coords` the attribute ``pos``, and each signal an attribute.

        Returns
        -------
        networkx.DiGraph or networkx.Graph
            The weights are the edge attribute ``weight``.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> list(ug.directed_path(3, labels="abc").to_networkx().edges)
        [('a', 'b'), ('b', 'c')]
        """
        return networkx_bridge.write(self._contents())

    @classmethod
    def from_graphtool(cls, graph: Any, weight: str = "weight") -> DirectedGraph:
        """Convert a graph-tool graph, through PyGSP.

        Parameters
        ----------
        graph : graph_tool.Graph
            The graph to convert.
        weight : str
            The edge property that holds the weight.

        Returns
        -------
        DirectedGraph
            A new graph, which shares no data with the original.
        """
        return cls.from_pygsp(Graph.from_graphtool(graph, weight))

    def to_graphtool(self) -> Any:
        """Export to graph-tool through PyGSP, which keeps neither labels nor coordinates.

        Returns
        -------
        graph_tool.Graph
            With the weights and the signals as properties.
        """
        # On a copy, since PyGSP splits the signals in place.
        return Graph.to_graphtool(self.from_pygsp(self))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        fmt: str | None = None,
        backend: str | None = None,
        *,
        weight: str | None = "weight",
    ) -> DirectedGraph:
        """Read a GraphML, GML or GEXF file, from `save` or from another program.

        Parameters
        ----------
        path : path-like
            The file.
        fmt : {"graphml", "gml", "gexf"}, optional
            By default, the file's extension. The file may be compressed, by gzip or bzip2.
        backend : {None, "networkx"}
            Accepted for compatibility with PyGSP. Only NetworkX keeps labels and coordinates.
        weight : str or None
            The edge attribute that holds the weight; a larger weight means closer. Edges without it
            take the file's default, or else 1. With None, all weigh 1. Parallel edges add up.

        Returns
        -------
        DirectedGraph
            With its labels, coordinates and signals, and its layers if it had any.

        Examples
        --------
        >>> import pathlib, tempfile, ugrm_pygsp as ug
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ug.directed_path(3, labels="abc").save(path := pathlib.Path(folder, "river.gml"))
        ...     ug.DirectedGraph.load(path).labels
        ('a', 'b', 'c')
        """
        contents = native.load(path, fmt, backend, weight)
        graph = cls._from_contents(contents)
        if contents.layering is None:
            return graph
        return cls._layered_class._from_flat(graph, contents.layering)

    def save(
        self, path: str | os.PathLike[str], fmt: str | None = None, backend: str | None = None
    ) -> None:
        """Write a GraphML, GML or GEXF file, with labels, coordinates and signals.

        A name that ends in .gz or .bz2 is compressed. An existing file keeps its permissions.
        A product is written as one flat graph; pickle keeps its factors. A layered graph
        keeps its layers.

        Parameters
        ----------
        path : path-like
            The file.
        fmt : {"graphml", "gml", "gexf"}, optional
            By default, the file's extension.
        backend : {None, "networkx"}
            Accepted for compatibility with PyGSP. Only NetworkX keeps labels and coordinates.

        Examples
        --------
        >>> import pathlib, tempfile, ugrm_pygsp as ug
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ug.directed_path(3, labels="abc").save(path := pathlib.Path(folder, "river.gml"))
        ...     ug.DirectedGraph.load(path).labels
        ('a', 'b', 'c')
        """
        native.save(self._contents(), path, fmt, backend)

    def subgraph(self, vertices: Any) -> DirectedGraph:
        """Return the graph on some vertices, given by number or as a mask, with their labels.

        Parameters
        ----------
        vertices : array_like of int or bool
            The vertices to keep. A Series of bool is matched by label.

        Returns
        -------
        DirectedGraph
            A new graph, which shares no data with the original.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.directed_path(3, labels="abc").subgraph([1, 2]).labels
        ('b', 'c')
        """
        kept = self._check_vertices(vertices)
        labels = self.labels
        part = self._copy_with(
            weights=self.W[kept][:, kept],
            coords=self.coords[kept] if hasattr(self, "coords") else None,
            labels=[labels[vertex] for vertex in kept],
            is_shuffled=False,
            signals={name: signal[kept] for name, signal in self.signals.items()},
        )
        part._is_time = False
        return part

    def _check_vertices(self, vertices: Any) -> Array:
        """Convert vertex numbers or a boolean mask to an array of indices."""
        if is_pandas(vertices) and np.asarray(vertices).dtype == bool:
            return self._layout.select(vertices, "vertices")
        try:
            return np.atleast_1d(np.arange(self.N)[vertices, ...])
        except IndexError as error:
            raise IndexError(
                f"vertices must be numbers below {self.N} or a mask of that length; got "
                f"{name_some(np.atleast_1d(vertices))}. For a label, use G.labels.index(label)."
            ) from error

    def extract_components(self) -> list[DirectedGraph]:
        """Split into weakly connected components; ``info["orig_idx"]`` lists their vertices.

        Returns
        -------
        list of DirectedGraph
            One graph for each component.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> G = ug.DirectedGraph([[0, 1, 0], [0, 0, 0], [0, 0, 0]])
        >>> [part.N for part in G.extract_components()]
        [2, 1]
        """
        _, component_of = csgraph.connected_components(self.W, connection="weak")
        by_component = np.argsort(component_of, kind="stable")
        components = []
        for vertices in np.split(by_component, np.cumsum(np.bincount(component_of))[:-1]):
            components.append(self.subgraph(vertices))
            components[-1].info = {"orig_idx": vertices.tolist()}
        return components

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """Draw as :meth:`pygsp.graphs.Graph.plot` does, with an arrowhead on each edge.

        A graph without coordinates is laid out for this plot alone.

        Parameters
        ----------
        *args : tuple
            PyGSP's own, of which the first colours the vertices.
        **kwargs : dict
            PyGSP's own, such as ``highlight`` and ``edge_width``.

        Returns
        -------
        figure : Figure
            The figure, which is not shown.
        axes : Axes or array of Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> figure, ax = ug.directed_cycle(4).plot([0, 1, 2, 3], highlight=[0])
        """
        from .._drawing.artists import plot_with_pygsp

        return plot_with_pygsp(self, self._layout, *args, **kwargs)


def layout_of(graph: DirectedGraph) -> Layout:
    """Return the shape and labels of a graph's vertices, by which its signals are aligned."""
    return graph._layout
