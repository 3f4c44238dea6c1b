"""Progress bars, shown only in a terminal or a notebook."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

#: Advances a bar by its argument.
Tick: TypeAlias = Callable[[float], object]


def no_tick(count: float = 1) -> None:
    """Do nothing: the `Tick` of a disabled bar. Unlike a lambda, it can be pickled."""


@contextmanager
def progress_bar(
    name: str, total: int, *, wanted: bool, unit: str | None = None, delay: float = 0
) -> Iterator[Callable[..., object]]:
    """Yield a function that advances the bar, by 1 or by its argument.

    The bar appears after `delay` seconds, so that short runs stay quiet. Without a `unit` it shows
    only a percentage.
    """
    if not (wanted and _is_interactive()):
        yield no_tick
        return
    from tqdm import tqdm

    style: dict[str, Any] = {"unit": unit} if unit else {"bar_format": "{l_bar}{bar}| {elapsed}"}
    with tqdm(total=total, desc=name, leave=False, delay=delay, disable=False, **style) as bar:
        yield lambda count=1: bar.update(min(count, total - bar.n))


@dataclass
class Ticker:
    """Progress for an unknown number of steps: each advances by a `share` of what is left."""

    tick: Tick
    share: float = 0.1
    left: float = 1.0

    def __call__(self, steps: float = 1) -> None:
        self.tick(self.share * steps * self.left)
        self.left *= 1 - self.share * steps


def _is_interactive() -> bool:
    if os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false"):
        return False
    if type(sys.stderr).__module__.startswith(("ipykernel", "google.colab", "marimo")):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # None, as under pythonw; or closed
        return False
