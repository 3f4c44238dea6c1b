"""Images show every event, judged by the pixels that are saved."""

import base64
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import Normalize
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import ugrm_pygsp as ug
from ugrm_pygsp import plotting
from ugrm_pygsp.plotting._image import draw_image

HIGH, LOW, GAP = (253, 231, 36), (68, 1, 84), (217, 217, 217)  # the ends of viridis, and grey


def saved(figure, dpi=100, kind="png"):
    """Return the RGB pixels of a figure, or of the image that its SVG embeds."""
    figure.savefig(file := io.BytesIO(), dpi=dpi, format=kind)
    if kind == "svg":
        file = io.BytesIO(base64.b64decode(re.search(rb'base64,([^"]*)', file.getvalue())[1]))
    return np.array(Image.open(file).convert("RGB"), int)


def patches(pixels, color):
    """Return the centre of each patch of a colour."""
    labels, count = ndimage.label(np.abs(pixels - color).max(axis=2) <= 1)
    return np.reshape(ndimage.center_of_mass(labels > 0, labels, range(1, count + 1)), (-1, 2))


def drawn(values, size=(2, 1.5), **options):
    ax = plt.figure(figsize=size).add_axes((0.1, 0.1, 0.8, 0.8), xticks=[], yticks=[])
    draw_image(ax, values, Normalize(-1, 1), **options)
    for spine in ax.spines.values():
        spine.set_color("red")  # or its antialiased edge would count as grey
    return ax


@pytest.mark.parametrize("shape", [(9, 5000), (5000, 9), (700, 900)])
@pytest.mark.parametrize(("dpi", "kind"), [(37, "png"), (100, "png"), (211, "png"), (90, "svg")])
def test_every_spike_dip_and_gap_is_saved(shape, dpi, kind, rng):
    values = rng.uniform(-0.3, 0.3, shape)
    # Nine events, along the diagonal and in all four corners.
    rows = np.linspace(0, shape[0] - 1, 7).astype(int).tolist()
    columns = np.linspace(0, shape[1] - 1, 7).astype(int).tolist()
    values[[*rows, 0, -1], [*columns, -1, 0]] = [1, -1, np.nan] * 3
    pixels = saved(drawn(values).figure, dpi, kind)
    assert [len(patches(pixels, color)) for color in (HIGH, LOW, GAP)] == [3, 3, 3]


def test_adjacent_events_all_show_and_a_zoom_resolves_them():
    values = np.zeros((3, 9000))
    values[1, 4000:4003] = 1, -1, np.nan
    ax = drawn(values)
    assert all(len(patches(saved(ax.figure), color)) == 1 for color in (HIGH, LOW, GAP))
    ax.set_xlim(3999.5, 4003.5)
    places = [patches(saved(ax.figure), color)[0, 1] for color in (HIGH, LOW, GAP)]
    assert_allclose(places, [39.5, 79.5, 119.5], atol=1)


@pytest.mark.parametrize("origin", ["upper", "lower"])
@pytest.mark.parametrize("inverted", [False, True])
def test_an_event_is_drawn_where_it_is(origin, inverted, rng):
    for row, column in rng.integers((600, 1100), size=(4, 2)):
        values = np.zeros((600, 1100))
        values[row, column] = 1
        ax = drawn(values, origin=origin)
        ax.xaxis.set_inverted(inverted)
        ((y, x),) = patches(saved(ax.figure), HIGH) + 0.5
        assert_allclose((x, 150 - y), ax.transData.transform((column, row)), atol=1.5)


def test_a_small_image_is_that_of_imshow(rng):
    values = rng.uniform(-1, 1, (4, 5))
    ax = drawn(values)
    ours = saved(ax.figure)
    ax.images[0].remove()
    ax.imshow(values, vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
    assert_array_equal(ours, saved(ax.figure))


def test_decimated_noise_keeps_its_level(rng):
    image = drawn(rng.uniform(-1, 1, (50, 20_000)), cmap="gray").figure
    assert saved(image)[20:130, 25:175].mean() == pytest.approx(127.5, abs=8)


@pytest.mark.parametrize("cmap", ["viridis", "coolwarm", "RdBu_r", "gray"])
def test_a_gap_has_a_colour_that_no_value_has(cmap):
    pixels = saved(drawn(np.array([np.linspace(-1, 1, 80), np.full(80, np.nan)]), cmap=cmap).figure)
    assert np.abs(pixels[40, 22:178] - pixels[110, 100]).sum(axis=1).min() > 50


def test_the_plots_keep_an_event():
    G, X = ug.cartesian_product(ug.directed_cycle(4), ug.directed_path(6000)), np.zeros((4, 6000))
    X[2, 1234] = 1
    for figure, axes in (plotting.plot_heatmap(G, X), plotting.plot_denoising(G, None, X, X)):
        pixels = saved(figure)[::-1]
        for ax in np.ravel(axes):
            x0, y0, x1, y1 = ax.bbox.extents.astype(int)
            assert len(patches(pixels[y0:y1, x0:x1], HIGH)) == 1


@pytest.mark.parametrize("n_steps", [400, 1001])
def test_the_joint_spectrum_of_noise_is_flat_in_any_unit(n_steps, rng):
    G = ug.cartesian_product(ug.directed_cycle(12), ug.directed_path(n_steps))
    noise = rng.normal(size=G.shape)
    power, kelvin, constant = (
        plotting.plot_joint_spectrum(G, X)[1].images[0].get_array()
        for X in (noise, noise + 273.15, 0 * noise + 273.15)
    )
    # The graph frequencies are |sin| of multiples of 30 degrees: 0, 0.5, 0.87 and 1.
    assert (~power.mask.all(axis=1)).sum() in (4, 5)  # 0.5 is on the edge of two rows
    assert_allclose(power.mean(axis=1).compressed(), 1, atol=0.25)
    assert_allclose([part.mean() for part in np.array_split(power, 5, axis=1)], 1, atol=0.25)
    assert_allclose(kelvin, power, rtol=1e-6)
    assert np.ptp(constant.compressed()) == 0
