"""The plots of spectra and modes take any basis."""

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp import plotting

pytestmark = pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")


@pytest.fixture
def case(rng):
    G = ug.DirectedGraph(np.tril(paper.random_weights(rng, 9), -1))
    bases = [ug.bases.magnetic(G), ug.bases.causal(G), ug.bases.symmetrised(G, n_modes=4)]
    return G, rng.normal(size=9), [*bases, ug.compute_ugrm_svd(G, n_modes=5)]


def test_energy_curves_are_the_ratios(case):
    G, x, bases = case
    for given in ((bases, x), (G, x, bases), (G, x, dict(enumerate(bases)))):
        for line, basis in zip(plotting.plot_energy(*given)[1].lines, bases, strict=True):
            assert_allclose(line.get_ydata(), [basis.energy_ratio(x, M) for M in line.get_xdata()])
    assert plotting.plot_energy(bases[1], x)[1].lines[0].get_label() == "causal"


def test_a_spectrum_is_drawn_in_spectral_order(case):
    _, x, (magnetic, causal, *_) = case
    ax = plotting.plot_spectrum(magnetic, x, 3)[1]
    assert_allclose(ax.lines[0].get_ydata(), abs(magnetic.transform(x)))
    assert ax.get_ylabel() == "magnitude"
    order = np.argsort(causal.frequencies, kind="stable")
    assert_allclose(
        plotting.plot_spectrum(causal, x)[1].lines[0].get_ydata(), causal.transform(x)[order]
    )
    drawn = plotting.plot_singular_values(causal)[1].lines[0].get_ydata()
    assert_allclose(drawn, causal.frequencies[order])


def test_a_mode_has_a_panel_for_each_part(case):
    G, _, (magnetic, causal, *_) = case
    mode = magnetic.mode(2)
    for basis, parts in ((magnetic, [mode.real, mode.imag]), (causal, [causal.mode(2)])):
        for ax, part in zip(plotting.plot_mode(G, 2, basis=basis)[1], parts, strict=True):
            (values,) = (c.get_array() for c in ax.collections if c.get_array() is not None)
            assert_allclose(values, part)
    with pytest.raises(TypeError, match="basis=basis"):
        plotting.plot_mode(causal, 2)
