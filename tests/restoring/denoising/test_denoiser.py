"""Denoising and gap filling."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import simplex_least_squares
from ugrm_pygsp.metrics import snr
from ugrm_pygsp.restoring._denoising import estimators

ESTIMATORS = ["adaptive", "wiener", "bandlimit"]


def with_gaps(values, share=0.2):
    return np.where(np.random.default_rng(1).uniform(size=values.shape) < share, np.nan, values)


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2))


def best_tikhonov(G, noisy, clean):
    """PyGSP's filter on the symmetrised graph, with its weight tuned on the clean signal."""
    G.compute_fourier_basis()
    spectrum = G.gft(noisy.ravel())
    estimates = (G.igft(spectrum / (1 + tau * G.e)) for tau in np.logspace(-2, 2, 40))
    return max(snr(estimate, clean.ravel()) for estimate in estimates)


@pytest.mark.parametrize("sigma", [0.1, None])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_improves_the_snr_and_estimates_its_error(estimator, sigma, field):
    G, clean, noisy = field
    original = noisy.copy()
    result = ug.denoise(G, noisy, sigma, estimator=estimator)
    assert snr(result.signal, clean) > snr(noisy, clean) + 1.5
    assert result.sigma == pytest.approx(0.1, rel=0.12)
    assert result.error == pytest.approx(rms(result.signal - clean), rel=0.35)
    assert sum(result.weights.values()) == pytest.approx(1)
    assert result.fill_error is None
    assert_array_equal(noisy, original)


def test_the_band_limit_is_the_one_reported(field):
    G, _, noisy = field
    result = ug.denoise(G, noisy, 0.1, estimator="bandlimit")
    basis = G.compute_ugrm_svd(result.alpha, result.k, "separable")
    expected = noisy.mean() + basis.bandlimit(noisy - noisy.mean(), result.bandwidth)
    assert_allclose(result.signal, expected, atol=1e-9)


def test_each_factor_has_its_own_strength(field, rng):
    G = field[0]
    steady = rng.normal(size=(20, 1)) + np.sin(np.arange(24) / 8)
    space, time = ug.denoise(G, steady + rng.normal(scale=0.1, size=G.shape), 0.1).strengths
    assert time > 100 * space


@pytest.mark.parametrize("name", ["sst", "pm25", "covid"])
def test_beats_tikhonov_tuned_on_the_clean_signal(real_data, name, rng):
    G, clean = ug.experiments.paper_case(name)
    noisy = clean + rng.normal(scale=0.1, size=G.shape)
    assert snr(ug.denoise(G, noisy, 0.1).signal, clean) > best_tikhonov(G, noisy, clean) + 1


def test_beats_interpolation_on_sst(real_data, rng):
    G, clean = ug.experiments.paper_case("sst", 100, 120)
    readings = with_gaps(clean + rng.normal(scale=0.1, size=G.shape), 0.3)
    gaps = np.isnan(readings)
    linear = pd.DataFrame(readings).interpolate(axis=1, limit_direction="both").to_numpy()
    assert (
        snr(ug.denoise(G, readings).signal[gaps], clean[gaps]) > snr(linear[gaps], clean[gaps]) + 2
    )


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("scale", "offset"), [(1.8, 273.15), (1e-12, 0)])
def test_is_equivariant_to_scale_and_offset(scale, offset, estimator, gaps, field, quick_fits):
    G, readings = field[0], with_gaps(field[2], gaps)
    plain, changed = (
        ug.denoise(G, y, estimator=estimator) for y in (readings, scale * readings + offset)
    )
    assert_allclose((changed.signal - offset) / scale, plain.signal, atol=1e-7)
    assert changed.sigma / scale == pytest.approx(plain.sigma)


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_is_equivariant_to_renumbering_and_invariant_to_weight_scale(gaps, field, rng):
    G, readings, order = field[0], with_gaps(field[2], gaps), rng.permutation(20)
    space = ug.DirectedGraph(1e12 * G.factors[0].subgraph(order).W)
    renumbered = ug.denoise(ug.cartesian_product(space, G.factors[1]), readings[order])
    assert_allclose(renumbered.signal, ug.denoise(G, readings).signal[order], atol=1e-7)


