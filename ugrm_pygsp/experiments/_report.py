"""The Markdown report of the protocol that the paper's text describes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from statistics import mean, median

from .._linalg.operator import angle_of
from ._markdown import group_by, markdown_table
from ._scores import BANDWIDTH, Row

_INTRODUCTION = """\
# Tables I to IV of Xie and Zhang, by the protocol that their text describes

A cell is our mean ± standard deviation over {n_draws} noise draws, then **[the paper's figure]**.
The bandwidth is {bandwidth} of 400 modes.

- `ugrm` follows the paper's protocol, which **tunes on the clean signal**, apart for SNR and BAE.
  `ugrm_sure` is tuned on the noisy signal alone, as a user would have to.
- ▼ marks an output that is worse than the noisy input.
- † marks a bandwidth that cuts through equal singular values: one choice among many.
- The parameters are the middle draw's. Only their angle, atan2(beta, alpha), affects the result.
"""
_TRANSFORMS = {"joint": "UGRM-GFT-I", "separable": "UGRM-GFT-II"}


def described_report(rows: list[Row], n_draws: int) -> str:
    lines = [_INTRODUCTION.format(n_draws=n_draws, bandwidth=BANDWIDTH)]
    lines += ["## Summary", "", *_summary(rows)]
    for (epsilon,), section in group_by(rows, "epsilon").items():
        lines += [f"## epsilon = {epsilon}", ""]
        tables = {table: cells for (table,), cells in group_by(section, "table").items()}
        if "I" in tables:
            lines += ["### Table I: energy ratio in %, 5 neighbours", ""]
            lines += _pivot(tables["I"], ("method", "operator"), "dataset")
        if "II" in tables:
            lines += ["### Table II: seconds to tune", "", "`square` is the paper's search.", ""]
            lines += _pivot(tables["II"], ("method", "operator"), "dataset")
        for table in ("III", "IV"):
            groups = group_by(tables.get(table, []), "method", "dataset", "n_neighbors")
            for (method, dataset, n_neighbors), cells in groups.items():
                title = (
                    f"{_TRANSFORMS[method]}, {dataset}, {n_neighbors} neighbours, by noise level"
                )
                lines += [f"### Table {table}: {title}", ""]
                lines += _pivot(cells, ("metric", "operator"), "noise")
    return "\n".join(lines)


def _summary(rows: list[Row]) -> Iterator[str]:
    """Means over neighbours and noise levels, for the claims that the paper makes."""
    header = [
        "epsilon, data set, transform",
        "Laplacian SNR",
        "Gain of `ugrm`",
        "Gain of `ugrm_sure`",
        "`ugrm` cells ▼",
        "Drift of the angle",
    ]
    body = []
    snr = [row for row in rows if row["metric"] == "snr"]
    for key, group in group_by(snr, "epsilon", "dataset", "method").items():
        by_operator = {name: cells for (name,), cells in group_by(group, "operator").items()}
        tuned, base, sure = (by_operator[name] for name in ("ugrm", "laplacian", "ugrm_sure"))
        ours, theirs = (mean(row[field] for row in base) for field in ("mean", "paper"))
        best, their_best = (mean(row[field] for row in tuned) for field in ("mean", "paper"))
        series = group_by(tuned, "n_neighbors").values()
        drift = median(_span(row["angle"] for row in cells) for cells in series)
        their_drift = median(_span(map(_paper_angle, cells)) for cells in series)
        body.append(
            [
                ", ".join(key),
                f"{ours:.2f} **[{theirs:.2f}]**",
                f"{best - ours:.2f} **[{their_best - theirs:.2f}]**",
                f"{mean(r['mean'] for r in sure) - ours:.2f}",
                f"{sum(row['worse_than_input'] for row in tuned)} of {len(tuned)}",
                f"{drift:.1f}° **[{their_drift:.1f}°]**",
            ]
        )
    yield (
        "SNR and gains over the Laplacian are in dB, averaged over neighbours and noise levels.\n"
        "The drift is the best angle's range over the noise levels; the median over neighbours.\n"
    )
    yield from markdown_table(header, body)


def _pivot(rows: list[Row], down: Sequence[str], across: str) -> Iterator[str]:
    """Return a Markdown pivot table, with rows keyed by `down` and columns by `across`."""
    columns = [value for (value,) in group_by(rows, across)]
    body = [[*key, *map(_cell, cells)] for key, cells in group_by(rows, *down).items()]
    return markdown_table([*down, *map(str, columns)], body)


def _cell(row: Row) -> str:
    """Format mean ± std, the flags, the paper's figure and the parameters of one table cell."""
    digits = 3 if row["metric"] == "bae" else 2
    text = f"{row['mean']:.{digits}f}"
    if row["std"] is not None:
        text += f" ± {row['std']:.{digits}f}"
    text += " ▼" * row.get("worse_than_input", False) + " †" * row.get("cuts_tie", False)
    if "paper" in row:
        text += f" **[{row['paper']:.{digits}f}]**"
    if row["operator"].startswith("ugrm"):
        text += f"<br>({row['alpha']:.5g}, {row['k']:g}), {row['angle']:.1f}°"
    if "paper_alpha" in row:
        text += f" **[({row['paper_alpha']:.3f}, {row['paper_k']:.3f}), {_paper_angle(row):.1f}°]**"
    return text


def _paper_angle(row: Row) -> float:
    return angle_of(row["paper_alpha"], row["paper_k"])


def _span(values: Iterable[float]) -> float:
    """Return the maximum minus the minimum."""
    ordered = sorted(values)
    return ordered[-1] - ordered[0]
