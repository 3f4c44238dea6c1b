"""The gap-filling benchmarks' data and masks, and the baseline methods."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import ugrm_pygsp as ug


class Case(NamedTuple):
    """A graph of stations, and arrays of stations x steps. `scored` marks the test entries."""

    W: object
    truth: np.ndarray
    readings: np.ndarray
    scored: np.ndarray


def over_time(W, n_steps):
    return ug.cartesian_product(ug.DirectedGraph(W), ug.directed_path(n_steps))


def aqi36():
    """The literature's test set: the removed readings of March, June, September and December."""
    data = ug.datasets.load("aqi36")
    removed = np.isnan(data.readings) & ~np.isnan(data.values)
    W = ug.knn_graph(data.coords, metric="haversine").W
    return Case(
        W, data.values, data.readings, removed & (pd.DatetimeIndex(data.times).month % 3 == 0)
    )


def hangzhou(whole_days):
    """30% missing, by the seed and the order of draws of the transdim notebooks."""
    data, generator = ug.datasets.load("hangzhou"), np.random.RandomState(1000)
    if whole_days:
        draws = np.repeat(generator.rand(80, 25), 108, axis=1)
    else:
        draws = generator.rand(80, 108, 25).swapaxes(1, 2).reshape(80, -1)
    is_zero, hidden = data.values == 0, draws <= 0.3
    return Case(
        data.adjacency,
        data.values,
        np.where(hidden | is_zero, np.nan, data.values),
        hidden & ~is_zero,
    )


def metr_la():
    """5% at random, and outages of one to four hours."""
    data, rng = ug.datasets.load("metr_la"), np.random.default_rng(0)
    hidden = rng.random(data.values.shape) < 0.05
    for station, start in zip(*np.nonzero(rng.random(hidden.shape) < 0.0015), strict=True):
        hidden[station, start : start + rng.integers(12, 49)] = True
    return Case(data.adjacency, data.values, np.where(hidden, np.nan, data.values), hidden)


REAL = {
    "AQI-36": aqi36,
    "Hangzhou, at random": lambda: hangzhou(whole_days=False),
    "Hangzhou, whole days": lambda: hangzhou(whole_days=True),
    "METR-LA week": metr_la,
}


def transport(is_river, has_gaps, seed, n=60, n_steps=200):
    """Simulate x[t] = F x[t - 1] + e[t] on a graph. Also return the true model's posterior mean."""
    rng, W = np.random.default_rng(seed), np.zeros((n, n))
    if is_river:
        W[range(n - 1), np.minimum(np.arange(n - 1) + rng.integers(1, 3, n - 1), n - 1)] = 1
    else:
        W[range(n), np.roll(range(n), -1)] = 1
        W[tuple(rng.permutation(n)[:16].reshape(2, 8))] = 1
    F = 0.98 * (0.2 * np.eye(n) + 0.8 * (W / W.sum(axis=0).clip(min=1)).T)
    first = linalg.cholesky(linalg.solve_discrete_lyapunov(F, np.eye(n)), lower=True)
    # This matrix maps the whole record to its independent, standard normal innovations.
    whitening = sparse.block_diag([np.linalg.inv(first), sparse.eye_array(n * (n_steps - 1))])
    whitening = sparse.csc_array(
        whitening - sparse.kron(sparse.eye_array(n_steps, k=-1), sparse.csr_array(F))
    )
    truth = spsolve(whitening, rng.normal(size=n * n_steps)).reshape(n_steps, n).T

    hidden = np.zeros(truth.shape, bool)
    if has_gaps:
        hidden[rng.permutation(n)[: n // 10]] = True
        for station, start in zip(*np.nonzero(rng.random(truth.shape) < 0.01), strict=True):
            hidden[station, start : start + 20] = True
    sigma = (0.1 if has_gaps else 0.7) * truth.std()
    noisy = truth + rng.normal(scale=sigma, size=truth.shape)
    precision = ~hidden.T.ravel() / sigma**2
    best = spsolve(
        sparse.csc_array(whitening.T @ whitening + sparse.diags_array(precision)),
        precision * noisy.T.ravel(),
    )
    case = Case(W, truth, np.where(hidden, np.nan, noisy), hidden if has_gaps else ~hidden)
    return case, best.reshape(n_steps, n).T


def linear(readings):
    return pd.DataFrame(readings).interpolate(axis=1, limit_direction="both").to_numpy()


def iterative_imputer(readings):
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    return IterativeImputer(max_iter=5, random_state=0).fit_transform(readings.T).T


def kalman_em(readings, n_rounds=8):
    """Shumway and Stoffer's EM for a first-order model with a state for each station; no graph."""
    levels, scales = np.nanmean(readings, 1, keepdims=True), np.nanstd(readings, 1, keepdims=True)
    y = ((readings - levels) / scales).T
    (n_steps, n), observed = y.shape, ~np.isnan(y)
    F, Q, noise = 0.9 * np.eye(n), 0.1 * np.eye(n), np.full(n, 0.05)
    for _ in range(n_rounds):
        means, covariances = np.zeros((n_steps, n)), np.zeros((n_steps, n, n))
        mean, covariance = np.zeros(n), np.eye(n)
        for t, rows in enumerate(observed):
            gain = np.linalg.solve(
                covariance[rows][:, rows] + np.diag(noise[rows]), covariance[rows]
            ).T
            means[t] = mean + gain @ (y[t] - mean)[rows]
            covariances[t] = covariance - gain @ covariance[rows]
            mean, covariance = F @ means[t], F @ covariances[t] @ F.T + Q
        lagged = np.zeros((n, n))
        for t in range(n_steps - 2, -1, -1):
            ahead = F @ covariances[t] @ F.T + Q
            gain = np.linalg.solve(ahead, F @ covariances[t]).T
            means[t] += gain @ (means[t + 1] - F @ means[t])
            covariances[t] += gain @ (covariances[t + 1] - ahead) @ gain.T
            lagged += covariances[t + 1] @ gain.T
        before, after = (
            means[s].T @ means[s] + covariances[s].sum(0) for s in (np.s_[:-1], np.s_[1:])
        )
        lagged += means[1:].T @ means[:-1]
        F = np.linalg.solve(before, lagged.T).T
        Q = (after - F @ lagged.T) / (n_steps - 1)
        Q = (Q + Q.T) / 2
        noise = np.nanmean((y - means) ** 2 + np.einsum("tii->ti", covariances), axis=0)
    return levels + scales * means.T
