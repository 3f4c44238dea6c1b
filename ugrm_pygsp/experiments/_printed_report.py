"""The report of the printed protocol: the paper's tables in its own layout, ours beside them."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean

from ._markdown import group_by, markdown_table
from ._printed import n_decimals
from ._printed_protocol import STATUSES
from ._scores import Row

_LEGEND = """\
Each cell has our value above [the printed one]. A value that differs is bold, with its status.
† marks a band that ends in a tie, where we take LAPACK's order. ‡ marks a departure of the printed
table from the paper's text, which we follow; it is stated below the table.
"""
_DATASETS = {"sst": "SST", "pm25": "PM2.5", "covid": "COVID"}
_METHODS = {"joint": "I", "separable": "II"}
_OPERATORS = {
    "ugrm_printed": "UGRM-GFT-{}",
    "ugrm": "UGRM-GFT-{}, our search",
    "ugrm_sure": "UGRM-GFT-{}, our search without the clean signal",
    "laplacian": "Lap-GFT-{}",
    "adjacency": "Adj-GFT-{}",
    "degree": "Id-GFT-{}",
    "signless": "SLap-GFT-{}",
}
_STATUS_MEANINGS = (
    "match to every printed digit",
    "differ, and their band ends in a tie",
    "lie within the rounding of the printed (alpha, k)",
    "are unexplained",
)
_METRIC_UNITS = {"snr": "SNR (dB)", "bae": "BAE (lower is better)", "energy": "energy (%)"}


def count_statuses(rows: list[Row]) -> dict[str, int]:
    return {status: sum(row.get("status") == status for row in rows) for status in STATUSES}


def summary(rows: list[Row]) -> str:
    """Return the counts of the statuses, and how far our searches are from the printed UGRM."""
    counts = count_statuses(rows).values()
    if not any(counts):
        return ""
    lines = [f"Of the {sum(counts)} printed cells:", ""]
    lines += [f"- {n} {meaning}" for n, meaning in zip(counts, _STATUS_MEANINGS, strict=True)]
    searches = {"ugrm": "Our search", "ugrm_sure": "Our search without the clean signal"}
    for operator, name in searches.items():
        if gains := _differences(rows, operator, "ugrm_printed"):
            lines += ["", f"{name}, minus the printed UGRM value:", ""]
            for metric, values in gains.items():
                extent = f"from {min(values):+.3f} to {max(values):+.3f}"
                lines.append(f"- {_METRIC_UNITS[metric]}: mean {mean(values):+.3f}, {extent}")
    return "\n".join(lines)


def printed_report(rows: list[Row]) -> str:
    lines = ["# The tables of Xie and Zhang, reproduced", "", summary(rows), "", _LEGEND]
    tables = {table: cells for (table,), cells in group_by(rows, "table").items()}
    if "I" in tables:
        lines += ["## Table I: energy ratio of the first 40 modes, in %", ""]
        lines += _table(tables["I"], ("dataset",), "{0}")
    if "II" in tables:
        lines += ["## Table II: seconds to tune, which depend on the machine", ""]
        lines += _times(tables["II"])
    for table in ("III", "IV"):
        for (dataset,), cells in group_by(tables.get(table, []), "dataset").items():
            lines += [f"## Table {table}, {_DATASETS[dataset]}: SNR in dB, and BAE", ""]
            lines += _table(cells, ("n_neighbors", "noise"), "{0}-NN, noise {1}")
    if _differences(rows, "ugrm", "laplacian"):
        lines += ["## What tuning gains", "", *_gains(rows)]
    return "\n".join(lines)


def _differences(rows: list[Row], operator: str, reference: str) -> dict[str, list[float]]:
    """For each metric, return one operator's values minus the printed ones of another."""
    differences: dict[str, list[float]] = {}
    with_noise = ({"noise": None} | row for row in rows)
    fields = "metric", "table", "dataset", "n_neighbors", "method", "noise"
    for (metric, *_), cells in group_by(with_noise, *fields).items():
        by_operator = {row["operator"]: row for row in cells}
        if row := by_operator.get(operator):
            value = row["paper" if operator == "ugrm_printed" else "mean"]
            differences.setdefault(metric, []).append(value - by_operator[reference]["paper"])
    return {metric: differences[metric] for metric in _METRIC_UNITS if metric in differences}


