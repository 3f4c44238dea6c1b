"""Measure `GapFiller`: out of sample, forecasts, totals, and arrays larger than memory."""

import argparse
import resource
import subprocess
import sys
import warnings

import gap_cases
import numpy as np
import pandas as pd
from tables import header, row, timed

import ugrm_pygsp as ug


def out_of_sample():
    """Fit to eight months of AQI-36, and fill the other four."""
    case, times = gap_cases.aqi36(), pd.DatetimeIndex(ug.datasets.load("aqi36").times)
    table, is_test = pd.DataFrame(case.readings.T, times), times.month % 3 == 0
    filler, fitting = timed(ug.GapFiller(ug.DirectedGraph(case.W)).fit, table[~is_test])
    result, filling = timed(filler.fill, table[is_test])
    truth, scored = case.truth.T[is_test], case.scored.T[is_test]
    low, high = (end.to_numpy() for end in result.interval(0.9))
    days = np.mean(
        [timed(filler.transform, table[is_test][t : t + 48])[1] for t in range(0, 672, 48)]
    )
    header("MAE", "90% coverage", "Fit", "Four months", "Two days / fit")
    row(
        f"{abs(result.signal.to_numpy() - truth)[scored].mean():.2f}",
        f"{((low <= truth) & (truth <= high))[scored].mean():.0%}",
        f"{fitting:.0f} s",
        f"{filling:.1f} s",
        f"1/{fitting / days:.0f}",
    )


def ridge_forecasts(table, n_history, origins, day, horizon):
    """Forecasts by two ridge regressions on the last day: of all stations, and of each alone."""
    from sklearn.linear_model import RidgeCV

    mean, scale = table[:n_history].mean(0), table[:n_history].std(0)
    windows = np.lib.stride_tricks.sliding_window_view(
        (table - mean) / scale, day + horizon, axis=0
    )
    train, test = windows[: n_history - day - horizon + 1], windows[origins - day]

    def forecast(stations):
        past, future, now = (
            x.reshape(len(x), -1)
            for x in (train[:, stations, :day], train[:, stations, day:], test[:, stations, :day])
        )
        return RidgeCV(np.geomspace(0.01, 1e4, 7)).fit(past, future).predict(now)

    every = range(table.shape[1])
    found = (forecast(list(every)), np.hstack([forecast([station]) for station in every]))
    return [x.reshape(len(origins), -1, horizon).swapaxes(1, 2) * scale + mean for x in found]


def forecast_scores(table, day=24, horizon=12):
    n_history = int(0.7 * len(table))
    origins = np.linspace(n_history, len(table) - horizon, 40, dtype=int)
    filler = ug.GapFiller().fit(table[:n_history])
    results, seconds = timed(
        lambda: [filler.forecast(table[max(0, t - 7 * day) : t], horizon) for t in origins]
    )
    truth = np.array([table[t : t + horizon] for t in origins])
    low, high = np.swapaxes([result.interval(0.9) for result in results], 0, 1)
    ours = np.abs([result.signal for result in results] - truth).mean()
    ridge = min(
        abs(x - truth).mean()
        for x in ridge_forecasts(np.asarray(table), n_history, origins, day, horizon)
    )
    return (
        f"{ours / ridge:.2f}",
        f"{((low <= truth) & (truth <= high)).mean():.0%}",
        f"{1000 * seconds / 40:.0f}",
    )


def forecasts():
    header("Record", "MAE / ridge's MAE", "90% coverage", "Milliseconds")
    aqi = gap_cases.linear(ug.datasets.load("aqi36").values)
    speeds = ug.datasets.load("metr_la").values[:40].reshape(40, -1, 6).mean(axis=2)
    metro = ug.datasets.load("hangzhou").values[:40].reshape(40, -1, 6).sum(axis=2)
    for name, values, day in (
        ("molene", ug.datasets.load("molene").values, 24),
        ("aqi36, ten weeks", aqi[:, :1680], 24),
        ("hangzhou, hourly", metro, 18),
        ("metr_la, half-hourly", speeds, 48),
    ):
        times = pd.date_range("2024", periods=values.shape[1], freq="h")
        row(name, *forecast_scores(pd.DataFrame(values.T, times), day))


def totals(n_masks=40):
    """The ratio of the imputed sum to the true sum, pooled over masks, and its standard error."""
    rng, coords = np.random.default_rng(0), ug.datasets.load("molene").coords[:10]
    pm25 = gap_cases.linear(ug.datasets.load("aqi36").values[:10, 3000:3600])
    rain = (pm25 - np.quantile(pm25, 0.85)).clip(min=0) * rng.gamma(1, 0.1, pm25.shape)
    G = gap_cases.over_time(ug.knn_graph(coords).W, 600)
    header("Record", '`point="median"`', '`point="mean"`')
    for name, truth in (("Simulated showers", rain), ("aqi36", pm25)):
        cells = []
        for point in ("median", "mean"):
            sums = []
            for seed in range(n_masks):
                hidden = np.repeat(np.random.default_rng(seed).random((10, 50)) < 0.25, 12, axis=1)
                filled = ug.fill_gaps(G, np.where(hidden, np.nan, truth), point=point).signal
                sums.append([filled[hidden].sum(), truth[hidden].sum()])
            ours, true = np.transpose(sums)
            ratio = ours.sum() / true.sum()
            cells.append(
                f"{ratio:.2f} ± {np.std(ours - ratio * true) / true.mean() / n_masks**0.5:.2f}"
            )
        row(name, *cells)


def simulated_chunk(block_id, length=10_000):
    from scipy.signal import lfilter

    rng = np.random.default_rng(block_id[0])
    innovations = rng.normal(size=(length, 3)) @ np.random.default_rng(0).random((3, 100))
    values = lfilter([1], [1, -0.95], innovations + 0.5 * rng.normal(size=(length, 100)), axis=0)
    return np.where(rng.random(values.shape) < 0.05, np.nan, values)


def archive(n_steps):
    """Print the seconds and the peak memory, on one core, for a record made chunk by chunk."""
    import dask.array as da

    filler = ug.GapFiller().fit(simulated_chunk([0], 1000))
    rows = da.map_blocks(
        simulated_chunk, chunks=((10_000,) * (n_steps // 10_000), (100,)), dtype=float
    )
    seconds = timed(filler.transform(rows).sum().compute, scheduler="synchronous")[1]
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


def archives():
    header("Steps", "Seconds", "Peak GB", "Time ratio", "Memory ratio")
    costs = []
    for n_steps in (100_000, 1_000_000):
        command = [sys.executable, __file__, "--archive", str(n_steps)]
        costs.append(np.array(subprocess.check_output(command).split(), float))
        row(
            f"{n_steps:,}",
            f"{costs[-1][0]:.0f}",
            f"{costs[-1][1]:.2f}",
            *(costs[-1] / costs[0]).round(1),
        )


PARTS = {part.__name__: part for part in (out_of_sample, forecasts, totals, archives)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--archive", type=int, help="measure one archive of so many steps")
    warnings.simplefilter("ignore")
    arguments = parser.parse_args()
    if arguments.archive:
        archive(arguments.archive)
    else:
        for part in arguments.part:
            PARTS[part]()
