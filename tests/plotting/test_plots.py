"""Plots show the right numbers, and modify neither the graph nor matplotlib's settings."""

import itertools

import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pygsp
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp import plotting
from ugrm_pygsp.graphs._drawing.artists import Arrowheads

G, X = ug.experiments.paper_case("synthetic", 8, 6, n_neighbors=3)
BEST = ug.tune(G, X, 5, method="separable", max_evals=20, progress=False)
FOUND = ug.learning.regress(G.factors[0], dict(enumerate(X[:5, 0])))
NOVEL = nx.les_miserables_graph()
PLOTS = {
    "plot_denoising": (G, X, X + 0.1, X - 0.01),
    "plot_energy": (G, X),
    "plot_heatmap": (G, X),
    "plot_joint_spectrum": (ug.cartesian_product(G.factors[0], ug.directed_cycle(6)), X),
    "plot_kernel_weights": (FOUND,),
    "plot_predictions": (G.factors[0], FOUND),
    "plot_links": (NOVEL, ug.learning.predict_links(NOVEL)),
    "plot_mode": (G, 3),
    "plot_operator_spectra": (G, X, BEST),
    "plot_product": (G,),
    "plot_psd": (ug.filters.estimate_psd(G, X),),
    "plot_scalogram": (G, X),
    "plot_separable_spectrum": (G, X, 5),
    "plot_signal": (G.factors[0], X[:, 0]),
    "plot_singular_values": (G, 5),
    "plot_snapshots": (G, X),
    "plot_spectrum": (G, X, 5),
    "plot_stations": (G, X, ug.denoise(G, X, 0.1), [2]),
    "plot_tuning": (BEST,),
}


@pytest.mark.parametrize("own_axes", [None, "one", "all"])
@pytest.mark.parametrize("name", [name for name in plotting.__all__ if name != "animate_signal"])
@pytest.mark.usefixtures("quick_fits")
def test_every_plot(name, own_axes):
    plot, settings, state = (
        getattr(plotting, name),
        dict(mpl.rcParams),
        set(vars(G)) | {"_adjacency", "n_edges"},
    )
    figure, axes = plot(*PLOTS[name])
    if own_axes:
        mine, ax = plt.subplots(*np.shape(axes) if own_axes == "all" else ())
        figure, axes = plot(*PLOTS[name], ax=ax)
        assert figure is mine
    figure.canvas.draw()
    corner = axes if np.ndim(axes) == 0 else np.atleast_2d(axes)[-1, 0]
    assert corner.get_xlabel()
    assert corner.get_ylabel()
    assert all(ax.has_data() for ax in np.ravel(axes))
    assert dict(mpl.rcParams) == settings
    assert set(vars(G)) <= state


