"""Measure the paper's tables under the protocol that its text describes."""

from __future__ import annotations

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._linalg.operator import CLASSICAL
from .._utils.alerts import DataWarning
from .._utils.typing import Array
from ..graphs import DirectedGraph
from ..tuning import tune
from ._cases import PAPER_DATASETS, paper_case
from ._printed_protocol import PrintedTask
from ._scores import BANDWIDTH, NOISE_LEVELS, AngleSweep, Row, bae, snr, summarize


@dataclass(frozen=True)
class Task:
    """One graph and one transform: the unit of work whose results are cached on disk."""

    dataset: str
    epsilon: float | None
    n_neighbors: int
    method: str
    n_draws: int
    n_angles: int
    seed: int

    def problem(self) -> tuple[DirectedGraph, Array, Array]:
        """Return the graph, the clean column, and noisy columns: every draw at every level."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # epsilon=1 leaves SST without edges
            G, clean = paper_case(self.dataset, n_neighbors=self.n_neighbors, epsilon=self.epsilon)
        rng = np.random.default_rng([self.seed, PAPER_DATASETS.index(self.dataset)])
        noise, clean = rng.standard_normal((self.n_draws, G.N)).T, clean.reshape(-1, 1)
        return G, clean, np.hstack([clean + level * noise for level in NOISE_LEVELS])

    def row(self, table: str, operator: str, metric: str, values: Array, **more: Any) -> Row:
        return {
            "protocol": "described",
            "table": table,
            "dataset": self.dataset,
            "epsilon": "default" if self.epsilon is None else f"{self.epsilon:g}",
            "n_neighbors": self.n_neighbors,
            "method": self.method,
            "operator": operator,
            "metric": metric,
            **summarize(values),
            **more,
        }


def measure_tables(task: Task) -> list[Row]:
    """Return one task's rows of Tables I, III and IV."""
    G, clean, noisy = task.problem()
    sweep = AngleSweep(G, task.method, clean, noisy)
    sweep.run(task.n_angles, group_size=1)
    losses, scores = sweep.losses(), sweep.scores()

    def rows(table: str, metric: str, columns: Array, **more: Any) -> list[Row]:
        picks = {"ugrm": losses[metric][:, columns].argmin(axis=0)}
        if metric != "energy":
            picks["ugrm_sure"] = losses["sure"][:, columns].argmin(axis=0)
        picks |= {name: np.full(len(columns), trial) for trial, name in enumerate(CLASSICAL)}
        return [
            task.row(
                table,
                name,
                metric,
                scores[metric][trials, columns],
                **more,
                **sweep.describe(trials),
            )
            for name, trials in picks.items()
        ]

    found = rows("I", "energy", np.array([0])) if task.n_neighbors == 5 else []
    table = "III" if task.method == "joint" else "IV"
    by_level = np.arange(noisy.shape[1]).reshape(len(NOISE_LEVELS), task.n_draws)
    for level, columns in zip(NOISE_LEVELS, by_level, strict=True):
        inputs = {
            "snr": snr(noisy, clean)[columns],
            "bae": bae(noisy, clean)[columns],
        }
        found.append(task.row(table, "input", "isnr", inputs["snr"], noise=level))
        for metric, sign in (("snr", 1), ("bae", -1)):
            for row in rows(table, metric, columns, noise=level):
                found.append(
                    row
                    | {"worse_than_input": bool(sign * (row["mean"] - inputs[metric].mean()) < 0)}
                )
    return found


def measure_times(task: Task | PrintedTask) -> list[Row]:
    """Return one task's rows of Table II: the paper's search, and ours."""
    G, clean, noisy = task.problem()
    options: Row = {
        "clean": clean[:, 0],
        "method": task.method,
        "rng": task.seed,
        "progress": False,
    }
    tune(G, noisy[:, 0], BANDWIDTH, max_evals=5, **options)  # imports hyperopt before timing
    found = []
    for search in ("square", "angle"):
        start = time.perf_counter()
        tune(G, noisy[:, 0], BANDWIDTH, search=search, **options)
        found.append(task.row("II", search, "seconds", np.array([time.perf_counter() - start])))
    return found
