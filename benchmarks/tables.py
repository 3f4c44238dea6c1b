"""Print results as Markdown tables, a row at a time."""

import time


def header(*names):
    print("\n|", " | ".join(names), "|")
    print("| --- " * len(names) + "|")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def timed(function, *arguments, **options):
    """Return a call's result and its wall-clock seconds, since some calls use several cores."""
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start
