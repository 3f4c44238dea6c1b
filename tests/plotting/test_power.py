"""The plots of a power spectrum and of wavelet coefficients show an event, and nothing else."""

import numpy as np
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp.plotting import plot_psd, plot_scalogram

G = ug.cartesian_product(
    ug.knn_graph(np.random.default_rng(0).random((30, 2))), ug.directed_path(400)
)


def test_a_spectrum_is_flat_for_noise_and_has_a_tone_at_its_frequency(rng):
    noise = rng.normal(size=G.shape)
    for X in noise, np.full(G.shape, 280.1):
        (image,) = plot_psd(ug.filters.estimate_psd(G, X))[1].images
        assert abs(image.get_array()).max() < 4
        assert image.get_clim() == (-10, 10)
    (image,) = plot_psd(ug.filters.estimate_psd(G, noise + np.cos(0.1 * np.pi * np.arange(400))))[
        1
    ].images
    row, column = np.unravel_index(image.get_array().argmax(), image.get_array().shape)
    assert row == 0
    assert_allclose(
        np.logspace(*image.get_extent()[:2], image.get_array().shape[1])[column], 0.05, rtol=0.06
    )
    psd = ug.filters.estimate_psd(G.factors[0], noise, 0.5)
    assert_allclose(plot_psd(psd)[1].lines[1].get_ydata(), -6, atol=0.3)


def test_a_scalogram_locates_an_event_in_any_unit(rng):
    def panels(X):
        return [np.asarray(ax.images[0].get_array()) for ax in plot_scalogram(G, X)[1]]

    X = rng.normal(size=G.shape)
    assert max(panel.max() for panel in panels(X)) < 6.5
    assert not any(panel.any() for panel in panels(np.full(G.shape, 280.1)))
    X[7, 300] += 30
    in_time, in_space = panels(X)
    # A spike has a flat spectrum, and the two finest bands are of about the same width.
    assert np.unravel_index(in_time.argmax(), in_time.shape) in [(4, 300), (5, 300)]
    assert np.unravel_index(in_space.argmax(), in_space.shape) == (3, 7)
    assert_allclose(panels(X + 273.15)[0], in_time)
