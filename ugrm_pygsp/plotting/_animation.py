"""A signal that changes over a graph, as a film."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation

from .._api.gate import describe, read_graph, time_axis_of
from .._graphs import LayeredGraph
from .._graphs.drawing import positions
from .._support.checks import check_positive
from .._support.typing import GraphLike, SignalLike
from ._canvas import Limits, color_scale, one_panel, one_signal, plain, two_factors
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
    space, interval = read_graph(G), 1000 / check_positive("fps", fps)
    layers: tuple[Any, ...] = ()
    if len(space.shape) == 1:
        x = space._layout.read(signal, gaps=True, lazy=False)
        if np.iscomplexobj(x.columns) or len(x.batch) != 1 or not x.columns.size:
            raise ValueError(
                f"signal must be real, with a column for each frame; got shape {x.shape}."
            )
        values, names = x.columns, getattr(x, "batch_index", None)
        titles = [f"frame {n}" for n in range(x.batch[0])] if names is None else list(names)
    else:
        graph, values = two_factors(space), one_signal(space, signal)
        is_time_first = time_axis_of(*describe(graph)) == 0
        (space, time), values = (
            (graph._axes[::-1], values.T) if is_time_first else (graph._axes, values)
        )
        titles = [f"step {n}" for n in range(time.N)] if time._labels is None else list(time.labels)
        layers = graph.layers if isinstance(graph, LayeredGraph) else ()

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
    film = _Film(figure, show, range(len(titles)), interval=interval)
    if is_new:
        plt.close(figure)  # or a notebook would show a still beside the film
    return film
