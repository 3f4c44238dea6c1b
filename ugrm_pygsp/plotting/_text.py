"""Titles, tick labels and legends that fit their axes, down to a journal's column width."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Locator

from ..graphs._drawing import size_in_points


def _width(text: str, style: Text) -> float:
    """Return the width of a text in points, in the font of `style`. Mathtext is not typeset."""
    font, lines = style.get_fontproperties(), re.sub(r"mathdefault|[$\\{}^]", "", text).split("\n")
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)


def _wrap(text: Text, width: float) -> None:
    """Break a text at its spaces, into lines of at most `width` points where that is possible."""
    lines = []
    for paragraph in text.get_text().split("\n"):
        first, *words = re.split(r"(?<!=) (?!=|dB)", paragraph)  # a quantity stays whole
        lines.append(first)
        for word in words:
            if _width(longer := f"{lines[-1]} {word}", text) <= width:
                lines[-1] = longer
            else:
                lines.append(word)
    text.set_text("\n".join(lines))


def fit_panels(axes: Any) -> None:
    """Wrap each panel's title and axis labels to its size, and keep its tick labels apart."""
    panels = np.ravel(axes)
    is_narrow = any(_width(ax.get_title(), ax.title) > size_in_points(ax)[0] for ax in panels)
    for ax in panels:
        width, height = size_in_points(ax)
        if is_narrow:
            ax.title.set_fontsize("medium")
        _wrap(ax.title, width)
        _wrap(ax.xaxis.label, width)
        _wrap(ax.yaxis.label, height)
        space_ticks(ax.xaxis)
        space_ticks(ax.yaxis)


def share_labels(axes: Any) -> None:
    """Label the common y axis of a row of panels once; the x axis too, if its label is too long."""
    first, *others = axes
    for ax in others:
        if ax.bbox.y0 == first.bbox.y0:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
            if _width(ax.get_xlabel(), ax.xaxis.label) > size_in_points(ax)[0]:
                ax.set_xlabel("")


def separate(texts: Sequence[Text]) -> None:
    """Put each text at the first corner of its anchor that is clear of those before, or hide it."""
    taken: list[Any] = []
    for text in texts:
        for vertical, horizontal in product(("bottom", "top"), ("left", "right")):
            text.set(verticalalignment=vertical, horizontalalignment=horizontal)
            if not (box := text.get_window_extent()).padded(1).count_overlaps(taken):
                taken.append(box)
                break
        else:
            text.set_visible(False)


def space_ticks(axis: Any) -> None:
    """Make an axis leave out ticks whenever their labels would overlap."""
    if not isinstance(locator := axis.get_major_locator(), _SpacedLocator):
        axis.set_major_locator(_SpacedLocator(locator))


class _SpacedLocator(Locator):
    """Those ticks of another locator whose labels are half an em apart, taken from the first."""

    def __init__(self, base: Locator) -> None:
        self._base = base

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        ticks, margin = np.asarray(self._base(), float), 1e-9 * (high - low)  # for rounding
        ticks = ticks[(low - margin <= ticks) & (ticks <= high + margin)]
        if len(ticks) < 2:
            return ticks
        style, is_x = axis.majorTicks[0].label1, axis.axis_name == "x"
        em, texts = style.get_fontsize(), axis.get_major_formatter().format_ticks(ticks)
        extents = [(_width(text, style) if is_x else em) + em / 2 for text in texts]
        scaled = axis.get_transform().transform(np.append(ticks, [low, high]))
        length = size_in_points(axis.axes)[0 if is_x else 1]
        places = scaled[:-2] * length / abs(scaled[-1] - scaled[-2])
        kept = [0]
        for index, place in enumerate(places):
            if abs(place - places[kept[-1]]) >= (extents[index] + extents[kept[-1]]) / 2:
                kept.append(index)
        return ticks[kept]

    def set_params(self, **options: Any) -> None:
        self._base.set_params(**options)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._base.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._base.view_limits(vmin, vmax)


def add_legend(ax: Axes, handles: Sequence[Any] | None = None, **style: Any) -> Any:
    """Draw a legend of `handles`, by default of all that is labelled, even as "_name"."""
    if handles is None:
        named = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
        handles = list(dict.fromkeys([*named, *ax.get_legend_handles_labels()[0]]))
    # matplotlib drops a label that begins with an underscore, so the texts are set afterwards.
    style.setdefault("fontsize", "small")
    legend = ax.legend(handles, ["label"] * len(handles), **style)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())
    return legend


def add_legend_above(ax: Axes, handles: Sequence[Any] | None = None, pad: float = 0) -> None:
    """Draw a legend `pad` ems above the axes, in as many columns as fit their width."""
    style = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": pad}
    style |= {"frameon": False, "handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1}
    for n_columns in range(len(add_legend(ax, handles).get_texts()), 0, -1):
        legend = add_legend(ax, handles, ncols=n_columns, **style)
        if legend.get_window_extent().width <= ax.bbox.width:
            return
