"""What each estimator and predictor earns: the dB that are lost when it alone is left out.

The candidates are fitted once, and only their mixture is made again.
"""

import copy
import warnings
from collections import defaultdict
from unittest import mock

import gap_cases
import numpy as np
from network_cases import citations
from quality import OTHER_CASES, PAPER_CASES
from tables import header, row

import ugrm_pygsp as ug
from ugrm_pygsp._denoising.domain import Domain
from ugrm_pygsp._denoising.gaps import filling
from ugrm_pygsp._denoising.noise import shrinkage
from ugrm_pygsp.experiments import paper_case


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
    with mock.patch.object(shrinkage, "_mix", wraps=shrinkage._mix) as mix:
        ug.denoise(G, noisy, 0.1)
    data, named = mix.call_args.args
    target = (clean - noisy.mean()).reshape(data.shape) / 0.1
    errors = shrinkage._mix(data, named)[0].values - target
    for name in dict(named):
        rest = [pair for pair in named if pair[0] != name]
        yield name, loss(errors, shrinkage._mix(data, rest)[0].values - target)


def predictors(G, clean, rng):
    for sigma in (0, 0.1):
        readings = np.where(
            rng.random(G.shape) < 0.3, np.nan, clean + rng.normal(scale=sigma, size=G.shape)
        )
        with mock.patch.object(filling, "_combine", wraps=filling._combine) as combine:
            ug.fill_gaps(G, readings)
        names, runs, truths, final, wanted, result = combine.call_args.args
        offset = np.nanmean(readings)
        target = (clean - offset).reshape(wanted.shape)[wanted] / np.nanmax(abs(readings - offset))
        errors = result.mean.reshape(wanted.shape)[wanted] - target
        for name in names:
            kept, other = np.array(names) != name, copy.copy(result)
            other.mean, other.std = np.zeros((2, *wanted.shape))
            *tests, last = (
                run._replace(predictions=run.predictions[kept]) for run in (*runs, final)
            )
            filling._combine([n for n in names if n != name], tests, truths, last, wanted, other)
            yield name, loss(errors, other.mean[wanted] - target)


def keep_order(domain, data):
    return [np.arange(size) for size in data.shape[:-1]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for measure in (estimators, predictors):
        losses = defaultdict(list)
        for case, *problem in cases():
            # The mixtures are read from inside, so the data must reach them as it is.
            with (
                mock.patch.object(Domain, "canonical_order", keep_order),
                mock.patch("ugrm_pygsp._denoising.faults.stations._LEAST_STATIONS", np.inf),
                mock.patch(
                    "ugrm_pygsp._denoising.pipeline.find_outliers",
                    lambda _, y: np.zeros(y.shape, bool),
                ),
            ):
                for name, lost in measure(*problem):
                    losses[name].append((lost, case))
        header(measure.__name__.capitalize(), "Mean loss", "Largest", "On")
        for name, found in losses.items():
            row(
                f"`{name}`",
                f"{np.mean([lost for lost, _ in found]):.2f}",
                f"{max(found)[0]:.2f}",
                max(found)[1],
            )
