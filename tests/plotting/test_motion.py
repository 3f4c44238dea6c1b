"""Plots that PyGSP's users expect, and those of motion."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import ugrm_pygsp as ug
from ugrm_pygsp import plotting

CHAIN = ug.DirectedGraph(np.diag([1, 100, 10], 1), np.arange(8).reshape(4, 2) ** 2, list("abcd"))


def widths(**options):
    ax = plotting.plot_signal(CHAIN, **options)[1]
    return next(own for own in ax.collections if isinstance(own, LineCollection)).get_linewidths()


def test_heavier_edges_are_wider():
    assert_array_equal(np.argsort(widths()), [0, 2, 1])
    assert_array_equal(np.argsort(widths(edge_width=[3, 2, 1])), [2, 1, 0])
    assert list(widths(edge_width=2)) == [2]
    with pytest.raises(ValueError, match="each of the 3 edges"):
        widths(edge_width=[1, 2])


@pytest.mark.parametrize("highlight", [2, [2], "c", [False, False, True, False]])
def test_highlight(highlight):
    ax = plotting.plot_signal(CHAIN, np.arange(4), highlight=highlight)[1]
    assert_array_equal(ax.collections[-1].get_offsets(), CHAIN.coords[[2]])


def test_three_coordinates(rng):
    G = ug.DirectedGraph(CHAIN.W, rng.random((4, 3)))
    figure, ax = plotting.plot_signal(G, np.arange(4), highlight=[1], labels=True)
    figure.canvas.draw()
    assert ax.name == "3d"
    assert ax.get_zlim()[1] >= G.coords[:, 2].max()


@pytest.mark.parametrize("draw", [plotting.plot_signal, ug.DirectedGraph.plot])
@pytest.mark.parametrize("shape", [(10,), (10, 2)])
def test_signals_on_a_line_are_curves(draw, shape, rng):
    G, x = ug.directed_path(10), rng.normal(size=shape)
    G.set_coordinates("line1D")
    assert_allclose(
        np.transpose([line.get_ydata() for line in draw(G, x)[1].lines]), x.reshape(10, -1)
    )


@pytest.mark.parametrize("time", [ug.directed_path, ug.directed_cycle])
@pytest.mark.parametrize("degree", ["in", "out"])
def test_the_joint_spectrum_shows_the_parts_of_split_travel(time, degree, rng):
    G = ug.cartesian_product(ug.directed_cycle(7), time(30), degree=degree)
    place, step = np.indices(G.shape)
    X = np.cos(2 * np.pi * (place / 7 - step / 6)) + rng.normal(size=G.shape)
    X -= X.mean()
    parts, sines = ug.split_travel(G, X), np.abs(np.sin(2 * np.pi * np.arange(7) / 7))
    lead = (np.sum(parts.along**2) - np.sum(parts.against**2)) / np.sum(X**2)
    for source in (G, G.compute_ugrm_svd()):
        power = plotting.plot_joint_spectrum(source, X)[1].images[0].get_array()
        # A row is a mean over its modes, whose graph frequencies on a cycle are sines.
        n_modes = np.histogram(sines / sines.max(), 7, (0, 1))[0]
        against, _, along = np.split(n_modes @ power.filled(0), [15, 16])
        assert (along.sum() - against.sum()) / X.size == pytest.approx(lead, abs=2e-3)


def test_the_spectra_follow_a_tuned_coupling(rng):
    layers, X = list(rng.random((4, 5, 5))), rng.normal(size=(5, 1)) + 0.1 * rng.normal(size=(5, 4))
    best = ug.tune(ug.layered_graph(layers), X, 5, objective="energy", vary="weights", max_evals=4)
    drawn = plotting.plot_operator_spectra(ug.layered_graph(layers), X, best)[1][0, 0].lines[0]
    tuned = ug.layered_graph(layers, best.weights[1]).compute_ugrm_svd(best.alpha, best.k)
    assert best.weights[1] != 1
    assert_allclose(drawn.get_ydata(), tuned.transform(X)[0], atol=1e-9)


@pytest.mark.parametrize("kind", ["plain", "product", "layers"])
def test_an_animation_has_a_frame_for_each_step(kind, tmp_path):
    G = {
        "plain": CHAIN,
        "product": ug.cartesian_product(CHAIN, ug.directed_path(3)),
        "layers": ug.layered_graph([CHAIN, CHAIN.W.T, CHAIN]),
    }[kind]
    animation = plotting.animate_signal(G, np.eye(4, 3))
    animation.save(path := tmp_path / "animation.gif", dpi=30)
    with Image.open(path) as image:
        assert image.n_frames == 3
    assert not plt.get_fignums()
    assert kind != "plain" or "<script" in animation._repr_html_()


def test_snapshots_of_a_pulse():
    river = ug.directed_path(4, labels="abcd")
    later = ug.propagate(river, {"a": 1}, [0.5, 2, 7, np.inf], "mass")
    axes = ug.plotting.plot_snapshots(river, later, [1, -1])[1]
    assert [ax.get_title() for ax in axes] == ["t = 2", "t = inf"]
    assert axes[1].collections[-1].get_array().tolist() == [0, 0, 0, 1]


def test_an_animation_on_a_subfigure_can_be_saved(tmp_path):
    ax = plt.figure(figsize=(4, 2)).subfigures(1, 2)[0].subplots()
    ug.plotting.animate_signal(ug.directed_path(3), np.eye(3), ax=ax).save(
        tmp_path / "a.gif", dpi=20
    )
    assert (tmp_path / "a.gif").stat().st_size