def texts_drawn(figure, monkeypatch):
    """Return the string and the box of each text that is drawn."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_text(), text.get_window_extent(renderer)

    monkeypatch.setattr(Text, "draw", record)
    figure.canvas.draw()
    return drawn


DATED = ug.cartesian_product(
    ug.directed_cycle(30, labels=[f"Station no. {n}" for n in range(30)]),
    ug.directed_path(200, labels=pd.date_range("2024-01-01", periods=200, freq="h")),
)
KELVIN = np.random.default_rng(0).normal(280, size=DATED.shape)
GAPPY = np.where(np.eye(8, 6), np.nan, X)
AT_COLUMN_WIDTH = {
    name: lambda ax, name=name: getattr(plotting, name)(*PLOTS[name], ax=ax) for name in PLOTS
} | {
    "animate_signal": lambda ax: plotting.animate_signal(DATED, KELVIN, ax=ax),
    "plot_method": lambda ax: G.plot(X, ax=ax),
    "classes": lambda ax: plotting.plot_signal(G.factors[0], ["_other", "forest"] * 4, ax=ax),
    "dated_denoising": lambda ax: plotting.plot_denoising(
        DATED, KELVIN, KELVIN + 1, KELVIN - 0.1, ax=ax, order="graph"
    ),
    "dated_snapshots": lambda ax: plotting.plot_snapshots(DATED, KELVIN, ax=ax),
    "complex_mode": lambda ax: plotting.plot_mode(G, 3, basis=ug.bases.magnetic(G), ax=ax),
    "three_stations": lambda ax: plotting.plot_stations(
        G, GAPPY, ug.fill_gaps(G, GAPPY), truth=X, ax=ax
    ),
    "two_tuning_panels": lambda ax: plotting.plot_tuning(
        ug.tune(G, X, 5, method="separable", max_evals=6, vary=("angle", "weights")), ax=ax
    ),
}


@pytest.mark.parametrize("name", AT_COLUMN_WIDTH)
@pytest.mark.usefixtures("quick_fits")
def test_every_plot_is_legible_at_column_width(name, monkeypatch):
    height = 4 if name in ("plot_operator_spectra", "three_stations") else 2.3
    with plt.rc_context({"font.size": 7}):
        figure, ax = plt.subplots(figsize=(3.5, height), layout="constrained")
        AT_COLUMN_WIDTH[name](ax)
        drawn = texts_drawn(figure, monkeypatch)
    page = figure.bbox.padded(0.5)
    assert not [s for s, box in drawn.values() if page.count_contains(box.corners()) < 4]
    assert all(5 <= text.get_fontsize() <= 8.5 for text in drawn)
    pairs = itertools.combinations(drawn.values(), 2)
    assert not [(s, t) for (s, a), (t, b) in pairs if a.overlaps(b)]
    boxes = [panel.bbox for panel in figure.axes if panel.get_visible()]  # with the colour bars
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("draw", [plotting.plot_signal, ug.DirectedGraph.plot])
def test_both_arrows_of_a_two_way_pair_show(draw):
    figure, ax = draw(ug.DirectedGraph([[0, 1], [1, 0]], coords=[[0, 0], [1, 0]]))
    figure.canvas.draw()
    (heads,) = (artist for artist in ax.collections if isinstance(artist, Arrowheads))
    assert_allclose(heads.get_offsets()[:, 0], [0.68, 0.32])
    assert [np.sign(path.vertices[0, 0]) for path in heads.get_paths()] == [1, -1]


@pytest.mark.parametrize(
    "graph",
    [
        nx.gn_graph(30, seed=0),
        nx.gn_graph(3000, seed=0),
        nx.empty_graph(2),
        pygsp.graphs.Torus(4, 5),
        ug.knn_graph(np.random.default_rng(0).uniform(size=(9, 3))),
    ],
)
def test_any_graph_can_be_drawn(graph):
    converted = ug.cartesian_product(graph, ug.directed_path(1)).factors[0]
    had_coords = hasattr(converted, "coords")
    figure, _ = plotting.plot_signal(graph, np.arange(converted.N))
    assert len(figure.axes) == 2
    converted.plot(np.arange(converted.N))[0].canvas.draw()
    assert hasattr(converted, "coords") == had_coords


def test_the_numbers_shown():
    basis = G.factors[0].subgraph(range(8)).compute_ugrm_svd(0.4, 0.9)
    _, axes = plotting.plot_spectrum(basis, X[:, 0])
    assert_allclose([ax.lines[0].get_ydata() for ax in axes], basis.transform(X[:, 0]))
    _, ax = plotting.plot_energy(G.factors[0], X[:, 0], {"ours": (0.4, 0.9)})
    assert ax.lines[0].get_ydata()[2] == pytest.approx(basis.energy_ratio(X[:, 0], 3))
    _, axes = plotting.plot_denoising(G, X, np.where(X > 0.5, np.nan, X - 1), X)
    assert {ax.images[0].get_clim() for ax in axes} == {(-1, 1)}


def test_stations_over_real_dates():
    hours = pd.date_range("2024-03-01", periods=6, freq="h")
    graph = ug.cartesian_product(ug.directed_path(6, labels=hours), G.factors[0])
    readings = np.where(np.eye(6, 8, k=-2) + np.eye(6, 8, k=-3), np.nan, X.T)
    result = ug.fill_gaps(graph, readings)
    _, (ax,) = plotting.plot_stations(graph, readings, result, [1], level=0.8)
    estimate, dots = ax.lines
    assert (estimate.get_xdata() == hours).all()
    assert_allclose([estimate.get_ydata(), dots.get_ydata()], [result.signal[:, 1], readings[:, 1]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(np.array(result.interval(0.8))[:, :, 1], band).all()


def test_a_heat_map_with_dates_and_the_graphs_order(rng):
    places = rng.permutation(30)
    hours = pd.date_range("2024-01-01", periods=200, freq="h")
    graph = ug.cartesian_product(
        ug.knn_graph(places[:, None], 2), ug.directed_path(200, labels=hours)
    )
    figure, axes = plotting.plot_denoising(
        graph, *[np.outer(places, np.ones(200))] * 3, order="graph"
    )
    figure.canvas.draw()
    assert abs(np.diff(axes[0].images[0].get_array()[:, 0])).max() <= 2
    boxes = [label.get_window_extent() for label in axes[0].get_xticklabels()]
    assert len(boxes) > 1
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    assert axes[0].get_xlabel() == "time, from 2024-01-01"


def test_a_long_spectrum_is_logarithmic():
    basis, x = ug.directed_path(1100).compute_ugrm_svd(), np.arange(1100.0)
    _, axes = plotting.plot_spectrum(basis, x)
    assert axes[0].get_yscale() == "log"
    assert_allclose(axes[0].lines[0].get_ydata(), abs(basis.transform(x)[0]))
    assert plotting.plot_spectrum(basis, x, scale="linear")[1][0].get_yscale() == "linear"


def test_plot_method_spans_a_signal_far_from_zero():
    _, ax = G.plot(280 + X)
    assert ax.collections[1].get_clim() == (280, 281)


def test_labels_are_drawn_as_text():
    names = [r"$\broken{$", "US$ 5 to US$ 6"]
    space = ug.directed_cycle(2, labels=names)
    product = ug.cartesian_product(space, ug.directed_path(2, labels=names))
    table = pd.DataFrame(np.eye(2), names, names)
    figure, ax = plotting.plot_signal(space, [1, 2], labels=True, unit=names[0])
    assert [text.get_text() for text in ax.texts] == names
    figure.canvas.draw()
    plotting.plot_heatmap(product, table)[0].canvas.draw()
    plotting.plot_snapshots(product, table)[0].canvas.draw()
    plotting.plot_energy(space, [1, 2], {names[0]: (0.5, 1)})[0].canvas.draw()


def test_bad_input_opens_no_figure():
    with pytest.raises(ValueError, match="one at a time"):
        plotting.plot_signal(G.factors[0], X)
    with pytest.raises(ValueError, match="two factors"):
        plotting.plot_heatmap(G.factors[0], X[:, 0])
    with pytest.raises(ValueError, match="too many to lay out"):
        plotting.plot_signal(ug.cartesian_product(G, ug.directed_path(10**6)))
    assert not plt.get_fignums()


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("way", [1, -1])
def test_the_joint_spectrum_shows_the_direction_of_a_wave(way, degree):
    graph = ug.cartesian_product(ug.directed_cycle(10), ug.directed_cycle(40), degree=degree)
    stations, steps = np.indices(graph.shape)
    wave = np.cos(2 * np.pi * (steps / 8 - way * stations / 10))
    image = plotting.plot_joint_spectrum(graph, wave)[1].images[0]
    power = np.where(image.get_array().filled(0) > image.norm.vmin, image.get_array(), 0)
    fractions = power.max(axis=0) / power.sum()
    edges = np.linspace(*image.get_extent()[:2], len(fractions) + 1)
    assert fractions.max() == pytest.approx(1)
    assert edges[fractions.argmax()] < way / 8 < edges[fractions.argmax() + 1]
    with pytest.raises(ValueError, match="directed_cycle"):
        plotting.plot_joint_spectrum(G.factors[0], X[:, 0])


@pytest.mark.parametrize(("vary", "n_panels"), [("weights", 1), (("angle", "weights", "side"), 2)])
def test_the_tuning_plot_shows_the_weights(vary, n_panels):
    best = ug.tune(G, X, 5, method="separable", max_evals=6, vary=vary, progress=False)
    axes = np.ravel(plotting.plot_tuning(best)[1])
    (star,) = (line for line in axes[-1].lines if line.get_marker() == "*")
    assert (len(axes), *star.get_xydata()[0]) == (n_panels, best.weights[1], best.score)


def test_many_classes_and_many_known_vertices_stay_readable(rng):
    graph, kinds = ug.knn_graph(rng.random((260, 2))), np.arange(260) % 40
    found = ug.learning.classify(graph, dict(enumerate(kinds[:240])))
    ax = plotting.plot_predictions(graph, found)[1][0]
    (dots,) = (x for x in ax.collections if len(x.get_offsets()) in (240, 260))  # and no rings
    colors = dots.to_rgba(np.arange(40.0))
    shapes = np.array([hash(path.vertices.tobytes()) for path in dots.get_paths()[:40]])
    distances = np.linalg.norm(colors[:, np.newaxis] - colors, axis=2) + np.eye(40)
    assert distances[shapes[:, np.newaxis] == shapes].min() > 0.1


def test_skewed_predictions_are_not_drawn_in_one_colour():
    river, loads = ug.directed_path(60), np.exp(np.arange(60) / 6)
    found = ug.learning.regress(river, dict(list(enumerate(loads))[::3]))
    bar = plotting.plot_predictions(river, found)[0].axes[2]._colorbar
    assert 0.2 < bar.norm(np.median(loads)) < 0.6


def test_predictions_of_a_model_are_asked_for_by_name():
    with pytest.raises(TypeError, match=r"model.update\(\)"):
        plotting.plot_predictions(G.factors[0], ug.learning.VertexRegressor(G.factors[0]))
