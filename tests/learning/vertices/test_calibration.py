"""The calibration of the errors, probabilities and intervals of `classify` and `regress`."""

from dataclasses import replace

import networks
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, rms
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp.learning import classify, regress
from ugrm_pygsp.learning._canonical import CanonicalNetwork
from ugrm_pygsp.learning.vertices import _marginal_likelihood as marginal_likelihood
from ugrm_pygsp.learning.vertices._gaussian_process import GaussianProcessStack


def coverage(found, truth, among, level=0.9):
    low, high = found.interval(level)
    return np.mean(((low <= truth) & (truth <= high))[among])


def traffic(rng, size=300):
    sizes = rng.lognormal(0, 1.2, size)
    W = rng.random((size, size)) < np.outer(sizes, sizes) / 150
    return W, 1000 * sizes**2 * rng.lognormal(0, 0.3, size), rng.random(size) < 0.7


def test_skewed_values_stay_positive_and_the_largest_are_covered(rng):
    W, truth, hidden = traffic(rng)
    found = regress(W, hide(truth, hidden))
    assert found.interval(0.999)[0].min() >= 0
    assert coverage(found, truth, np.argsort(-found.signal * hidden)[:30]) > 0.75
    assert np.median(np.abs(np.log(found.signal / truth))[hidden]) < 0.8
    assert_array_equal(found.interval(0.9)[1][~hidden], truth[~hidden])
    mirrored = regress(W, hide(-1e-9 * truth, hidden))
    assert_allclose(
        mirrored.interval(0.8)[::-1], -1e-9 * np.array(found.interval(0.8)), 1e-4, 1e-14
    )


def test_zero_inflated_values_get_no_steep_logarithm(rng):
    rain, hidden = np.sin(np.arange(300) / 12).clip(min=0) ** 1.5, rng.random(300) < 0.8
    found = regress(ug.directed_path(300), hide(rain, hidden))
    lines = np.interp(np.arange(300), np.flatnonzero(~hidden), rain[~hidden])
    assert rms(found.signal - rain) < rms(lines - rain)
    assert found.signal.min() >= 0


def test_bounds_hold_for_values_and_intervals(rng):
    shares, hidden = (0.5 + np.sin(np.arange(90) / 6)).clip(0, 1), rng.random(90) < 0.7
    free, found = (regress(np.eye(90, k=1), hide(shares, hidden), bounds=x) for x in (None, (0, 1)))
    assert free.signal.max() > 1
    assert_array_equal(found.signal, free.signal.clip(0, 1))
    assert (np.min(found.interval(0.99)), np.max(found.interval(0.99))) == (0, 1)
    for bounds, error, message in (
        ((0, 0.9), ValueError, "lie outside"),
        ((1, 0), ValueError, "low <= high"),
        (0, TypeError, "low, high"),
        (("none", 1), TypeError, "like the known"),
    ):
        with pytest.raises(error, match=message):
            regress(np.eye(90, k=1), shares, bounds=bounds)


def test_durations_and_dates_may_be_skewed_and_bounded(rng):
    W, seconds, hidden = traffic(rng, 100)
    delays = pd.to_timedelta(pd.Series(hide(seconds, hidden)), "s")
    plain, found = regress(W, hide(seconds, hidden)), regress(W, delays, bounds=(0, None))
    assert_allclose(found.interval()[1].dt.total_seconds(), plain.interval()[1], rtol=1e-3)
    start = pd.Timestamp("2024", tz="Europe/Brussels")
    assert regress(W, start + delays, bounds=(start, None)).interval(0.99)[0].min() == start


@pytest.mark.parametrize("case", ["also at known ones", "only at unknown ones", "a category"])
def test_a_missing_feature_widens_the_interval(case, rng):
    x, hidden, is_blank = rng.normal(size=600), np.arange(600) >= 200, rng.random(600) < 0.2
    is_blank &= hidden | (case != "only at unknown ones")
    features = hide(x, is_blank)
    if case == "a category":
        classes = rng.integers(20, size=600)
        x, features = x[classes], pd.Series(hide(classes, is_blank), dtype="category")
    truth = x + 0.1 * rng.normal(size=600)
    found = regress(networks.peer_to_peer(600), hide(truth, hidden), features)
    assert coverage(found, truth, hidden & is_blank) > 0.8
    assert found.std[hidden & ~is_blank].mean() < 0.2


