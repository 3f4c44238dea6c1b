"""Colours, sizes and labels mean what a reader takes them to mean."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LinearSegmentedColormap
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp import plotting
from ugrm_pygsp.graphs._drawing import color_limits

pytestmark = pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba(), int)[..., :3]


@pytest.mark.parametrize("draw", [plotting.plot_signal, ug.DirectedGraph.plot])
@pytest.mark.parametrize("n_dimensions", [2, 3])
@pytest.mark.parametrize("two_way", [0, 1])
def test_negative_edges_are_magenta(draw, n_dimensions, two_way):
    counts = []
    for weight in (5, -5):
        W = np.diag([5, weight], 1)
        image = pixels(draw(ug.DirectedGraph(W + two_way * W.T, np.eye(3)[:, :n_dimensions]))[0])
        counts.append(np.sum(image[..., 0] - image[..., 1] > 100))
    assert counts[0] == 0
    assert counts[1] > 100


def test_only_the_negative_edges_are_dashed():
    space = ug.DirectedGraph(np.diag([5, -5], 1), np.eye(3)[:, :2])
    product = ug.cartesian_product(space, ug.directed_path(2))
    plots = plotting.plot_signal(space), space.plot(edge_color="k"), plotting.plot_product(product)
    for (_, ax), expected in zip(plots, (1, 1, 2), strict=True):
        dashed = [
            segment
            for lines in ax.collections
            if isinstance(lines, LineCollection)
            for n, segment in enumerate(lines.get_segments())
            if lines.get_linestyle()[n % len(lines.get_linestyle())][1] is not None
        ]
        assert len(dashed) == expected
        assert expected == 2 or np.array_equal(dashed[0], space.coords[1:])


@pytest.fixture
def crowd(rng):
    return ug.DirectedGraph(ug.directed_path(4000).W * 0, rng.normal(size=(4000, 2)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_value_shows_among_thousands(crowd, sign, rng):
    X = 280 + rng.normal(size=(crowd.N, 2))
    X[[0, 1], [0, 1]] += 50 * sign  # the first vertices are drawn under all the others
    animation = plotting.animate_signal(crowd, X, ax=(ax := plt.subplots()[1]))
    animation._func(1)
    assert len([x for x in ax.collections if isinstance(x, PathCollection)]) == 2
    snapshots = plotting.plot_snapshots(crowd, X)[1]
    for panel, vertex in ((plotting.plot_signal(crowd, X[:, 0])[1], 0), (snapshots[1], 1), (ax, 1)):
        image, shown = pixels(panel.figure)[::-1], X if vertex else X[:, 0]
        shade = (X[vertex, vertex] - shown.min()) / np.ptp(shown)
        color = plt.get_cmap("viridis")(shade, bytes=True)[:3]
        x, y = panel.transData.transform(crowd.coords[vertex]).round().astype(int)
        assert np.abs(image[y - 3 : y + 3, x - 3 : x + 3] - color).max() < 20


def test_nothing_stands_out_of_noise_or_a_constant(crowd, rng):
    for x in (rng.normal(size=crowd.N), np.full(crowd.N, 3.0), np.full(crowd.N, np.nan)):
        assert len(plotting.plot_signal(crowd, x)[1].collections) == 1


def test_the_diverging_colour_maps_are_those_that_matplotlib_lists():
    diverging = "PiYG PRGn BrBG PuOr RdGy RdBu RdYlBu RdYlGn Spectral coolwarm bwr seismic".split()
    others = "viridis magma cividis gray Reds hot jet turbo rainbow twilight hsv tab10 Pastel2"
    own = LinearSegmentedColormap.from_list("own", ["teal", "white", "brown"])
    for cmap in [*diverging, "RdBu_r", own]:
        assert color_limits(np.array([-1, 3, np.nan]), cmap) == (-3, 3), cmap
    for cmap in others.split():
        assert color_limits(np.array([-1, 3, np.nan]), cmap) == (-1, 3), cmap


@pytest.mark.parametrize(("limits", "expected"), [(None, (-9, 9)), ((-1, 2), (-1, 2))])
def test_a_diverging_colour_map_is_centred_unless_limits_are_given(limits, expected):
    G, X = ug.cartesian_product(ug.directed_cycle(3), ug.directed_path(4)), np.arange(-2, 10)
    options = {"cmap": "coolwarm", "limits": limits}
    plotting.animate_signal(G, X, ax=(ax := plt.subplots()[1]), **options)
    plots = plotting.plot_signal, plotting.plot_heatmap, plotting.plot_snapshots
    figures = [ax.figure, plotting.plot_denoising(G, X, X, X, **options)[0]]
    for figure in figures + [plot(G, X, **options)[0] for plot in plots]:
        assert figure.axes[-1].get_ylim() == expected


@pytest.mark.parametrize("side", ["both", "right", "left"])
def test_the_energy_and_the_error_of_each_side(side, rng):
    G, x = ug.DirectedGraph(rng.random((9, 9))), rng.normal(size=9)
    basis, (U, _, Vt) = G.compute_ugrm_svd(), np.linalg.svd(G.ugrm.toarray())
    sides = {"both": [U, Vt.T], "right": [Vt.T], "left": [U]}[side]
    kept = [[Q[:, -M:] @ Q[:, -M:].T @ x for Q in sides] for M in range(1, 10)]
    ratios = np.sqrt(np.mean(np.sum(np.square(kept), axis=2), axis=1)) / np.linalg.norm(x)
    errors = np.linalg.norm(x - np.mean(kept, axis=1), axis=1) / np.linalg.norm(x)
    assert_allclose(plotting.plot_energy(basis, x, side=side)[1].lines[0].get_ydata(), ratios)
    line = plotting.plot_energy(basis, x, side=side, error=True)[1].lines[0]
    assert_allclose(line.get_ydata(), 20 * np.log10(errors[:-1]))


def test_the_error_of_a_basis_that_is_not_orthonormal():
    basis = ug.bases.causal(ug.directed_path(3, labels="abc"))
    ax = plotting.plot_energy(basis, {"c": 7, "a": 3, "b": 7}, error=True)[1]
    x = np.array([3, 7, 7])
    error = np.linalg.norm(x - basis.bandlimit(x, 1)) / np.linalg.norm(x)
    assert ax.lines[0].get_ydata()[0] == pytest.approx(20 * np.log10(error))
    assert ax.get_ylim()[0] == -120  # two modes are exact
    with pytest.raises(ValueError, match="is zero"):
        plotting.plot_energy(basis, 0 * x, error=True)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_neither_component_hides_the_other(scale, rng):
    basis = ug.compute_ugrm_svd(
        ug.cartesian_product(ug.directed_cycle(30), ug.directed_path(100)), method="separable"
    )
    ax = plt.subplots(figsize=(3.5, 2.3))[1]
    plotting.plot_spectrum(basis, rng.normal(size=basis.shape), ax=ax, scale=scale)
    ax.get_legend().remove()
    image = pixels(ax.figure)
    blueness = image[..., 2] - image[..., 0]
    blue, red = np.sum(blueness > 20), np.sum(blueness < -20)
    assert min(blue, red) > 0.25 * (blue + red)


def test_only_the_time_axis_is_called_time():
    river, steps = ug.directed_path(10), ug.directed_path(5)
    days = ug.directed_path(5, labels=np.datetime64("2024-01-01") + np.arange(5))
    for factors, expected in (((river, steps), [False, True]), ((days, river), [True, False])):
        G = ug.cartesian_product(*factors)
        ax = plotting.plot_heatmap(G, np.zeros(G.shape))[1]
        assert ["time" in label for label in (ax.get_ylabel(), ax.get_xlabel())] == expected


def test_names_that_begin_with_an_underscore_are_in_the_legend():
    G, x = ug.directed_path(4), np.arange(4)
    ax = plotting.plot_energy({"_base": ug.bases.symmetrised(G)}, x)[1]
    plotting.plot_energy(G, x, {"_ours": (0.5, 1)}, ax=ax)
    classes = plotting.plot_signal(G, ["_other", "a"] * 2)[1]
    for panel, names in ((ax, ["_base", "_ours"]), (classes, ["_other", "a"])):
        assert [text.get_text() for text in panel.get_legend().get_texts()] == names


def test_rounding_errors_of_a_constant_get_one_colour(rng):
    ax = ug.plotting.plot_signal(ug.directed_cycle(9), 280 + 1e-12 * rng.normal(size=9))[1]
    (dots,) = (drawn for drawn in ax.collections if drawn.get_array() is not None)
    assert np.ptp(dots.norm(dots.get_array())) < 1e-6
