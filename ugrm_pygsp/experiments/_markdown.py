"""Group rows, and write them as Markdown tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from ._scores import Row


def markdown_table(header: list[str], body: list[list[str]]) -> Iterator[str]:
    for cells in (header, ["---"] * len(header), *body):
        yield f"| {' | '.join(cells)} |"
    yield ""


def group_by(rows: Iterable[Row], *fields: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[field] for field in fields)].append(row)
    return groups