def _table(rows: list[Row], across: tuple[str, ...], heading: str) -> Iterator[str]:
    """A row for each metric and method, and a column for each value of the fields `across`."""

    def position(row: Row) -> tuple[int, ...]:
        metric = ("isnr", "snr", "bae", "energy").index(row["metric"])
        return (
            metric,
            [*_METHODS].index(row["method"]),
            ["input", *_OPERATORS].index(row["operator"]),
        )

    columns = [
        heading.format(*(_DATASETS.get(v, v) for v in key)) for key in group_by(rows, *across)
    ]
    body = []
    groups = group_by(sorted(rows, key=position), "metric", "method", "operator")
    for (metric, method, operator), cells in groups.items():
        name = _OPERATORS.get(operator, "").format(_METHODS[method])
        label = name if metric == "energy" else f"{metric.upper()} {name}".strip()
        body.append([label, *map(_cell, cells)])
        if operator == "ugrm_printed":
            body.append(["at (alpha, k)", *(f"({r['alpha']:.4f}, {r['k']:.4f})" for r in cells)])
    yield from markdown_table(["Method", *columns], body)
    notes = (note for row in rows for note in row.get("note", "").replace(". ", ".\n").splitlines())
    for note in dict.fromkeys(notes):
        yield from (f"‡ {note}", "")


def _cell(row: Row) -> str:
    """Format our value, its status and flags, and the printed value of one table cell."""
    text = f"{row['mean']:.{n_decimals(row)}f}"
    if row["status"] not in ("match", None):
        text = f"**{text}** ({row['status']})"
    text += "†" * row.get("cuts_tie", False) + "‡" * ("note" in row)
    return text if row["status"] is None else f"{text}<br>[{row['paper']:.{n_decimals(row)}f}]"


def _times(rows: list[Row]) -> Iterator[str]:
    """Return Table II, the tuning times, as Markdown lines."""
    names = {"square": "the paper's search, 200 trials", "angle": "our search"}
    body = [
        [
            f"UGRM-GFT-{_METHODS[method]}, {names[search]}",
            *(f"{row['mean']:.2f}" for row in cells),
            f"[{cells[0]['paper']:.2f}]" if "paper" in cells[0] else "",
        ]
        for (method, search), cells in group_by(rows, "method", "operator").items()
    ]
    datasets = [_DATASETS[name] for (name,) in group_by(rows, "dataset")]
    return markdown_table(["Method", *datasets, "Printed"], body)


def _gains(rows: list[Row]) -> Iterator[str]:
    """Return a Markdown table of each search's mean SNR gain over the Laplacian."""
    body = []
    snr = [row for row in rows if row["metric"] == "snr"]
    for (dataset, method), cells in group_by(snr, "dataset", "method").items():
        by_operator = {name: group for (name,), group in group_by(cells, "operator").items()}
        gains = (_differences(cells, name, "laplacian")["snr"] for name in [*_OPERATORS][:3])
        tuned = by_operator["ugrm_printed"]
        body.append(
            [
                f"{_DATASETS[dataset]}, {_METHODS[method]}",
                f"{mean(row['paper'] for row in by_operator['laplacian']):.2f}",
                *(f"{mean(gain):+.2f}" for gain in gains),
                f"{sum(row['worse_than_input'] for row in tuned)} of {len(tuned)}",
            ]
        )
    yield "The printed SNR of the Laplacian in dB, and the mean gains over it.\n"
    header = ["Data set, transform", "Laplacian", "Printed UGRM", "Our search"]
    header += ["Without the clean signal", "Printed cells worse than their input"]
    yield from markdown_table(header, body)
