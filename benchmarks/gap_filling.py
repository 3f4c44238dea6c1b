"""Measure gap filling: errors, interval coverage, cost, and the effect of edge directions."""

import argparse
import tracemalloc
import warnings

import gap_cases
import numpy as np
from gap_cases import REAL, over_time
from scipy import sparse
from tables import header, row, timed

import ugrm_pygsp as ug
from ugrm_pygsp.metrics import snr

FORMS = {
    "given": lambda W: W,
    "reversed": lambda W: W.T,
    "symmetrised": lambda W: W + W.T,
    "edgeless": lambda W: sparse.csr_array(W.shape),
}


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def score(name, case, filled):
    """MAPE / RMSE for Hangzhou and MAE for the others, as the literature has it."""
    errors, truth = (filled - case.truth)[case.scored], case.truth[case.scored]
    if name.startswith("Hangzhou"):
        return f"{100 * np.mean(abs(errors) / truth):.1f} / {rms(errors):.1f}"
    return f"{abs(errors).mean():.2f}"


def coverage(result, truth, scored):
    low, high = result.interval(0.9)
    return np.mean(((low <= truth) & (truth <= high))[scored])


def fill(case, form="given"):
    return ug.fill_gaps(over_time(FORMS[form](case.W), case.truth.shape[1]), case.readings)


def baselines():
    header(
        "Case",
        "Linear",
        "`IterativeImputer`",
        "Kalman EM",
        "`fill_gaps`",
        "Seconds",
        "Time / Kalman's",
        "90% coverage",
    )
    for name, make in REAL.items():
        case = make()
        ours, seconds = timed(fill, case)
        kalman, theirs = timed(gap_cases.kalman_em, case.readings)
        others = (
            impute(case.readings) for impute in (gap_cases.linear, gap_cases.iterative_imputer)
        )
        scores = (score(name, case, filled) for filled in (*others, kalman, ours.signal))
        row(
            name,
            *scores,
            f"{seconds:.0f}",
            f"{seconds / theirs:.2f}",
            f"{coverage(ours, case.truth, case.scored):.0%}",
        )


def direction():
    header("Case", *(form.capitalize() for form in FORMS))
    for name, make in REAL.items():
        case = make()
        row(name, *(score(name, case, fill(case, form).signal) for form in FORMS))


def transport(n_seeds=3):
    header("Signal", "True model", *(form.capitalize() for form in FORMS))
    for has_gaps in (True, False):
        for is_river in (True, False):
            scores = []
            for seed in range(n_seeds):
                case, best = gap_cases.transport(is_river, has_gaps, seed)
                graphs = (over_time(form(case.W), 200) for form in FORMS.values())
                estimates = [best, *(ug.denoise(G, case.readings).signal for G in graphs)]
                scores.append([snr(x[case.scored], case.truth[case.scored]) for x in estimates])
            name = f"{'River' if is_river else 'Roads'}, {'gaps' if has_gaps else 'noise'}"
            row(name, *(f"{value:.2f}" for value in np.mean(scores, axis=0)))


def gap_mask(kind, shape, rng):
    hidden, (n, n_steps) = np.zeros(shape, bool), shape
    starts = rng.integers(10, n_steps - 24, size=5)
    if kind == "Scattered":
        hidden = rng.random(shape) < 0.1
    elif kind == "Outages":
        for station, start in zip(rng.permutation(n), starts, strict=False):
            hidden[station, start : start + 24] = True
    elif kind == "Unobserved stations":
        hidden[rng.permutation(n)[:4]] = True
    else:
        hidden[:, slice(starts[0], starts[0] + 12) if kind == "Blackout" else slice(-8, None)] = (
            True
        )
    return hidden


def intervals(n_windows=6):
    """Coverage, and `fill_error` / the true RMS error, pooled over windows of each record."""
    names = ("molene", "sst", "metr_la")
    header("Gaps", *names)
    for kind in ("Scattered", "Outages", "Blackout", "Forecast", "Unobserved stations"):
        cells = []
        for data in map(ug.datasets.load, names):
            W = (
                data.adjacency[:40, :40]
                if data.coords is None
                else ug.knn_graph(data.coords[:40]).W
            )
            found = []
            for window, start in enumerate(
                np.linspace(0, data.values.shape[1] - 168, n_windows, dtype=int)
            ):
                truth = data.values[:40, start : start + 168]
                hidden = gap_mask(kind, truth.shape, np.random.default_rng(50 + window))
                result = ug.fill_gaps(over_time(W, 168), np.where(hidden, np.nan, truth))
                found.append(
                    [
                        coverage(result, truth, hidden),
                        result.fill_error,
                        rms((result.signal - truth)[hidden]),
                    ]
                )
            covered, estimated, true = np.transpose(found)
            cells.append(f"{covered.mean():.0%}, {rms(estimated) / rms(true):.2f}")
        row(kind, *cells)


