"""`fill_gaps` under six shapes of gap, beside the best of four simple peers in each cell."""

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
SHAPES = "Scattered", "Outages", "Blackouts", "Retired", "Finer grid", "Silent"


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
        case "Silent":
            hidden = quarter
    return np.broadcast_to(hidden, shape)


def neighbours(readings, W):
    """The mean of a station's neighbours at that step, at the station's own level."""
    levels = np.nanmean(readings, axis=1, keepdims=True)
    links, lines = W + W.T + 1e-9 * np.ones(W.shape), gap_cases.linear(readings)
    links = links[:, heard := ~np.isnan(levels[:, 0])]
    links /= links.sum(axis=1, keepdims=True)
    levels = np.where(np.isnan(levels), links @ levels[heard], levels)
    return levels + links @ (lines - levels)[heard]


def peers(readings, W):
    yield neighbours(readings, W)
    if not np.isnan(readings).all(axis=1).any():
        yield gap_cases.linear(readings)
        yield gap_cases.iterative_imputer(readings)
        yield gap_cases.kalman_em(readings)


def cell(W, truth, hidden):
    """Return the ratios of MAE and RMSE, the coverage and the claimed error; and the weights."""
    readings, scored = np.where(hidden, np.nan, truth), hidden & ~np.isnan(truth)
    result = ug.fill_gaps(gap_cases.over_time(W, truth.shape[1]), readings)
    misses = [(filled - truth)[scored] for filled in (result.signal, *peers(readings, W))]
    ours, *others = np.array([(abs(miss).mean(), rms(miss)) for miss in misses])
    ratios = ours / np.nanmin(others, axis=0)
    scores = *ratios, coverage(result, truth, scored), result.fill_error / ours[1]
    return scores, result.fill_weights


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--masks", type=int, default=3, help="for each record and shape")
    arguments = parser.parse_args()
    rng, weights = np.random.default_rng(arguments.seed), Counter()
    warnings.simplefilter("ignore")
    records = [record(name) for name in RECORDS] * arguments.masks
    header("Gaps", "MAE, mean", "MAE, worst", "RMSE, worst", "Cover", "`fill_error` over the truth")
    for kind in SHAPES:
        cells = [cell(W, truth, gaps(kind, truth.shape, rng)) for W, truth in records]
        mae, rmse, cover, claim = np.transpose([scores for scores, _ in cells])
        for _, own in cells:
            weights.update(own)
        row(
            kind,
            *(f"{x:.2f}" for x in (np.exp(np.log(mae).mean()), mae.max(), rmse.max())),
            f"{cover.min():.0%} to {cover.max():.0%}",
            f"{claim.min():.2f} to {claim.max():.2f}",
        )
    header("Model", "Share of the fills")
    for name, weight in weights.most_common():
        row(name, f"{weight / weights.total():.1%}")
