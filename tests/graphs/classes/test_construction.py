"""Building graphs and their products."""

import networkx as nx
import numpy as np
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

import ugrm_pygsp as ug

WEIGHTS = np.array([[0, 200], [100, 0]])


def test_conventions(rng):
    W = paper.random_weights(rng, 6)
    assert_allclose(ug.DirectedGraph(W).ugrm @ np.ones(6), 0, atol=1e-14)
    laplacian = nx.laplacian_matrix(nx.DiGraph(W)).toarray()
    assert_allclose(2 * ug.DirectedGraph(W, degree="out").ugrm.toarray(), laplacian, atol=1e-14)
    path = ug.directed_path(3)
    path.compute_ugrm_svd(*ug.CLASSICAL["adjacency"])
    assert_array_equal(path.ugrm @ [1, 0, 0], [0, 1, 0])
    assert_array_equal(ug.directed_cycle(3).W.toarray(), np.roll(np.eye(3), 1, axis=1))


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float32, bool])
@pytest.mark.parametrize("form", ["dense", "csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_any_type_of_weights_acts_as_float64(dtype, form):
    W = WEIGHTS.astype(dtype)
    G = ug.DirectedGraph(W if form == "dense" else sparse.csr_array(W).asformat(form))
    assert G.W.dtype == np.float64
    assert_array_equal(G.ugrm.toarray(), paper.ugrm(W.astype(float), 0.5, 1))
    assert_array_equal(G.dw, (W.astype(float).sum(0) + W.astype(float).sum(1)) / 2)


@pytest.mark.filterwarnings("ignore:Input has data type")  # from PyGSP's own Laplacian
def test_small_integers_do_not_overflow():
    repeated = sparse.coo_array((np.uint8([200, 200]), ([0, 0], [1, 1])), shape=(2, 2))
    assert ug.DirectedGraph(repeated).W[0, 1] == 400
    star = np.uint8([[0, 200, 200], [200, 0, 0], [200, 0, 0]])
    assert pygsp.graphs.Graph(star).ugrm[0, 0] == 200


def test_the_callers_data_is_neither_changed_nor_shared():
    W = sparse.csr_matrix(([0.0, 2, 3], [0, 1, 0], [0, 2, 3]), shape=(2, 2))
    coords = np.eye(2)
    G = ug.DirectedGraph(W, coords)
    assert W.nnz == 3
    W.data[:], coords[:] = 9, 9
    assert_array_equal(G.W.toarray(), [[0, 2], [3, 0]])
    assert_array_equal(G.coords, np.eye(2))
    assert G.n_edges == 2


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((np.ones((2, 3)),), ValueError, "square"),
        ((np.ones((0, 0)),), ValueError, "at least one row"),
        (([[0, np.nan], [1, 0]],), ValueError, r"W\[0, 1\] is nan"),
        ((sparse.csr_array([[0, 1], [np.inf, 0]]),), ValueError, r"W\[1, 0\] is inf"),
        ((1j * WEIGHTS,), TypeError, "complex"),
        ((WEIGHTS, np.ones((3, 2))), ValueError, "coords must have shape"),
        ((WEIGHTS, None, ["a", "a"]), ValueError, "repeated.*'a'"),
        ((WEIGHTS, None, ["a"]), ValueError, "each of the 2"),
        ((WEIGHTS, None, None, "both"), ValueError, "degree must be"),
    ],
)
def test_bad_graphs(arguments, error, message):
    with pytest.raises(error, match=message):
        ug.DirectedGraph(*arguments)


def test_knn_graph_is_equation_52(rng):
    points = rng.uniform(size=(30, 3))
    distances = cdist(points, points) + np.diag(np.full(30, np.inf))
    is_near = distances <= np.sort(distances, axis=1)[:, [3]]
    epsilon = distances[is_near].mean()
    G = ug.knn_graph(points, 4)
    assert G.epsilon == pytest.approx(epsilon)
    assert_allclose(G.W.toarray().T, is_near * np.exp(-((distances / epsilon) ** 2)))


@pytest.mark.parametrize("unit", [1e-12, 0.3, 111e3])
def test_the_unit_does_not_matter_even_on_a_grid(unit):
    grid = np.indices((7, 7)).reshape(2, -1).T + 0.1
    assert_allclose(ug.knn_graph(unit * grid).W.toarray(), ug.knn_graph(grid).W.toarray())


