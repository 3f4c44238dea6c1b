"""Run the paper's experiments, keeping each finished task on disk."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field
from itertools import product
from pathlib import Path

from .. import datasets as data_sets
from .._solvers import METHODS
from .._support.checks import check_choice, check_count, check_positive, check_rng
from .._support.parallel import parallel_map
from .._support.progress import progress_bar
from .._support.typing import Seed
from ._cases import PAPER_DATASETS
from ._measure import Row, Task, measure_tables, measure_times
from ._printed import with_printed
from ._report import write_report

_COLUMNS = [
    "table",
    "dataset",
    "epsilon",
    "n_neighbors",
    "method",
    "noise",
    "operator",
    "metric",
    "mean",
    "std",
    "worse_than_input",
    "cuts_tie",
    "alpha",
    "k",
    "angle",
    "angle_std",
    "paper",
    "paper_alpha",
    "paper_k",
]
# Raise it when a change alters what a task measures, so that older parts are computed again.
_PARTS_VERSION = 1


@dataclass(frozen=True)
class Reproduction:
    """The outcome of `reproduce`: the CSV's `rows` as dictionaries, and the two files."""

    rows: list[Row] = field(repr=False)
    csv_path: Path
    report_path: Path


def reproduce(
    output: str | os.PathLike[str] = "reproduction",
    *,
    datasets: Sequence[str] = PAPER_DATASETS,
    epsilons: Sequence[float | None] = (None, 1.0),
    n_neighbors: Sequence[int] | None = None,
    n_draws: int | None = None,
    quick: bool = False,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Reproduction:
    """Measure the paper's Tables I to IV, and write ``results.csv`` and ``report.md``.

    Finished tasks are kept under ``parts/``, so an interrupted run goes on where it stopped.

    Parameters
    ----------
    output : path
        The folder to write to.
    datasets : sequence of {"sst", "pm25", "covid"}
        The records to run.
    epsilons : sequence of float or None
        The widths of eq. 52 to run, which the paper does not give. None is the library's default.
    n_neighbors : sequence of {3, 5, 7}, optional
        By default all three; only 5 if `quick`.
    n_draws : int, optional
        Noise draws to average over. By default 10; 2 if `quick`.
    quick : bool
        Scan fewer angles too, and leave out Table II.
    rng : int, Generator, RandomState or None
        Seeds the noise. Only an int can resume a run.
    n_jobs : int, optional
        Workers, through joblib. Table II is always timed alone, in this process.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Reproduction
        The rows of the tables, and the paths of the two files.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, Tables I to
    IV, and eq. 50 to 57.
    """
    datasets = [datasets] if isinstance(datasets, str) else datasets
    if n_neighbors is None:
        n_neighbors = (5,) if quick else (3, 5, 7)
    if not (len(datasets) and len(epsilons) and len(n_neighbors) and set(n_neighbors) <= {3, 5, 7}):
        raise ValueError(
            "Give at least one data set, one epsilon, and n_neighbors among 3, 5 and 7."
        )
    widths = [None if e is None else check_positive("epsilon", e) for e in epsilons]
    n_draws = (2 if quick else 10) if n_draws is None else check_count("n_draws", n_draws)
    seed = int(check_rng(rng).integers(2**31))
    for name in datasets:
        check_choice("Each of datasets", name, PAPER_DATASETS)
        data_sets.load(name)  # a missing file should fail now, not minutes from now

    settings = dict.fromkeys(product(datasets, widths, n_neighbors, METHODS))
    tasks = [Task(*setting, n_draws, 24 if quick else 400, seed) for setting in settings]
    timed = [t for t in tasks if not quick and t.n_neighbors == 5 and t.epsilon == widths[0]]
    folder = Path(output)
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    with progress_bar("reproduce", len(tasks) + len(timed), wanted=progress) as tick:
        rows = _run(measure_tables, tasks, folder, n_jobs, tick)
        rows += _run(measure_times, timed, folder, 1, tick)

    result = Reproduction([*map(with_printed, rows)], folder / "results.csv", folder / "report.md")
    with result.csv_path.open("w", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        writer.writerows(result.rows)
    result.report_path.write_text(write_report(result.rows, n_draws), encoding="utf-8")
    return result


def _run(
    measure: Callable[[Task], list[Row]],
    tasks: list[Task],
    folder: Path,
    n_jobs: int | None,
    tick: Callable[[int], object],
) -> list[Row]:
    """Return the rows of all tasks, measuring those that are not on disk."""

    def path(task: Task) -> Path:
        name = "-".join(map(str, (measure.__name__, _PARTS_VERSION, *astuple(task))))
        return folder / "parts" / f"{name}.json"

    found = {task: _read_part(path(task)) for task in tasks}
    pending = [task for task in tasks if not found[task]]
    tick(len(tasks) - len(pending))
    with parallel_map(n_jobs) as mapper:
        for task, rows in zip(pending, mapper(measure, pending), strict=True):
            path(task).write_text(json.dumps(rows))
            found[task] = rows
            tick(1)
    return [row for rows in found.values() for row in rows]


def _read_part(path: Path) -> list[Row]:
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, ValueError):  # not begun, or cut short
        return []