@pytest.mark.parametrize(
    "hole",
    [np.s_[::2, ::3], np.s_[3:6, 10:50], np.s_[7], np.s_[:, 20:23]],
    ids=["scattered", "outage", "station", "steps"],
)
def test_fills_every_kind_of_gap(hole, rng):
    G, clean = ug.experiments.paper_case("synthetic", 40, 60)
    readings = clean + rng.normal(scale=0.05, size=G.shape)
    readings[hole] = np.nan
    result = ug.denoise(G, readings)
    error = rms((result.signal - clean)[hole])
    assert error < 0.4 * rms(clean[hole] - clean.mean())
    assert error / 3 < result.fill_error < 3 * error
    assert not result.uninformed.any()


def test_zero_noise_changes_only_the_gaps(field):
    G, clean, _ = field
    readings = with_gaps(clean)
    gaps, result = np.isnan(readings), ug.denoise(G, readings, 0)
    assert_array_equal(result.signal[~gaps], clean[~gaps])
    assert rms((result.signal - clean)[gaps]) < 0.005


@pytest.mark.parametrize("sigma", [0, 1e-9, 1e-4, 1e3])
@pytest.mark.parametrize("gaps", [0, 0.4])
def test_any_ratio_of_signal_to_noise(sigma, gaps, rng):
    G, rough = ug.experiments.paper_case("synthetic", 60, 80)[0], rng.exponential(size=(60, 80))
    readings = with_gaps(rough, gaps)
    result = ug.denoise(G, readings, sigma)
    assert np.isfinite([*result.signal.flat, result.error]).all()
    assert np.nanmax(abs(result.signal - readings)) <= 3 * sigma + 1e-5


def test_best_mixture_when_costs_dwarf_the_errors():
    weights = simplex_least_squares(1e-9 * np.eye(3), np.array([2e4, 2e4, 3e4]))
    assert_allclose(weights, [0.5, 0.5, 0], atol=1e-6)


def test_unrelated_stations_are_interpolated_in_time(field, rng):
    G = field[0]
    ramps = np.exp(rng.normal(scale=3, size=(20, 1))) * np.arange(24)
    readings = ramps.copy()
    readings[:, 1:-1] = with_gaps(readings[:, 1:-1])
    assert snr(ug.denoise(G, readings, 0).signal, ramps) > 40


def test_warns_of_entries_disconnected_from_all_observations(field):
    G, _, noisy = field
    space = ug.DirectedGraph(linalg.block_diag(G.factors[0].W.toarray(), np.zeros((2, 2))))
    readings = np.vstack([noisy, with_gaps(noisy[:1]), np.full((1, 24), np.nan)])
    with pytest.warns(ug.DataWarning, match="Nothing informs 24"):
        result = ug.denoise(ug.cartesian_product(space, G.factors[1]), readings)
    assert result.uninformed[-1].all()
    assert_allclose(result.signal[-1], np.nanmean(readings))


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("shape", [(200,), (60, 5), (4500,), (4100, 6), (12, 6, 5)], ids=str)
def test_plain_large_and_triple_graphs(shape, gaps, rng, quick_fits):
    coords = rng.uniform(size=(shape[0], 2))
    factors = [ug.knn_graph(coords), *map(ug.directed_path, shape[1:])]
    G = ug.cartesian_product(*factors) if shape[1:] else factors[0]
    clean = np.multiply.outer(np.sin(3 * coords[:, 0]) + coords[:, 1], np.ones(shape[1:]))
    noisy = clean + rng.normal(scale=0.3, size=shape)
    result = ug.denoise(G, with_gaps(noisy, gaps))
    assert snr(result.signal, clean) > snr(noisy, clean) + (10 if shape[0] > 4000 else 5)
    assert result.sigma == pytest.approx(0.3, rel=0.2)


