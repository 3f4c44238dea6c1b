"""Compare `fill_gaps` with the best of four baselines, on six patterns of missing data."""

import argparse
import warnings
from collections import Counter

import gap_cases
import numpy as np
from gap_filling import coverage, rms
from scipy import sparse
from tables import header, row

import ugrm_pygsp as ug

#: The most stations and steps that are taken of each data set.
RECORDS = {
    "sst": (30, 400),
    "pm25": (30, 300),
    "molene": (24, 744),
    "england_covid": (40, 61),
    "hangzhou": (20, 1080),
    "metr_la": (24, 1152),
}
SHAPES = "Scattered", "Outages", "Blackouts", "Retired", "Finer grid", "Unobserved"


def record(name):
    data, (n, n_steps) = ug.datasets.load(name), RECORDS[name]
    if data.coords is not None:
        W = ug.knn_graph(data.coords[:n]).W
    else:
        W = (data.mobility[0] if name == "england_covid" else data.adjacency)[:n, :n]
    return sparse.csr_array(W), data.values[:n, :n_steps]


def gaps(kind, shape, rng):
    (n, n_steps), steps = shape, np.arange(shape[1])
    quarter = (rng.permutation(n) < n / 4)[:, np.newaxis]
    blocks = steps // max(4, n_steps // 30)
    match kind:
        case "Scattered":
            hidden = rng.random(shape) < 0.45
        case "Outages":
            hidden = (rng.random(shape) < 0.25)[:, blocks]
        case "Blackouts":
            hidden = (rng.random(n_steps) < 0.15)[steps // max(2, n_steps // 120)]
        case "Retired":
            hidden = quarter & (steps >= 0.6 * n_steps)
        case "Finer grid":
            hidden = steps % 3 != rng.integers(3)
        case "Unobserved":
            hidden = quarter
    return np.broadcast_to(hidden, shape)


def neighbours(readings, W):
    """The mean of a station's neighbours at that step, shifted to the station's own mean."""
    means = np.nanmean(readings, axis=1, keepdims=True)
    weights, linear = W + W.T + 1e-9 * np.ones(W.shape), gap_cases.linear(readings)
    weights = weights[:, observed := ~np.isnan(means[:, 0])]
    weights /= weights.sum(axis=1, keepdims=True)
    means = np.where(np.isnan(means), weights @ means[observed], means)
    return means + weights @ (linear - means)[observed]


def baselines(readings, W):
    yield neighbours(readings, W)
    if not np.isnan(readings).all(axis=1).any():
        yield gap_cases.linear(readings)
        yield gap_cases.iterative_imputer(readings)
        yield gap_cases.kalman_em(readings)


def evaluate(W, truth, hidden):
    """Return the ratios of MAE and RMSE, the coverage and `fill_error` / RMSE; and the weights."""
    readings, scored = np.where(hidden, np.nan, truth), hidden & ~np.isnan(truth)
    result = ug.fill_gaps(gap_cases.over_time(W, truth.shape[1]), readings)
    errors = [(filled - truth)[scored] for filled in (result.signal, *baselines(readings, W))]
    ours, *others = np.array([(abs(error).mean(), rms(error)) for error in errors])
    ratios = ours / np.nanmin(others, axis=0)
    scores = *ratios, coverage(result, truth, scored), result.fill_error / ours[1]
    return scores, result.fill_weights


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--masks", type=int, default=3, help="for each record and pattern")
    arguments = parser.parse_args()
    rng, weights = np.random.default_rng(arguments.seed), Counter()
    warnings.simplefilter("ignore")
    records = [record(name) for name in RECORDS] * arguments.masks
    header("Gaps", "MAE, mean", "MAE, worst", "RMSE, worst", "90% coverage", "`fill_error` / RMSE")
    for kind in SHAPES:
        results = [evaluate(W, truth, gaps(kind, truth.shape, rng)) for W, truth in records]
        mae, rmse, cover, calibration = np.transpose([scores for scores, _ in results])
        for _, own in results:
            weights.update(own)
        row(
            kind,
            *(f"{x:.2f}" for x in (np.exp(np.log(mae).mean()), mae.max(), rmse.max())),
            f"{cover.min():.0%} to {cover.max():.0%}",
            f"{calibration.min():.2f} to {calibration.max():.2f}",
        )
    header("Model", "Mean weight")
    for name, weight in weights.most_common():
        row(name, f"{weight / weights.total():.1%}")
