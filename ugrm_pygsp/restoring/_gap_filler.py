"""The model behind `fill_gaps`, as a scikit-learn transformer."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import Factor, Topology
from .._signals import (
    Axis,
    Grid,
    Layout,
    Matcher,
    Rows,
    as_index,
    as_numbers,
    check_finite,
    is_dask,
)
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_count, name_some
from .._utils.exports import set_module
from .._utils.parallel import blas_threads
from .._utils.progress import progress_bar
from .._utils.storage import Stored
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of, read_graph
from ._chunked import fill_lazily
from ._denoising import Domain
from ._denoising_result import DenoisingResult
from ._fitted import FittedPipeline, consecutive_steps
from ._migration import upgrade_gap_filler
from ._options import Arguments, OptionParser, max_gap_in_steps
from ._records import check_memory
from ._restoration import GapLimit, Restoration
from ._result_assembly import assemble_result, warn_of_data_issues

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data  # noqa: F401
except ImportError:  # the name must still import, as in "from ugrm_pygsp import *"

    class BaseEstimator:  # type: ignore[no-redef]
        def __new__(cls, *args: Any, **kwargs: Any) -> Any:
            raise ImportError(
                'GapFiller needs scikit-learn 1.6 or later: pip install ".[sklearn]" in a checkout '
                "of ugrm_pygsp, or pip install scikit-learn. fill_gaps works without it."
            )

    OneToOneFeatureMixin, TransformerMixin = (type("Absent", (), {}) for _ in range(2))


@set_module("ugrm_pygsp")
class GapFiller(Stored, OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """The model behind `fill_gaps`: fit it once, then fill new readings or forecast.

    It is a scikit-learn transformer, so rows are steps and columns are stations; long tables and
    a single station's Series are taken too. Stations are matched by label, and results have the
    history's columns, in its order. New readings take their time of day from their timestamps.
    Without timestamps they are taken to be evenly spaced, and their phase within the day and the
    week is estimated from the history's seasonal profile.

    Parameters
    ----------
    stations : graph, or matrix or table of weights, optional
        The graph of the stations, without time. Only stations without readings need one.
    sigma, bounds, period, outliers, max_gap, point, progress, features : optional
        As in `fill_gaps`. An array with an entry for each station follows the history's columns.

    Attributes
    ----------
    periods_ : tuple of int
        The periods that were found or given, in steps.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    References
    ----------
    Wolpert, "Stacked generalization", Neural Networks 5, 1992.

    Lei et al., "Distribution-free predictive inference for regression", JASA 113, 2018.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(8, 120)
    >>> history, new = data.values.T[:100], data.values.T[100:].copy()
    >>> new[5:10, 3] = np.nan
    >>> filler = ug.GapFiller(ug.knn_graph(data.coords)).fit(history)
    >>> bool(abs(filler.transform(new) - data.values.T[100:]).max() < 0.05)
    True
    >>> filler.forecast(new, 3).signal.shape
    (3, 8)
    """

    def __init__(
        self,
        stations: GraphLike = None,
        *,
        sigma: Any = None,
        bounds: tuple[Any, Any] | None = None,
        period: Any = "auto",
        outliers: str = "keep",
        max_gap: Any = None,
        point: str = "median",
        progress: bool = True,
        features: Any = None,
    ) -> None:
        self.stations = stations
        self.sigma = sigma
        self.bounds = bounds
        self.period = period
        self.outliers = outliers
        self.max_gap = max_gap
        self.point = point
        self.progress = progress
        self.features = features

    def fit(self, X: SignalLike, y: None = None) -> GapFiller:
        """Learn from a history, which may be complete, or have gaps or absent rows.

        Parameters
        ----------
        X : array_like, DataFrame or DataArray
            Readings, with a row for each step and a column for each station. NaN is a gap.
        y : None
            Ignored.

        Returns
        -------
        GapFiller
            This filler, fitted.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> history = np.sin(np.arange(40)[:, None] / 4 + [0, 0.2, 0.4])
        >>> filler = ug.GapFiller().fit(history)
        >>> filler.n_features_in_
        3
        """
        rows = Rows.of(X)
        series = _as_series(rows.cells)
        if np.isnan(series).all():
            raise ValueError("X has no values: every entry is missing.")
        grid = Grid.of(rows.index)
        steps = grid.steps(rows.index) if grid else consecutive_steps(series.shape[1])
        assert steps is not None
        stations, labels = self._align_graph(rows.labels, len(series))
        A = sparse.csr_array((len(series),) * 2 if stations is None else stations.W.T)
        domain = _space_time_domain(A, int(np.ptp(steps[0])) + 1)
        # An array of features follows the columns, though the graph may suggest another order.
        is_shuffled = stations is not None and stations._is_shuffled
        axes = Axis(len(series), labels, is_shuffled=is_shuffled), Axis(domain.n_steps, None, True)
        parser = OptionParser(domain, Layout(axes, getattr(stations, "signals", None)))
        given = Arguments(self.sigma, self.bounds, self.period, self.outliers, point=self.point)
        options = replace(parser.parse(given), sites=parser.sites(stations, self.features))
        order = np.argsort(steps[0])
        series, steps = series[:, order], steps[:, order]
        if self.max_gap is not None:
            limit = GapLimit(max_gap_in_steps(self.max_gap, grid), steps[0])
            options = replace(options, max_gap=limit)
        with blas_threads(1), progress_bar("fit", 1, wanted=self.progress, delay=2) as tick:
            fitted, outliers = FittedPipeline.fit(domain, series, steps, options, tick)
        if outliers.any():
            warn(
                f"{outliers.sum()} reading(s) of the history look faulty, and inform nothing. "
                'ugrm_pygsp.find_outliers shows them. If they are sound, pass outliers="trust".',
                DataWarning,
            )

        self._fitted, self._grid, self._labels = fitted, grid, labels
        self.periods_, self.n_features_in_ = fitted.filler.periods, len(series)
        self.__dict__.pop("feature_names_in_", None)
        if rows.labels is not None and all(isinstance(label, str) for label in rows.labels):
            self.feature_names_in_ = np.array(list(rows.labels), dtype=object)
        return self

    def transform(self, X: SignalLike) -> SignalLike:
        """Return the readings with their gaps filled.

        A Dask array, or a DataArray that is backed by one, stays lazy. Give a few steps before
        the latest too, since nothing of an earlier call is remembered.

        Parameters
        ----------
        X : array_like, pandas table or DataArray
            Readings, with a row for each step and a column for each station. NaN is a gap.

        Returns
        -------
        array, pandas table or DataArray
            In the form of `X`.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> history = np.sin(np.arange(40)[:, None] / 4 + [0, 0.2, 0.4])
        >>> filler = ug.GapFiller().fit(history)
        >>> history[20, 1] = np.nan
        >>> float(filler.transform(history)[20, 1].round(1))
        -0.9
        """
        rows, positions, steps = self._read(X)
        if not is_dask(rows.cells):
            return self._result(rows, positions, steps).signal
        if steps is not None and (np.diff(steps[0]) < 0).any():
            raise ValueError("A lazy X must be in order of time. Sort it with sortby().")
        read = partial(_as_series, positions=positions, size=self.n_features_in_)
        report = partial(_report_chunk, self._labels, rows.index)
        form = rows.relabelled(rows.index, self._output_columns(rows, positions))
        return form.build(fill_lazily(self._fitted, rows.cells, steps, read, report))

    def fill(self, X: SignalLike) -> DenoisingResult:
        """Fill the gaps, and return the whole result, with its `std` and `interval`.

        Parameters
        ----------
        X : array_like, pandas table or DataArray
            Readings, with a row for each step and a column for each station. NaN is a gap.

        Returns
        -------
        DenoisingResult
            Its tables have the form of `X`.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> history = np.sin(np.arange(40)[:, None] / 4 + [0, 0.2, 0.4])
        >>> filler = ug.GapFiller().fit(history)
        >>> history[20, 1] = np.nan
        >>> np.argwhere(filler.fill(history).std > 0)
        array([[20,  1]])
        """
        return self._result(*self._read(X))

    def forecast(self, X: SignalLike, n_steps: int) -> DenoisingResult:
        """Return the result for the `n_steps` after the last row of `X` alone.

        `X` may have gaps. A few days of it are enough; `max_gap` does not apply.

        Parameters
        ----------
        X : array_like, pandas table or DataArray
            Readings, with a row for each step and a column for each station. NaN is a gap.
        n_steps : int
            The number of steps ahead.

        Returns
        -------
        DenoisingResult
            Its tables have a row for each step ahead, with an index that continues that of `X`.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> history = np.sin(np.arange(40)[:, None] / 4 + [0, 0.2, 0.4])
        >>> filler = ug.GapFiller().fit(history)
        >>> filler.forecast(history, 2).signal.shape
        (2, 3)
        """
        return self._result(*self._read(X), n_ahead=check_count("n_steps", n_steps))

    def _align_graph(self, columns: Any, size: int) -> tuple[DirectedGraph | None, Any]:
        """Return the graph with its vertices in the order of the `columns`, and their labels."""
        labels = None if columns is None else list(columns)
        if self.stations is None:
            return None, labels
        graph = read_graph(self.stations)
        axis, *others = layout_of(graph).axes
        if others:
            raise ValueError(
                "stations must be a graph without time. Of a product, pass G.factors[0]."
            )
        if labels and axis.labels is not None and not axis.only_counts(columns):
            stations = graph.subgraph(vertices := axis.find(labels, "the graph of stations"))
            stations._is_shuffled = size == graph.N and bool((np.diff(vertices) < 0).any())
            return stations, labels
        if size != graph.N:
            raise ValueError(
                f"X has {size} columns for {graph.N} stations. Rows are steps; columns, stations."
            )
        axis.check_order("X", columns)
        vertices = axis.positions(columns) if labels else np.arange(size)
        return graph.subgraph(vertices), labels or (axis.labels and list(axis.labels))

    def _read(self, X: SignalLike) -> tuple[Rows, Array, Array | None]:
        """Return the table, the station of each of its columns, and the step of each row."""
        check_is_fitted(self)
        rows, size = Rows.of(X), self.n_features_in_
        if not is_dask(rows.cells) or rows.cells.ndim != 2:
            rows = replace(rows, cells=_as_series(rows.cells).T)
        if rows.labels is not None and self._labels is not None:
            positions = Matcher(self._labels).require(list(rows.labels), "the history")
            if len(positions) < size:
                absent = [self._labels[i] for i in np.setdiff1d(np.arange(size), positions)]
                warn(f"X lacks {name_some(absent)}, which is filled as a whole.", DataWarning)
        elif (width := rows.cells.shape[1]) != size:
            raise ValueError(
                f"X has {width} features, but GapFiller is expecting {size} features as input. "
                "Rows are steps, and columns stations."
            )
        else:
            positions = np.arange(size)
        return rows, positions, self._grid.steps(rows.index) if self._grid else None

    def _output_columns(self, rows: Rows, positions: Array) -> Any:
        """The column labels of the result, which are the history's, in its order."""
        if np.array_equal(positions, np.arange(self.n_features_in_)):
            return rows.labels
        return as_index(self._labels, getattr(rows.labels, "name", None))

    def _result(
        self, rows: Rows, positions: Array, steps: Array | None, n_ahead: int = 0
    ) -> DenoisingResult:
        """Fill the table in memory; or, with `n_ahead`, forecast that many steps after it."""
        series, index = _as_series(rows.cells, positions, self.n_features_in_), rows.index
        grid = None if steps is None else self._grid
        if n_ahead and index is not None:
            index = _future_index(index, n_ahead, grid or Grid.of(index))
        if steps is None:
            steps = self._fitted.estimate_phase(series) + consecutive_steps(series.shape[1])
        order = np.argsort(steps[0])
        padded = np.pad(series[:, order], ((0, 0), (0, n_ahead)), constant_values=np.nan)
        ahead = steps[:, order[-1:]] + 1 + consecutive_steps(n_ahead)
        if n_ahead and grid:
            ahead = grid.steps(index)
        with blas_threads(1):
            part = self._fitted.apply(padded, np.hstack([steps[:, order], ahead]), n_ahead)
        if n_ahead:
            series = padded[:, -n_ahead:]
        else:
            part = part.at_columns(np.argsort(order))

        form = rows.relabelled(index, self._output_columns(rows, positions))
        domain, x = _space_time_domain(self._fitted.A, series.shape[1]), form.signal(series)
        layout = Layout((Axis(len(series), self._labels), Axis(series.shape[1], form.index, True)))
        return assemble_result(domain, layout, x, x.columns, [np.array([0])], [part], self.sigma)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        return upgrade_gap_filler(state)


