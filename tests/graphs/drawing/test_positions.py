"""Graph layouts."""

import matplotlib.pyplot as plt
import networks
import numpy as np
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp.graphs._drawing import positions

CITATIONS = networks.citations(300, hub_share=0.8)[0]


def test_components_do_not_overlap_and_edges_point_down():
    parts = [networks.rivers(301), CITATIONS, networks.rivers(3), sparse.csr_array((1, 1))]
    W = sparse.block_diag([*parts, networks.streets(21)[0]], format="csr")
    points = positions(ug.DirectedGraph(W))
    groups = np.split(points, np.cumsum([part.shape[0] for part in parts]))
    for number, own in enumerate(groups):
        inside = ((own.min(axis=0) <= points) & (points <= own.max(axis=0))).all(axis=1)
        assert inside.sum() == len(own), number
    assert len(np.unique(points, axis=0)) == len(points)
    origins, targets = W[:604].nonzero()
    assert (points[origins, 1] > points[targets, 1]).all()


def test_a_geographic_graph_with_other_coordinates(rng):
    G = ug.knn_graph(rng.uniform(size=(9, 2)), metric="haversine")
    G.set_coordinates("line1D")
    for _, ax in (G.plot(np.arange(9)), ug.plotting.plot_signal(G, np.arange(9))):
        assert ax.get_xlabel() == "x"
    plt.close("all")
