"""Progress bars that show only where a person is watching."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    name: str, total: int, *, wanted: bool, unit: str = "step", delay: float = 0
) -> Iterator[Callable[..., object]]:
    """Yield a function that advances the bar, by 1 or by its argument.

    The bar appears after `delay` seconds, so that short runs stay quiet.
    """
    if not (wanted and _is_watched()):
        yield lambda count=1: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=name, unit=unit, leave=False, delay=delay, disable=False) as bar:
        yield bar.update


def _is_watched() -> bool:
    if os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false"):
        return False
    if type(sys.stderr).__module__.startswith(("ipykernel", "google.colab", "marimo")):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # None, as under pythonw; or closed
        return False