def with_a_group(case, rng, size=200):
    """Return a graph, classes, features, the hidden vertices, and a less informed group."""
    classes, hidden, features = rng.integers(3, size=size), rng.permutation(size) >= 50, None
    W = 1.0 * (rng.random((size, size)) < np.where(np.equal.outer(classes, classes), 0.15, 0.005))
    group = np.arange(size) < (12 if case in ("isolated", "pairs") else 60)
    if case in ("isolated", "pairs"):
        W[group] = W[:, group] = 0
        W[np.arange(0, 12, 2), np.arange(1, 12, 2)] = case == "pairs"
    else:
        classes, features = rng.permutation(classes), rng.normal(size=(size, 1))
        features = np.c_[np.eye(3)[classes] + 0.05 * features]
        features[group & (hidden | (case == "blank also where known"))] = np.nan
        if case == "blank in a wide table":
            features = np.c_[features, rng.normal(size=(size, 12))]
    return W, classes, features, hidden, group


GROUPS = ["isolated", "pairs", "blank", "blank also where known", "blank in a wide table"]


@pytest.mark.parametrize("case", GROUPS)
def test_intervals_cover_within_each_group(case, rng):
    rows = []
    for _ in range(4):
        W, classes, features, hidden, group = with_a_group(case, rng)
        truth = classes + 0.1 * rng.normal(size=200)
        found = regress(W, hide(truth, hidden), features)
        covered = [coverage(found, truth, hidden & among) for among in (group, ~group)]
        rows.append([*covered, found.std[hidden & ~group].mean()])
    inside, outside, std_outside = np.mean(rows, axis=0)
    assert min(inside, outside) > 0.8
    assert std_outside < 0.3


@pytest.mark.parametrize("case", GROUPS)
def test_probabilities_are_calibrated_within_each_group(case, rng):
    stated = []
    for _ in range(3):
        W, classes, features, hidden, group = with_a_group(case, rng)
        doubt = 1 - classify(W, hide(classes, hidden), features).probabilities.max(axis=1)
        stated.append([doubt[hidden & among].mean() for among in (group, ~group)])
    inside, outside = np.mean(stated, axis=0)
    assert inside == pytest.approx(2 / 3, abs=0.1)  # three even classes, of which nothing is known
    assert outside < 0.08


def test_isolated_vertices_that_are_all_alike_are_certain(rng):
    W, classes, _, hidden, _ = with_a_group("isolated", rng)
    W[:80] = W[:, :80] = 0
    classes[:80] = 3
    assert classify(W, hide(classes, hidden)).probabilities[:80, 3].min() > 0.9
    assert regress(W, hide(classes + 0.05 * rng.normal(size=200), hidden)).std[:80].max() < 0.2


@pytest.mark.parametrize("far", [15, 1e4])
@pytest.mark.parametrize("law", [np.positive, np.tanh, np.exp])
def test_intervals_widen_far_outside_the_features(law, far, rng):
    x = rng.normal(size=100)
    known, x[-1] = dict(enumerate(law(x[:50] + 0.05 * rng.normal(size=50)))), far
    found = regress(networks.peer_to_peer(100), known, x)
    low, high = (end[-1] for end in found.interval(0.99))
    assert low <= law(min(far, 700) if law is np.exp else far) <= high
    assert np.isfinite(found.signal).all()


def test_the_disagreement_of_the_stacked_models_widens_the_error(rng, monkeypatch):
    W, wave = sparse.eye_array(60, k=1, format="csr"), np.sin(np.arange(60) / 5)
    given = hide(wave + 0.1 * rng.normal(size=60), np.arange(60) % 3 > 0)
    network = CanonicalNetwork.of(W, given)
    known = network.known(given)
    y = given[network.order[known], np.newaxis]
    stack = GaussianProcessStack.fit(network, known, y)
    weights, unknown = stack.stacking_weights, np.isnan(given[network.order])
    alone = [
        replace(stack, stacking_weights=w).predict(known, y).mean for w in np.eye(len(weights))
    ]
    variance = np.cov(np.hstack(alone), aweights=weights, ddof=0).diagonal()
    assert_allclose(stack.predict(known, y, n_targets=1).disagreement[unknown], variance[unknown])

    def disputed(*arguments):
        found = predict(*arguments)
        return found._replace(disagreement=found.disagreement + (found.mean[:, 0] != 0))

    before, predict = regress(W, given).std, GaussianProcessStack.predict
    monkeypatch.setattr(GaussianProcessStack, "predict", disputed)
    assert regress(W, given).std.mean() > 1.5 * before.mean()


