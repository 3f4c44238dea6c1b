"""Colours that show a sign: of a signal's values, and of the edges' weights."""

from typing import Any

import numpy as np

from ..._utils.typing import Array

#: Negative edges are magenta, which no other edge is, and dashed, which shows in greyscale too.
NEGATIVE_COLOR, NEGATIVE_DASHES = "#C2188F", (0, (3, 1.5))


def color_limits(values: Array, cmap: Any) -> tuple[float, float]:
    """Return the range of the finite values; for a diverging colour map, one centred on zero."""
    values = values[np.isfinite(values)].astype(float)
    if _is_diverging(cmap):
        largest = np.abs(values).max(initial=0) or 1
        return -largest, largest
    if not values.size:
        return 0, 1
    low, high = values.min(), values.max()
    # A range of under 1e-11 of the level is rounding, and must not be spread over the colours.
    margin = 0.05 * abs(high) * (0 < high - low < 1e-11 * abs(high))
    return low - margin, high + margin


def _is_diverging(cmap: Any) -> bool:
    """Whether a colour map runs between two hues, by a neutral middle of extreme lightness.

    The colours are tested, and not the name, so that those of other packages are recognised too.
    """
    import matplotlib.pyplot as plt

    colors = plt.get_cmap(cmap)(np.linspace(0, 1, 9))[:, :3]
    rises = np.sign(np.diff(colors @ [0.299, 0.587, 0.114]))  # of the luma of ITU-R BT.601
    is_unimodal = abs(rises[:4].sum() - rises[4:].sum()) == 8
    # The bounds separate the diverging maps of matplotlib from its rainbows and its cyclic maps.
    return bool(is_unimodal and np.ptp(colors[4]) < 1 / 3 and np.ptp(colors[0] - colors[8]) > 0.1)
