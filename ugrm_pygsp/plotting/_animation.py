"""A signal that changes over a graph, as a film."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.animation import FuncAnimation

from .._utils.checks import check_positive
from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ..graphs._drawing import positions
from ._canvas import Limits, color_scale, frames_of, one_panel, plain
from ._networks import draw_graph


class _Film(FuncAnimation):
    def _repr_html_(self) -> str:
        return self.to_jshtml()

    def save(self, filename: Any, writer: Any = None, *args: Any, **options: Any) -> None:
        # matplotlib would ask for ffmpeg, though Pillow comes with it.
        is_gif = Path(filename).suffix.lower() == ".gif"
        super().save(filename, writer or ("pillow" if is_gif else None), *args, **options)

    def __del__(self) -> None:
        """It is no mistake to drop a film unseen, though matplotlib warns of it."""


@set_module("ugrm_pygsp.plotting")
def animate_signal(
    G: GraphLike,
    signal: SignalLike,
    *,
    fps: float = 8,
    limits: Limits = None,
    cmap: str = "viridis",
    unit: str = "value",
    ax: Any = None,
) -> FuncAnimation:
    """Animate a signal that changes over a graph, on one colour scale.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Stations x time, a layered graph, or the stations alone.
    signal : array_like, mapping, pandas table, DataArray or str
        A signal on the product; or for stations alone, one column for each frame, as `propagate`
        returns for several times.
    fps : float
        Frames a second.
    limits : (float, float), optional
        The ends of the colour bar; by default the range of the values.
    cmap : str
        The name of one of matplotlib's colour maps.
    unit : str
        The label of the values.
    ax : Axes, optional
        Where to draw; by default a new figure, which pyplot does not show.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        It plays as the last value of a notebook's cell, and ``save("name.gif")`` writes a GIF.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> river = ug.directed_path(5)
    >>> film = ug.plotting.animate_signal(river, ug.propagate(river, [1, 0, 0, 0, 0], [0, 1, 2]))
    >>> list(film.new_frame_seq())
    [0, 1, 2]
    """
    interval = 1000 / check_positive("fps", fps)
    space, values, titles, layers = frames_of(G, signal)
    points, scale, is_new = positions(space), color_scale(limits, values), ax is None
    figure, ax = one_panel(ax, (6, 4.2))
    dots = draw_graph(ax, layers[0] if layers else space, points, values[:, 0], scale, cmap)
    figure.colorbar(dots, ax=ax, label=plain(unit))

    def show(frame: int) -> None:
        if layers:
            ax.clear()
            draw_graph(ax, layers[frame], points, values[:, frame], scale, cmap)
        dots.set_array(values[:, frame])
        ax.set_title(plain(titles[frame]))

    show(0)
    # Only the whole of a figure can be saved, and not a subfigure.
    film = _Film(figure.figure, show, range(len(titles)), interval=interval)
    if is_new:
        plt.close(figure)  # or a notebook would show a still beside the film
    return film
