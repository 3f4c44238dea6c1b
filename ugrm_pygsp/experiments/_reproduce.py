"""Run the paper's experiments, keeping each finished task on disk."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field
from itertools import product
from pathlib import Path
from typing import TypeVar

from .. import datasets as data_sets
from .._linalg.solvers import METHODS
from .._utils.checks import check_choice, check_count, check_positive, check_rng
from .._utils.exports import set_module
from .._utils.parallel import parallel_map
from .._utils.progress import progress_bar
from .._utils.storage import Stored
from .._utils.typing import Seed
from ._cases import PAPER_DATASETS, PRINTED_NEIGHBORS, PROTOCOLS
from ._measure import Task, measure_tables, measure_times
from ._printed import with_printed
from ._printed_protocol import PrintedTask, measure_printed_cells, search_printed_cells
from ._printed_report import count_statuses, printed_report, summary
from ._report import described_report
from ._scores import Row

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
    "protocol",
    "status",
    "note",
]
# Raise it when a change alters what a task measures, so that older parts are computed again.
_PARTS_VERSION = 2
_DEFAULT_EPSILONS = (None, 1.0)

_AnyTask = TypeVar("_AnyTask", bound=Task | PrintedTask)


@set_module("ugrm_pygsp.experiments")
@dataclass(frozen=True)
class Reproduction(Stored):
    """The outcome of `reproduce`. A notebook displays it as the report.

    Attributes
    ----------
    rows : list of dict
        The rows of the CSV file, one for each cell. "mean" is our value, and "paper" the printed
        one. Under the printed protocol, the operator "ugrm_printed" is the UGRM at the paper's
        (alpha, k), and each printed cell has a "status"; elsewhere that is None.
    csv_path, report_path : Path
        The two files.
    """

    rows: list[Row] = field(repr=False)
    csv_path: Path
    report_path: Path

    @property
    def counts(self) -> dict[str, int]:
        """The number of cells of each status: "match", "tie", "rounding" and "unexplained"."""
        return count_statuses(self.rows)

    def summary(self) -> str:
        """Return the counts of the statuses and the gains of the searches, as plain text.

        Returns
        -------
        str
            What the command prints. It is empty if the printed protocol was not run.

        Examples
        --------
        >>> from ugrm_pygsp.experiments import reproduce
        >>> print(reproduce(protocol="printed").summary())  # doctest: +SKIP
        """
        return summary([row for row in self.rows if row.get("protocol") == "printed"])

    def _repr_markdown_(self) -> str | None:
        return self.report_path.read_text("utf-8") if self.report_path.exists() else None


@set_module("ugrm_pygsp.experiments")
def reproduce(
    output: str | os.PathLike[str] = "reproduction",
    *,
    datasets: Sequence[str] = PAPER_DATASETS,
    epsilons: Sequence[float | None] = _DEFAULT_EPSILONS,
    n_neighbors: Sequence[int] | int | None = None,
    n_draws: int | None = None,
    quick: bool = False,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
    protocol: str | None = None,
) -> Reproduction:
    """Measure the paper's Tables I to IV, and write ``results.csv`` and ``report.md``.

    Finished tasks are kept under ``parts/``, so an interrupted run resumes where it stopped.

    Parameters
    ----------
    output : path
        The folder to write to.
    datasets : sequence of {"sst", "pm25", "covid"}
        The data sets to run.
    epsilons : sequence of float or None
        The widths of eq. 52 to run, by the described protocol. None is the library's default.
    n_neighbors : {3, 5, 7} or a sequence of them, optional
        By default all three; only 5 in a `quick` run of the described protocol.
    n_draws : int, optional
        Noise draws of the described protocol. By default 10; 2 if `quick`.
    quick : bool
        Leave out Table II. The described protocol also scans fewer angles, and the printed one
        leaves out our own searches.
    rng : int, Generator, RandomState or None
        Seeds the noise of the described protocol. Only an int can resume a run.
    n_jobs : int, optional
        Workers, through joblib. Table II is always timed alone, in this process.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.
    protocol : {"printed", "described"}, optional
        "printed" reproduces the printed digits, with the steps that the paper leaves out; see
        `paper_case` and `paper_noise`. "described" follows its text. By default both are run, or
        only "described" if you give `epsilons`, `n_draws` or `quick`.

    Returns
    -------
    Reproduction
        The rows of the tables, and the paths of the two files.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, Tables I to
    IV, and eq. 50 to 57.

    Examples
    --------
    >>> from ugrm_pygsp.experiments import reproduce
    >>> reproduce(datasets="sst", protocol="printed", quick=True).counts  # doctest: +SKIP
    """
    names = list(dict.fromkeys([datasets] if isinstance(datasets, str) else datasets))
    n_neighbors = [n_neighbors] if isinstance(n_neighbors, int) else n_neighbors
    neighbors = PRINTED_NEIGHBORS if n_neighbors is None else list(dict.fromkeys(n_neighbors))
    if not (names and len(epsilons) and neighbors and set(neighbors) <= set(PRINTED_NEIGHBORS)):
        raise ValueError(
            "Give at least one data set, one epsilon, and n_neighbors among 3, 5 and 7."
        )
    protocols = _choose_protocols(protocol, epsilons, n_draws, quick, rng)
    widths = [None if e is None else check_positive("epsilon", e) for e in epsilons]
    n_draws = (2 if quick else 10) if n_draws is None else check_count("n_draws", n_draws)
    seed = int(check_rng(rng).integers(2**31))
    for name in names:
        check_choice("Each of datasets", name, PAPER_DATASETS)
        data_sets.load(name)  # a missing file should fail now, not minutes from now

    described: list[Task] = []
    if "described" in protocols:
        counts = (5,) if quick and n_neighbors is None else neighbors
        settings = dict.fromkeys(product(names, widths, counts, METHODS))
        described = [Task(*setting, n_draws, 24 if quick else 400, seed) for setting in settings]
    printed = _printed_tasks(names, neighbors) if "printed" in protocols else []
    searched = [] if quick else printed
    timed: list[Task | PrintedTask] = [
        *(t for t in described if not quick and t.n_neighbors == 5 and t.epsilon == widths[0]),
        *(t for t in searched if t.n_neighbors == 5 and t.table != "I"),
    ]

    folder = Path(output)
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    n_tasks = len(described) + len(printed) + len(searched) + len(timed)
    with progress_bar("reproduce", n_tasks, wanted=progress) as tick:
        rows = _run(measure_tables, described, folder, n_jobs, tick)
        # The printed cells check the installed code, so they are never read from disk.
        with parallel_map(n_jobs) as mapper:
            for cells in mapper(measure_printed_cells, printed):
                rows += cells
                tick(1)
        rows += _run(search_printed_cells, searched, folder, n_jobs, tick)
        rows += _run(measure_times, timed, folder, 1, tick)
    rows = [{"status": None} | with_printed(row) for row in rows]
    return _write(sorted(rows, key=lambda row: row["protocol"]), n_draws, folder)


def _choose_protocols(
    protocol: str | None,
    epsilons: Sequence[float | None],
    n_draws: int | None,
    quick: bool,
    rng: Seed,
) -> Sequence[str]:
    is_variant = epsilons is not _DEFAULT_EPSILONS or n_draws is not None
    if protocol is None:
        return ("described",) if is_variant or quick else PROTOCOLS
    check_choice("protocol", protocol, PROTOCOLS)
    if protocol == "printed" and (is_variant or rng != 0):
        raise ValueError(
            "The printed protocol has its own weights and its own 100 noise draws. To choose "
            'epsilon, the draws or their seed, use the protocol "described".'
        )
    return (protocol,)


def _printed_tasks(names: Sequence[str], neighbors: Sequence[int]) -> list[PrintedTask]:
    return [
        PrintedTask(table, name, int(count), method)
        for name, count, method in product(names, sorted(neighbors), METHODS)
        for table in ("I", "III" if method == "joint" else "IV")
        if table != "I" or count == 5
    ]


def _write(rows: list[Row], n_draws: int, folder: Path) -> Reproduction:
    result = Reproduction(rows, folder / "results.csv", folder / "report.md")
    with result.csv_path.open("w", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        writer.writerows(rows)
    reports = []
    if printed := [row for row in rows if row["protocol"] == "printed"]:
        reports.append(printed_report(printed))
    if described := [row for row in rows if row["protocol"] == "described"]:
        reports.append(described_report(described, n_draws))
    result.report_path.write_text("\n".join(reports), encoding="utf-8")
    return result


def _run(
    measure: Callable[[_AnyTask], list[Row]],
    tasks: list[_AnyTask],
    folder: Path,
    n_jobs: int | None,
    tick: Callable[[int], object],
) -> list[Row]:
    """Return the rows of all tasks, measuring those that are not on disk."""

    def path(task: _AnyTask) -> Path:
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
    except (FileNotFoundError, ValueError):  # missing or truncated
        return []