def test_a_long_record(rng):
    G = ug.cartesian_product(ug.directed_cycle(6), ug.directed_path(4500))
    clean = np.sin(np.arange(4500) / 40) * np.ones((6, 1))
    noisy = clean + rng.normal(scale=0.3, size=G.shape)
    assert snr(ug.denoise(G, with_gaps(noisy)).signal, clean) > snr(noisy, clean) + 15


@pytest.mark.usefixtures("quick_fits")
def test_batches_and_complex_readings(field, rng):
    G, clean, _ = field
    truth = np.stack([clean, 5 - clean], axis=-1) * np.exp(0.7j)
    noisy = truth + (rng.normal(size=truth.shape) + 1j * rng.normal(size=truth.shape)) * 0.1
    result = ug.denoise(G, with_gaps(noisy, 0.05))
    assert result.sigma == pytest.approx(0.1 * np.sqrt(2), rel=0.1)
    assert snr(result.signal, truth) > snr(noisy, truth) + 5


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.usefixtures("quick_fits")
def test_tiny_and_degenerate_problems_give_finite_answers(seed):
    rng = np.random.default_rng(seed)
    n, steps = int(rng.integers(1, 6)), int(rng.integers(2, 6))
    W = rng.normal(size=(n, n)) * (rng.uniform(size=(n, n)) < 0.6)
    G = ug.cartesian_product(
        ug.DirectedGraph(W), [ug.directed_path, ug.directed_cycle][seed % 2](steps)
    )
    readings = rng.integers(3, size=G.shape).astype(float)
    readings[:, 1:][rng.uniform(size=(n, steps - 1)) < seed % 3 / 2] = np.nan
    result = ug.denoise(
        G, readings, [None, 0, 0.5, 1e9][seed % 4], estimator=ESTIMATORS[seed // 4 % 3]
    )
    assert np.isfinite([*result.signal.flat, result.error, result.sigma]).all()
    assert abs(result.signal - 1).max() < 4


def test_constant_readings_and_bad_input(field):
    G = field[0]
    assert_allclose(ug.denoise(G, with_gaps(np.full(G.shape, 0.1))).signal, 0.1)
    with pytest.raises(ValueError, match="every entry is missing"):
        ug.denoise(G, np.full(G.shape, np.nan))
    with pytest.raises(ValueError, match="infinite"):
        ug.denoise(G, np.full(G.shape, np.inf))
    with pytest.raises(ValueError, match="sigma must be"):
        ug.denoise(G, field[2], -1)
    with pytest.raises(ValueError, match="no edges"):
        ug.denoise(ug.DirectedGraph(np.eye(3)), [1, 2, 3])


@pytest.mark.parametrize(
    ("estimator", "tolerance"),
    [
        (lambda y: estimators.low_rank(y, 0), 1e-5),
        (lambda y: estimators.low_rank(y, 1), 1e-5),
        (lambda y: estimators.haar(y, 1), 1e-5),
        (lambda y: estimators.local_wiener(y, np.full(y.shape, 2.0), {0: 0.3, 1: 1}), 1e-5),
        # Its divergence leaves out the prior, which is learned from all slices together.
        (lambda y: estimators.scale_mixture(y, np.full(y.shape, 2.0), 0), 0.03),
    ],
)
def test_divergence_is_the_trace_of_the_jacobian(estimator, tolerance, rng):
    y = rng.normal(size=(14, 9)) + rng.normal(size=(14, 2)) @ rng.normal(scale=2, size=(2, 9))
    jacobian = optimize.approx_fprime(
        y.ravel(), lambda x: estimator(x.reshape(y.shape)).values.ravel()
    )
    assert estimator(y).divergence == pytest.approx(np.trace(jacobian), rel=tolerance)


def test_best_mixture_matches_a_general_optimiser(rng):
    errors, costs = rng.normal(size=(6, 20)), rng.uniform(0, 20, size=6)
    expected = optimize.minimize(
        lambda w: ((w @ errors) ** 2).sum() + w @ costs,
        np.full(6, 1 / 6),
        bounds=[(0, 1)] * 6,
        constraints=optimize.LinearConstraint(np.ones(6), 1, 1),
        tol=1e-12,
    )
    assert_allclose(simplex_least_squares(errors, costs), expected.x, atol=1e-5)