@pytest.mark.parametrize("points", [np.zeros((9, 2)), np.repeat(np.eye(3), [7, 1, 2], axis=0)])
def test_repeated_stations(points):
    G = ug.knn_graph(points, 3)
    assert not G.has_loops()
    assert np.isfinite(G.W.data).all()
    assert_array_equal(G.W.getnnz(axis=0), 3)


def test_haversine_across_the_date_line():
    G = ug.knn_graph([[0, 179.5], [0, -179.5], [0, 170]], 1, epsilon=500, metric="haversine")
    kilometres = 500 * np.sqrt(-np.log([G.W[1, 0], G.W[0, 2]]))
    assert_allclose(kilometres, [111.195, 9.5 * 111.195], rtol=1e-5)


def test_bad_stations():
    with pytest.raises(ValueError, match="Point 1 has latitude 120"):
        ug.knn_graph([[0, 0], [120, 0]], 1, metric="haversine")
    with pytest.raises(ValueError, match="at most 2"):
        ug.knn_graph(np.eye(3), 3)
    with pytest.raises(ValueError, match="NaN"):
        ug.knn_graph([[0, 0], [np.nan, 0]], 1)
    with pytest.raises(ValueError, match="epsilon must be"):
        ug.knn_graph(np.eye(3), 1, epsilon=0)
    with pytest.warns(ug.DataWarning, match="near 0"):
        ug.knn_graph(np.eye(3), 1, epsilon=0.01)


def test_product_equals_networkx(rng):
    first, second = (nx.DiGraph(paper.random_weights(rng, n) * (1 - np.eye(n))) for n in (4, 3))
    G = ug.cartesian_product(first, second)
    expected = nx.to_numpy_array(nx.cartesian_product(first, second), nodelist=list(G.labels))
    assert G.labels[5] == (1, 2)
    assert G.n_edges == np.count_nonzero(expected)
    assert_array_equal(G.W.toarray(), expected)


def test_self_loops_add_up_in_a_product():
    G = ug.cartesian_product(ug.DirectedGraph([[2, 1], [0, 0]]), ug.DirectedGraph([[3]]))
    assert_array_equal(G.W.toarray(), [[5, 1], [0, 3]])
    assert G.n_edges == 3


def test_product_of_any_graphs_keeps_its_factors():
    time = ug.directed_path(4)
    G = ug.cartesian_product(ug.cartesian_product(pygsp.graphs.Ring(5), nx.path_graph(3)), time)
    assert isinstance(G, ug.DirectedGraph)
    assert isinstance(G, pygsp.graphs.Graph)
    assert G.shape == (5, 3, 4)
    assert G.factors[2] is time
    assert_array_equal(
        G.W.toarray(), sum(paper.kronecker_terms([f.W.toarray() for f in G.factors]))
    )


def test_bad_products():
    path = ug.directed_path(3)
    with pytest.raises(ValueError, match="two or more"):
        ug.cartesian_product(path)
    with pytest.raises(TypeError, match="got str.*DirectedGraph.load"):
        ug.cartesian_product(path, "river.gml")
    with pytest.raises(ValueError, match="degree="):
        ug.cartesian_product(path, ug.directed_path(3, degree="out"))


def test_products_are_built_lazily():
    cycle = ug.directed_cycle(10**5)
    G = ug.cartesian_product(cycle, cycle)
    assert "n_edges=20000000000" in repr(G)
    assert not {"L", "_adjacency"} & vars(G).keys()
    assert "L" not in vars(cycle)


def test_the_factors_build_their_product_again():
    space = ug.directed_cycle(3)
    G = ug.cartesian_product(space, ug.directed_path(4), degree="out")
    assert (ug.cartesian_product(*G.factors).ugrm != G.ugrm).nnz == 0
    assert space.degree == "in"


def test_a_copy_keeps_the_degree_convention(rng):
    G = ug.DirectedGraph(rng.random((5, 5)), degree="out")
    for source in G, G.to_networkx():
        assert_array_equal(ug.DirectedGraph(source).ugrm.toarray(), G.ugrm.toarray())
    assert ug.DirectedGraph(G, degree="in").degree == "in"
