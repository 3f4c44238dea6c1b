"""Measure the cells of the paper's tables."""

from __future__ import annotations

import time
import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._api.gate import describe
from .._api.tune import tune
from .._basis import measures
from .._graphs import DirectedGraph
from .._operator import CLASSICAL, Operator, Topology, parameters_at
from .._solvers import find_modes
from .._support.alerts import DataWarning
from .._support.norms import column_norms
from .._support.parallel import blas_threads
from .._support.typing import Array
from .._tuning import classical_and_scan_angles, split_promising
from ._cases import PAPER_DATASETS, paper_case

Row: TypeAlias = dict[str, Any]

BANDWIDTH = 40
NOISE_LEVELS = (0.1, 0.2, 0.3, 0.4)


@dataclass(frozen=True)
class Task:
    """One graph and one transform. Its results are what an interrupted run keeps."""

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
            "table": table,
            "dataset": self.dataset,
            "epsilon": "default" if self.epsilon is None else f"{self.epsilon:g}",
            "n_neighbors": self.n_neighbors,
            "method": self.method,
            "operator": operator,
            "metric": metric,
            "mean": float(np.mean(values)),
            "std": float(np.std(values, ddof=1)) if len(values) > 1 else None,
            **more,
        }


class _Sweep:
    """Every score of every noisy column, at each angle tried; one basis serves them all."""

    def __init__(self, topology: Topology, method: str, clean: Array, noisy: Array) -> None:
        self.topology, self.method, self.clean, self.noisy = topology, method, clean, noisy
        self.angles: list[float] = []
        self.cuts_tie: list[bool] = []
        self.losses: dict[str, list[Array]] = {"snr": [], "bae": [], "sure": [], "energy": []}

    def add(self, angles: list[float]) -> None:
        for angle in angles:
            operator = Operator.nonzero(self.topology, *parameters_at(angle))
            band = find_modes(operator, self.method, BANDWIDTH)
            estimates = band.project(self.noisy)
            self.angles.append(angle)
            self.cuts_tie.append(bool(band.tied[-1]))
            self.losses["snr"].append(-_snr(estimates, self.clean))
            self.losses["bae"].append(np.abs(estimates - self.clean).max(axis=0))
            self.losses["sure"].append(column_norms(estimates - self.noisy))
            self.losses["energy"].append(-measures.energy_ratio(band, self.clean))

    def polish(self) -> None:
        """Split the two intervals beside the best angle of each objective and column."""
        columns = np.hstack([np.array(losses) for losses in self.losses.values()]).T
        splits = [split_promising(np.array(self.angles), losses, 2) for losses in columns]
        self.add(np.unique(np.concatenate(splits)).tolist())


def measure_tables(task: Task) -> list[Row]:
    """Return one task's share of Tables I, III and IV."""
    G, clean, noisy = task.problem()
    sweep = _Sweep(describe(G)[0], task.method, clean, noisy)
    with blas_threads(1):
        sweep.add(classical_and_scan_angles(task.n_angles))
        for _ in range(4):
            sweep.polish()
    losses = {name: np.array(values) for name, values in sweep.losses.items()}
    scores = {"snr": -losses["snr"], "bae": losses["bae"], "energy": -100 * losses["energy"]}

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
                **_chosen(sweep, trials),
            )
            for name, trials in picks.items()
        ]

    found = rows("I", "energy", np.array([0])) if task.n_neighbors == 5 else []
    table = "III" if task.method == "joint" else "IV"
    by_level = np.arange(noisy.shape[1]).reshape(len(NOISE_LEVELS), task.n_draws)
    for level, columns in zip(NOISE_LEVELS, by_level, strict=True):
        inputs = {
            "snr": _snr(noisy, clean)[columns],
            "bae": np.abs(noisy - clean).max(axis=0)[columns],
        }
        found.append(task.row(table, "input", "isnr", inputs["snr"], noise=level))
        for metric, sign in (("snr", 1), ("bae", -1)):
            for row in rows(table, metric, columns, noise=level):
                found.append(
                    row
                    | {"worse_than_input": bool(sign * (row["mean"] - inputs[metric].mean()) < 0)}
                )
    return found


def measure_times(task: Task) -> list[Row]:
    """Return one task's share of Table II: the paper's search, and ours."""
    G, clean, noisy = task.problem()
    options: Row = {
        "clean": clean[:, 0],
        "method": task.method,
        "rng": task.seed,
        "progress": False,
    }
    tune(G, noisy[:, 0], BANDWIDTH, max_evals=5, **options)  # imports hyperopt off the clock
    found = []
    for search in ("square", "angle"):
        start = time.perf_counter()
        tune(G, noisy[:, 0], BANDWIDTH, search=search, **options)
        found.append(task.row("II", search, "seconds", np.array([time.perf_counter() - start])))
    return found


def _snr(estimates: Array, clean: Array) -> Array:
    return 20 * np.log10(column_norms(clean) / column_norms(estimates - clean))


def _chosen(sweep: _Sweep, trials: Array) -> Row:
    """Describe the angles chosen for the draws by the middle one, and by their spread."""
    angles = np.array(sweep.angles)[trials]
    middle = float(np.sort(angles)[len(angles) // 2])
    alpha, k = parameters_at(middle)
    cuts_tie = bool(np.array(sweep.cuts_tie)[trials].any())
    return {
        "alpha": alpha,
        "k": k,
        "angle": middle,
        "angle_std": float(angles.std()),
        "cuts_tie": cuts_tie,
    }
