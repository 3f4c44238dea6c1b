"""Measure the paper's tables under the protocol that reproduces their printed digits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from typing import Any, ClassVar

import numpy as np

from .._linalg.operator import CLASSICAL, angle_of, parameters_at
from .._utils.parallel import blas_threads
from .._utils.typing import Array
from ..graphs import DirectedGraph
from ._cases import paper_case, printed_epsilon
from ._noise import paper_noise
from ._printed import matches, with_printed
from ._scores import BANDWIDTH, NOISE_LEVELS, AngleSweep, Row, bae, snr, summarize

STATUSES = ("match", "tie", "rounding", "unexplained")

# Singular values closer than this are equal up to rounding error; the largest are of order 1.
_TIE_TOLERANCE = 1e-12
# The paper prints alpha and k to four decimals.
_PARAMETER_ROUNDING = 5e-5


@dataclass(frozen=True)
class PrintedTask:
    """The cells of one table that share a graph and a transform."""

    table: str
    dataset: str
    n_neighbors: int
    method: str
    #: It seeds only the searches that Table II times.
    seed: ClassVar[int] = 0

    def problem(self) -> tuple[DirectedGraph, Array, Array]:
        """Return the graph, the clean column, and noisy columns: every trial at every level.

        Table I has no noise, so its only column is the clean one.
        """
        G, X = paper_case(
            self.dataset, n_neighbors=self.n_neighbors, protocol="printed", table=self.table
        )
        clean, noise = X.reshape(-1, 1), paper_noise().reshape(G.N, -1)
        if self.table == "I":
            return G, clean, clean
        return G, clean, np.hstack([clean + level * noise for level in NOISE_LEVELS])

    def cells(self) -> Iterator[tuple[str, Array, Row]]:
        """Yield each cell's metric, its noisy columns, and the further fields of its row."""
        if self.table == "I":
            yield "energy", np.array([0]), {}
            return
        for level, metric in product(NOISE_LEVELS, ("snr", "bae")):
            if (self.table, self.dataset, self.n_neighbors, level) == ("III", "pm25", 5, 0.4):
                note = "The paper prints the results of noise 0.3 in this column."
                yield metric, _columns(0.3), {"noise": level, "note": note}
            else:
                yield metric, _columns(level), {"noise": level}

    def reverses_order(self, operator: str) -> bool:
        """Whether the table keeps the smallest singular values, where the text has the largest."""
        reversed_operators = {
            ("I", "joint"): ("adjacency",),
            ("I", "separable"): ("adjacency", "degree"),
            ("III", "joint"): ("degree",),
        }
        return operator in reversed_operators.get((self.table, self.method), ())

    def row(self, table: str, operator: str, metric: str, values: Array, **more: Any) -> Row:
        return self.key(operator, metric) | {"table": table} | summarize(values) | more

    def key(self, operator: str, metric: str) -> Row:
        return {
            "protocol": "printed",
            "table": self.table,
            "dataset": self.dataset,
            "epsilon": f"{printed_epsilon(self.dataset, self.table):g}",
            "n_neighbors": self.n_neighbors,
            "method": self.method,
            "operator": operator,
            "metric": metric,
        }


def measure_printed_cells(task: PrintedTask) -> list[Row]:
    """Return a row with a status for each printed cell of one task."""
    G, clean, noisy = task.problem()
    rows = []
    for level in NOISE_LEVELS if task.table != "I" else ():
        values = snr(noisy[:, _columns(level)], clean)
        row = with_printed(task.row(task.table, "input", "isnr", values, noise=level))
        rows.append(row | {"status": "match" if matches(row, row["mean"]) else "unexplained"})

    bands: dict[tuple[float, float], tuple[Array, Array, bool]] = {}
    with blas_threads(1):
        for cell, operator in product(task.cells(), ("ugrm_printed", *CLASSICAL)):
            metric, columns, fields = cell
            row = with_printed(task.key(operator, metric) | fields)
            alpha, k = CLASSICAL.get(operator) or (row["paper_alpha"], row["paper_k"])
            if is_reversed := task.reverses_order(operator):
                note = "The paper keeps the smallest singular values here, unlike its text."
                row["note"] = f"{row.get('note', '')} {note}".strip()
            if (alpha, k) not in bands:
                bands[alpha, k] = _band(G, task.method, alpha, k, is_reversed)
            U, V, cuts_tie = bands[alpha, k]
            score = partial(_score, metric, clean, noisy[:, columns])
            row |= summarize(score(U, V))
            row |= {"alpha": alpha, "k": k, "angle": angle_of(alpha, k), "cuts_tie": cuts_tie}
            row |= _compare_with_input(row, clean, noisy[:, columns])
            rows.append(row | {"status": _status(row, G, score)})
    return rows


def search_printed_cells(task: PrintedTask) -> list[Row]:
    """Return the rows of our own searches on the graph and the noise of one task.

    "ugrm" optimises the mean over the trials, as one printed (alpha, k) does. "ugrm_sure" chooses
    an angle for each trial, from its noisy signal alone.
    """
    G, clean, noisy = task.problem()
    sweep = AngleSweep(G, task.method, clean, noisy)
    sweep.run(n_angles=400, group_size=len(_columns(0.1)))
    losses, scores, rows = sweep.losses(), sweep.scores(), []
    for metric, columns, fields in task.cells():
        best = losses[metric][:, columns].mean(axis=1).argmin()
        choices = {"ugrm": np.full(len(columns), best)}
        if metric != "energy":
            choices["ugrm_sure"] = losses["sure"][:, columns].argmin(axis=0)
        for operator, indices in choices.items():
            values = scores[metric][indices, columns]
            row = task.row(
                task.table, operator, metric, values, **fields, **sweep.describe(indices)
            )
            rows.append(row | _compare_with_input(row, clean, noisy[:, columns]))
    return rows


