"""An awkward graph, the stored files, and the assertions that several folders of tests share."""

from pathlib import Path

import numpy as np
import paper
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import ugrm_pygsp as ug

FORMATS = ["graphml", "gml", "gexf"]
STORED = Path(__file__).parent / "stored"


def rich_graph():
    """The graph that the files in stored/ hold."""
    W = [[2, 0.1, 0, 0], [0, 0, 1e-20, 0], [3, 0, 0, 0], [0, 0, 0, 0]]
    G = ug.DirectedGraph(W, np.arange(8).reshape(4, 2) / 3, ["b", "$a&<é", (1, 2), 7], "out")
    G.set_signal(np.arange(48).reshape(4, 12) / 7, "months")
    G.set_signal([1.5, np.nan, np.inf, 4], "temp_min")
    G.set_signal([5, 6, 7, 8], "temp_max")
    G.set_signal([[1], [2], [3], [4]], "months_0")
    G.set_signal([True, False, True, True], "is open?")
    G.set_signal(np.array(["x", None, "z", "w"], dtype=object), "label")
    G.set_signal([1j, 2, 3, 4], "phase")
    return G


def assert_same_graph(actual, expected):
    assert isinstance(actual, ug.DirectedGraph)
    assert list(actual.labels) == list(expected.labels)
    assert (actual.degree, actual.is_directed()) == (expected.degree, expected.is_directed())
    assert_array_equal(actual.W.toarray(), expected.W.toarray())
    assert_array_equal(getattr(actual, "coords", None), getattr(expected, "coords", None))
    assert list(actual.signals) == list(expected.signals)
    for name, signal in expected.signals.items():
        assert_array_equal(actual.signals[name], signal, strict=True)


def assert_singular_triplets(G, basis):
    P = paper.ugrm(G.W.toarray(), basis.alpha, basis.k, G.degree)
    expected = linalg.svdvals(P)
    tolerance, U, V = 1e-8 * expected[0], basis.U, basis.V
    ordered = expected[::-1] if basis.beta < 0 else expected
    assert_allclose(basis.sigma, ordered[: basis.n_modes], atol=tolerance, rtol=0)
    assert abs(P @ V - U * basis.sigma).max() < tolerance
    assert abs(P.T @ U - V * basis.sigma).max() < tolerance
    for vectors in (U, V):
        assert_allclose(vectors.T @ vectors, np.eye(basis.n_modes), atol=1e-9)