def traced(function, *arguments):
    """Return seconds, from a run of its own, and the peak of allocated bytes."""
    seconds = timed(function, *arguments)[1]
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def cost():
    header("Job", "Cost", "Baseline", "Time ratio", "Memory ratio")
    case, costs = gap_cases.aqi36(), []
    for n_steps in (2000, 20011):  # the second is a prime
        readings = np.tile(case.readings, 3)[:, :n_steps]
        costs.append(traced(ug.fill_gaps, over_time(case.W, n_steps), readings))
    (seconds, peak), ratios = costs[1], costs[1] / costs[0]
    row(
        "`fill_gaps`, 36 x 20,011",
        f"{seconds:.0f} s, {peak / 1e9:.2f} GB",
        "36 x 2000",
        *(f"{r:.1f}" for r in ratios),
    )

    data, rng = ug.datasets.load("covid"), np.random.default_rng(0)
    G, clean = over_time(ug.knn_graph(data.coords).W, 302), data.values / data.values.max()
    noisy = clean + rng.normal(scale=0.01, size=G.shape)
    whole = timed(ug.denoise, G, noisy)[1]
    seconds = timed(ug.denoise, G, np.where(rng.random(G.shape) < 0.2, np.nan, noisy))[1]
    row(
        "`denoise`, 3232 x 302, 20% missing",
        f"{seconds:.0f} s",
        "No gaps",
        f"{seconds / whole:.1f}",
        "",
    )


def outliers():
    """Spikes of several sizes in a week of Molene; dead sensors; and marks on undamaged records."""
    data, rng = ug.datasets.load("molene"), np.random.default_rng(0)
    G, truth = over_time(ug.knn_graph(data.coords).W, 168), data.values[:, :168]
    readings = np.where(rng.random(G.shape) < 0.1, np.nan, truth)
    undamaged = ug.denoise(G, readings).signal
    header("Spikes, in kelvin", "Found", "False positives", "RMSE of the other entries")
    for size in (3, 6, 15, 5000):
        is_spike = (rng.random(G.shape) < 0.03) & ~np.isnan(readings)
        spikes = is_spike * rng.choice([-size, size], G.shape) * rng.uniform(1, 2, G.shape)
        result = ug.denoise(G, readings + spikes)
        change = rms((result.signal - truth)[~is_spike]) / rms((undamaged - truth)[~is_spike]) - 1
        row(
            f"{size} to {2 * size}",
            f"{result.outliers[is_spike].mean():.0%}",
            result.outliers[~is_spike].sum(),
            f"{change:+.0%}",
        )

    header("Record", "Dead sensors' zeros marked", "Other readings newly marked")
    for name in ("aqi36", "hangzhou", "metr_la"):
        data, draws = ug.datasets.load(name), np.random.default_rng(0)
        W = data.adjacency if data.coords is None else ug.knn_graph(data.coords).W
        (n, n_steps), dead = data.values.shape, np.zeros(data.values.shape, bool)
        for station in draws.choice(n, n // 4, replace=False):
            dead[station, draws.integers(n_steps - 24) + np.arange(24)] = True
        before, after = (
            ug.find_outliers(over_time(W, n_steps), x)
            for x in (data.values, np.where(dead, 0, data.values))
        )
        row(name, f"{after[dead].mean():.0%}", (after & ~before & ~dead).sum())

    header("Record", "Readings", "Marked")
    wet = (truth - np.quantile(truth, 0.75)).clip(min=0) * rng.gamma(4, 0.25, G.shape)
    row("Simulated rain", wet.size, ug.find_outliers(G, wet).sum())
    for name in ug.datasets.NAMES[1:7]:
        data = ug.datasets.load(name)
        W = data.mobility[0] if data.coords is None else ug.knn_graph(data.coords).W
        marks = ug.find_outliers(over_time(W, data.values.shape[1]), data.values)
        row(name, f"{np.isfinite(data.values).sum():,}", marks.sum())


PARTS = {
    part.__name__: part for part in (baselines, direction, transport, intervals, cost, outliers)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore")
    for part in parser.parse_args().part:
        PARTS[part]()