def _as_series(cells: Any, positions: Array | None = None, size: int = 0) -> Array:
    """Validate a table, and transpose it to stations x steps.

    With `positions`, the result has `size` rows, and column i becomes row ``positions[i]``.
    """
    check_memory(cells)
    cells = cells.compute() if is_dask(cells) else cells
    if isinstance(cells, np.ma.MaskedArray) or hasattr(cells, "iloc"):
        cells = as_numbers(cells, "X")
    values = check_array(cells, dtype=float, ensure_all_finite=False, input_name="X").T
    check_finite(values.T, "X", gaps=True, mend="Set them to NaN.")
    if positions is None:
        return values
    series = np.full((size, values.shape[1]), np.nan)
    series[positions] = values
    return series


def _space_time_domain(A: sparse.csr_array, n_steps: int) -> Domain:
    """The product of the stations' graph and a directed path of `n_steps`."""
    # The second factor is a placeholder, which the path replaces.
    return Domain(Topology((Factor.from_adjacency(A),) * 2), 1).with_n_steps(n_steps)


def _future_index(index: Any, count: int, grid: Grid | None) -> Any:
    """The `count` labels that follow `index`: along its time `grid`, or else by counting."""
    import pandas as pd

    if grid:
        return grid.following(index, count)
    step = getattr(index, "step", 1)
    start = index[-1] + step if index.dtype.kind in "iu" else len(index)
    return pd.RangeIndex(start, start + step * count, step, name=index.name)


def _report_chunk(labels: Any, index: Any, start: int, series: Array, part: Restoration) -> None:
    """Issue the data warnings for the chunk that begins at row `start` of a lazy table."""
    rows = range(start, start + series.shape[1])
    axes = Axis(len(series), labels), Axis(len(rows), rows if index is None else index[rows])
    x, outliers, uninformed = (a.reshape(-1, 1) for a in (series, part.outliers, part.uninformed))
    warn_of_data_issues(Layout(axes), x, outliers, uninformed, [part])