def test_the_error_bar_grows_into_a_gap(rng):
    walk, hidden = np.cumsum(rng.normal(size=200)), np.arange(200) % 2 == 1
    hidden[80:120] = True
    std = regress(ug.directed_path(200), hide(walk, hidden)).std
    # A Brownian bridge of n steps has a deviation of sqrt(n) / 2 in its middle.
    assert std[99] / std[1:70:2].mean() == pytest.approx(np.sqrt(42 / 2), rel=0.4)


def test_intervals_follow_tails_that_are_not_gaussian(rng):
    truth, hidden = rng.standard_t(2, 900), np.arange(900) >= 400
    found = regress(networks.peer_to_peer(900), hide(truth, hidden))
    assert coverage(found, truth, hidden, 0.5) == pytest.approx(0.5, abs=0.08)


def test_confidence_grows_with_the_number_of_known_vertices(rng):
    sides = np.arange(100) % 2
    W = rng.random((100, 100)) < np.where(sides[:, np.newaxis] == sides, 0.4, 0.01)
    few, many = (classify(W, hide(sides, np.arange(100) >= count)) for count in (20, 90))
    assert_array_equal(few.labels, sides)
    assert few.probabilities[20:].max() < 0.99
    assert many.error < 0.015 < few.error < 0.08


def test_the_error_is_calibrated_for_imbalanced_classes(rng):
    classes = rng.permutation(np.repeat([0, 1, 2], [370, 15, 15]))
    W = (
        rng.random((400, 400))
        < np.equal.outer(classes, classes) * 5 / np.bincount(classes)[classes] + 0.002
    )
    found = classify(W, hide(classes, np.arange(400) >= 150))
    assert found.error == pytest.approx(np.mean((found.labels != classes)[150:]), abs=0.025)


def test_random_labels_give_chance_error(rng):
    found = [
        classify(networks.peer_to_peer(300, 8, seed), dict(enumerate(rng.permutation(80) % 2)))
        for seed in range(4)
    ]
    assert np.mean([result.error for result in found]) > 0.45
    assert np.mean([result.kernel_weights["noise"] for result in found]) > 0.95


def test_held_out_errors_are_not_optimistic(rng):
    """Nothing predicts noise better than its mean does."""
    ratios = []
    for seed in range(12):
        noise = rng.normal(size=20)
        found = regress(networks.peer_to_peer(60, 6, seed), dict(enumerate(noise)))
        ratios.append(found.error / noise.std(ddof=1))
    assert np.mean(ratios) > 1


def test_one_fisher_scoring_step_approximates_nested_loo(rng):
    roots = rng.normal(size=(3, 40, 6))
    blocks, values = roots @ roots.transpose(0, 2, 1) / 6, rng.normal(size=(40, 1))
    values += roots[0] @ rng.normal(size=(6, 1)) / 3
    weights, noise = marginal_likelihood.fit_kernel_weights(blocks, values)

    def left_out(weights, noise):
        return marginal_likelihood.leave_one_out(np.tensordot(weights, blocks, 1), noise, values)[1]

    refitted = np.empty((40, 1))
    for row in range(40):
        rest = np.arange(40) != row
        fit = marginal_likelihood.fit_kernel_weights(blocks[:, rest][..., rest], values[rest])
        refitted[row] = left_out(*fit)[row]
    stepped = marginal_likelihood.approximate_nested_loo(blocks, weights, noise, values)
    assert rms(stepped - refitted) < 0.5 * rms(left_out(weights, noise) - refitted)


def test_one_example_of_each_class_cannot_be_checked():
    with pytest.warns(ug.AccuracyWarning, match="4 classes have only one"):
        classify(ug.directed_path(20), dict(zip(range(0, 20, 6), "abcd", strict=True)))


@pytest.mark.parametrize("share", [0.04, 0.5])
def test_kernel_weights_are_shares_of_the_variance(share, rng):
    places, features = rng.random((200, 2)), rng.normal(size=(200, 3))
    smooth = np.sin(5 * places[:, 0]) + places[:, 1]
    values = np.sqrt(0.9 - share) * smooth / smooth.std() + np.sqrt(share) * features[:, 0]
    values += np.sqrt(0.1) * rng.normal(size=200)
    weights = regress(
        ug.knn_graph(places), hide(values, np.arange(200) >= 150), features
    ).kernel_weights
    assert weights["features"] == pytest.approx(share, abs=0.1)
    assert weights["noise"] == pytest.approx(0.13, abs=0.06)
