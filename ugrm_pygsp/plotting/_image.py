"""Images that keep their extremes and gaps when they have more cells than pixels."""

from itertools import permutations
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from matplotlib.transforms import Bbox, IdentityTransform

from .._utils.typing import Array
from ._canvas import color_map


def draw_image(
    ax: Axes,
    values: Array,
    scale: Normalize,
    cmap: Any = "viridis",
    *,
    origin: Literal["upper", "lower"] = "upper",
    extent: tuple[float, float, float, float] | None = None,
) -> AxesImage:
    """Draw a 2-D array as ``imshow`` does, with NaN in grey, and return it for a colour bar.

    Unlike ``imshow``, it neither skips nor averages away a cell that stands out or is missing.
    """
    image = _PeakImage(ax, cmap=color_map(cmap), norm=scale, origin=origin, extent=extent)
    image.set_data(values)
    image.set_clip_path(ax.patch)
    ax.add_image(image)
    image.set_extent(image.get_extent())  # sets the limits of the axes
    for spine in ax.spines.values():  # or the frame would cover the outermost cells
        spine.set_position(("outward", spine.get_linewidth()))
        spine.set_zorder(image.get_zorder() - 1)  # at a low dpi it is rounded onto them
    return image


class _PeakImage(AxesImage):
    """An image that is decimated each time it is drawn, to suit the size, dpi and zoom."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        values: Array = np.ma.filled(np.ma.asarray(self.get_array(), float), np.nan)
        values = values[::-1] if self.origin == "upper" else values
        corners, to_display = np.reshape(self.get_extent(), (2, 2)).T, self.get_transform()
        visible = Bbox.intersection(Bbox(to_display.transform(corners)), self.axes.bbox)
        if visible is None:
            return None, 0, 0, None
        low, high = np.floor(visible.get_points() * magnification + 0.5)
        if (high <= low).any():
            return None, 0, 0, None
        # A bin is at least one point wide, so that it shows in print and in a PDF viewer.
        bin_width = max(1, renderer.points_to_pixels(1) * magnification)
        bins_of_pixels = []
        for xy in (0, 1):  # each pass decimates the last axis, and then transposes
            n_pixels, n_cells = int(high[xy] - low[xy]), values.shape[1]
            n_bins = 3 * max(1, int(n_pixels / bin_width / 3))
            start, stop = corners[:, xy]
            edges, centres = (
                (to_display.inverted().transform(visible.p0 + np.outer(at, visible.size))[:, xy])
                for at in (np.linspace(0, 1, n_bins + 1), (np.arange(n_pixels) + 0.5) / n_pixels)
            )
            edges, centres = (n_cells * (at - start) / (stop - start) for at in (edges, centres))
            if np.abs(np.diff(edges)).max() <= 1:
                bins = centres.astype(int).clip(0, n_cells - 1)
            else:
                way = 1 if edges[0] < edges[-1] else -1
                values = _decimate(values, edges[::way])[:, ::way]
                bins = ((np.arange(n_pixels) + 0.5) * n_bins / n_pixels).astype(int)
            shown, bins = np.unique(bins, return_inverse=True)
            values = values[:, shown].T
            bins_of_pixels.append(bins)
        colors = self.to_rgba(np.ma.masked_invalid(values), bytes=True)
        pixels = colors.take(bins_of_pixels[0], axis=1).take(bins_of_pixels[1], axis=0)
        return pixels, *(low / magnification), IdentityTransform()


def _decimate(values: Array, edges: Array) -> Array:
    """Reduce each row to one value for each bin, by min-max decimation.

    `edges` ascend, in units of cells, and bound a multiple of three bins. Each group of three bins
    shows its minimum, its maximum, and NaN if it has any. As far as that allows, a bin shows the
    one of its own values that is farthest from the group's median.
    """
    stop = int(np.clip(np.ceil(edges[-1]), 1, values.shape[1]))
    values, starts = values[:, :stop], np.round(edges[:-1]).astype(int).clip(0, stop - 1)
    lows, highs, gaps, samples = (
        bins.reshape(len(values), -1, 3).transpose(2, 0, 1).copy()
        for bins in (
            np.fmin.reduceat(values, starts, axis=1),
            np.fmax.reduceat(values, starts, axis=1),
            np.logical_or.reduceat(np.isnan(values), starts, axis=1),
            values[:, starts],
        )
    )
    low, high, has_gap = np.fmin.reduce(lows), np.fmax.reduce(highs), gaps.any(axis=0)
    median = np.fmax(np.fmin(*samples[:2]), np.fmin(np.fmax(*samples[:2]), samples[2]))
    own = np.where(highs - median >= median - lows, highs, lows)
    # Of the six ways to give each of the three a bin, take the one that changes the fewest bins.
    result, fewest = own.copy(), np.full(low.shape, np.inf)
    for i, j, k in permutations(range(3)):
        changes = np.sum([own[i] != low, own[j] != high, has_gap & ~gaps[k]], axis=0)
        is_better, fewest = changes < fewest, np.minimum(changes, fewest)
        for place, value in ((i, low), (j, high), (k, np.where(has_gap, np.nan, own[k]))):
            np.copyto(result[place], value, where=is_better)
    return result.transpose(1, 2, 0).reshape(len(values), -1)
