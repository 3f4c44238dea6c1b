"""Ablate `denoise`'s estimators: print the loss of SNR, in dB, when each is left out.

The estimators are fitted once, and only their combination is refitted. `shapes.py` does the same
for the imputation models.
"""

import warnings
from collections import defaultdict
from unittest import mock

import gap_cases
import numpy as np
from network_cases import citations
from quality import OTHER_CASES, PAPER_CASES
from tables import header, row

import ugrm_pygsp as ug
from ugrm_pygsp.experiments import paper_case
from ugrm_pygsp.restoring._denoising import shrinkage
from ugrm_pygsp.restoring._denoising.domain import Domain


def cases():
    rng = np.random.default_rng(7)
    for name, n_stations, n_steps in PAPER_CASES[3:] + OTHER_CASES:
        yield name, *paper_case(name, n_stations, n_steps), rng
    case = gap_cases.transport(is_river=True, has_gaps=False, seed=7)[0]
    yield "river", gap_cases.over_time(case.W, 200), case.truth / case.truth.std() / 3, rng
    metro = ug.datasets.load("hangzhou")
    yield (
        "hangzhou",
        gap_cases.over_time(metro.adjacency[:20, :20], 1080),
        metro.values[:20, :1080] / 1000,
        rng,
    )
    W, topics = citations(3000)
    yield "citations", ug.DirectedGraph(W), topics / 3, rng


def loss(errors, without):
    return 10 * np.log10(np.sum(without**2) / np.sum(errors**2))


def estimators(G, clean, rng):
    noisy = clean + rng.normal(scale=0.1, size=G.shape)
    with mock.patch.object(shrinkage, "_aggregate", wraps=shrinkage._aggregate) as aggregate:
        ug.denoise(G, noisy, 0.1, outliers="trust")
    # The tests of rescaled stations also combine estimates, so find the call for the final data.
    standard = (noisy - noisy.mean()).ravel() / 0.1
    calls = [c.args for c in aggregate.call_args_list if c.args[0].size == standard.size]
    data, candidates = min(calls[::-1], key=lambda call: abs(call[0].ravel() - standard).max())
    target = data + (clean - noisy).reshape(data.shape) / 0.1
    errors = shrinkage._aggregate(data, candidates)[0].values - target
    for name in dict(candidates):
        rest = [pair for pair in candidates if pair[0] != name]
        yield name, loss(errors, shrinkage._aggregate(data, rest)[0].values - target)


def keep_order(domain, data):
    return [np.arange(size) for size in data.shape[:-1]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    losses = defaultdict(list)
    for case, *problem in cases():
        # The estimates are captured inside `denoise`, so it must not reorder the vertices.
        with mock.patch.object(Domain, "canonical_order", keep_order):
            for name, lost in estimators(*problem):
                losses[name].append((lost, case))
    header("Estimator", "Mean loss", "Largest loss", "Data set of the largest")
    for name, found in losses.items():
        mean = np.mean([lost for lost, _ in found])
        row(f"`{name}`", f"{mean:.2f}", f"{max(found)[0]:.2f}", max(found)[1])