def _columns(level: float) -> Array:
    """Return the indices of the trials at one noise level among the noisy columns."""
    n_trials = paper_noise().shape[-1]
    return n_trials * NOISE_LEVELS.index(level) + np.arange(n_trials)


def _band(
    G: DirectedGraph, method: str, alpha: float, k: float, is_reversed: bool = False
) -> tuple[Array, Array, bool]:
    """Return U and V of the modes that a cell keeps, and whether the last is tied with the next."""
    basis = G.compute_ugrm_svd(alpha, k, method)
    order = np.arange(G.N)[:: -1 if is_reversed else 1]
    last, following = basis.sigma[order[BANDWIDTH - 1 : BANDWIDTH + 1]]
    if abs(last - following) < _TIE_TOLERANCE:
        ascending = (basis.beta < 0) != is_reversed
        return *_band_in_lapack_order(G, method, alpha, basis.beta, ascending), True
    return basis.U[:, order[:BANDWIDTH]], basis.V[:, order[:BANDWIDTH]], False


def _band_in_lapack_order(
    G: DirectedGraph, method: str, alpha: float, beta: float, ascending: bool
) -> tuple[Array, Array]:
    """Return U and V as LAPACK's SVD splits a tie, given the matrix that the authors gave it.

    That matrix is the transpose of our P, with the station as the fastest index. The split may
    depend on all of these, and on the build of LAPACK.
    """
    space, time = (
        alpha * np.diag(W.sum(axis=0)) + beta * W for W in (f.W.toarray() for f in G.factors)
    )
    if method == "joint":
        kronecker_sum = np.kron(time, np.eye(len(space))) + np.kron(np.eye(len(time)), space)
        left, sigma, right = np.linalg.svd(kronecker_sum)
    else:
        in_time, in_space = np.linalg.svd(time), np.linalg.svd(space)
        left, right = np.kron(in_time[0], in_space[0]), np.kron(in_time[2], in_space[2])
        sigma = np.add.outer(in_time[1], in_space[1]).ravel()
    kept = np.argsort(sigma if ascending else -sigma, kind="stable")[:BANDWIDTH]
    vertices = np.arange(G.N).reshape(G.shape, order="F").ravel()
    return right.T[np.ix_(vertices, kept)], left[np.ix_(vertices, kept)]


def _score(metric: str, clean: Array, noisy: Array, U: Array, V: Array) -> Array:
    """Return the metric of each noisy column after the band-limit (UU' + VV') / 2."""
    both = np.hstack([U, V]) / np.sqrt(2)
    if metric == "energy":
        return 100 * np.linalg.norm(both.T @ clean, axis=0) / np.linalg.norm(clean)
    return (snr if metric == "snr" else bae)(both @ (both.T @ noisy), clean)


def _compare_with_input(row: Row, clean: Array, noisy: Array) -> Row:
    if row["metric"] == "snr":
        return {"worse_than_input": bool(row["mean"] < snr(noisy, clean).mean())}
    if row["metric"] == "bae":
        return {"worse_than_input": bool(row["mean"] > bae(noisy, clean).mean())}
    return {}


def _status(row: Row, G: DirectedGraph, score: Callable[[Array, Array], Array]) -> str:
    """Classify a cell as one of `STATUSES`, by comparing our value with the printed one."""

    def value_at(angle: float) -> float:
        return float(score(*_band(G, row["method"], *parameters_at(angle))[:2]).mean())

    if matches(row, row["mean"]):
        return "match"
    if row["cuts_tie"]:
        return "tie"
    is_rounded = row["operator"] == "ugrm_printed" and _matches_within_rounding(row, value_at)
    return "rounding" if is_rounded else "unexplained"


def _matches_within_rounding(row: Row, value_at: Callable[[float], float]) -> bool:
    """Whether some (alpha, k) that rounds to the printed pair gives the printed value.

    The value depends on the angle alone, and jumps where a mode enters the band. So two angles that
    bracket the printed value prove nothing, and bisection must find an angle that attains it.
    """
    offsets = np.array([-_PARAMETER_ROUNDING, _PARAMETER_ROUNDING])
    corners = product(*(np.clip(row[name] + offsets, 0, 1) for name in ("alpha", "k")))
    limits = [angle_of(alpha, k) for alpha, k in corners]
    samples = [(angle, value_at(angle)) for angle in np.linspace(min(limits), max(limits), 9)]
    if any(matches(row, value) for _, value in samples):
        return True
    for (low, at_low), (high, at_high) in pairwise(samples):
        is_bracket = (at_low < row["paper"]) != (at_high < row["paper"])
        for _ in range(20 if is_bracket else 0):
            if matches(row, value := value_at(middle := (low + high) / 2)):
                return True
            is_like_low = (value < row["paper"]) == (at_low < row["paper"])
            low, high = (middle, high) if is_like_low else (low, middle)
    return False
