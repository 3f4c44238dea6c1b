"""Animation of a time-varying graph signal."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.animation import FuncAnimation

from .._utils.checks import check_positive
from .._utils.exports import set_module
from .._utils.typing import GraphLike, SignalLike
from ..graphs._drawing import crowding, positions
from ._canvas import Limits, color_scale, label_text, single_axes, split_frames
from ._networks import draw_graph_edges, draw_vertices


class _Animation(FuncAnimation):
    """A `FuncAnimation` that plays in notebooks, and saves GIFs without ffmpeg."""

    def _repr_html_(self) -> str:
        return self.to_jshtml()

    def save(self, filename: Any, writer: Any = None, *args: Any, **options: Any) -> None:
        # matplotlib's default writer is ffmpeg, which may be absent. Pillow is always installed.
        is_gif = Path(filename).suffix.lower() == ".gif"
        super().save(filename, writer or ("pillow" if is_gif else None), *args, **options)

    def __del__(self) -> None:
        """Suppress matplotlib's warning about an animation that was never rendered."""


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
        Frames per second.
    limits : (float, float), optional
        The limits of the colour bar; by default the range of the values, or a range centred on zero
        if `cmap` is diverging.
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
    >>> pulse = ug.propagate(river, [1, 0, 0, 0, 0], [0, 1, 2])
    >>> animation = ug.plotting.animate_signal(river, pulse)
    >>> list(animation.new_frame_seq())
    [0, 1, 2]
    """
    interval = 1000 / check_positive("fps", fps)
    space, values, titles, layers = split_frames(G, signal)
    points, scale, is_new = positions(space), color_scale(limits, cmap, values), ax is None
    figure, ax = single_axes(ax, (6, 4.2))
    if not layers:
        draw_graph_edges(ax, space, points)
    markers: list[Any] = []
    crowd = crowding(ax, space.N)  # fixed, since the layout may resize the axes between frames

    def show(frame: int) -> None:
        for artist in markers:
            artist.remove()
        if layers:
            ax.clear()
            draw_graph_edges(ax, layers[frame], points)
        markers[:] = draw_vertices(ax, space, points, values[:, frame], scale, cmap, crowd)
        ax.set_title(label_text(titles[frame]))

    show(0)
    figure.colorbar(markers[0], ax=ax, label=label_text(unit))
    # A subfigure cannot be saved, so the animation belongs to the root figure.
    animation = _Animation(figure.figure, show, range(len(titles)), interval=interval)
    if is_new:
        plt.close(figure)  # otherwise a notebook also shows a static copy
    return animation
