"""Vertex regression: the function `regress` and the estimator `VertexRegressor`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._signals import Layout, Values, as_seconds, read_values
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import name_some
from ..._utils.exports import set_module
from ..._utils.typing import Array, GraphLike
from ._base import RegressorMixin, VertexModel
from ._regression import ValueFit, fit_values
from ._results import Regression
from ._snapshot import Snapshot


@set_module("ugrm_pygsp.learning")
def regress(
    G: GraphLike, known: Any, features: Any = None, *, bounds: Any = None, progress: bool = True
) -> Regression:
    """Predict a number at every vertex, with error bars, from its values at some.

    The model is that of `classify`. Skewed values are modelled by their logarithms, if that makes
    them likelier; if none is negative, no prediction then is. Otherwise, the result follows any
    change of unit or offset.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its coordinates are used, if it has any. Its state is left alone.
    known : mapping, pandas table, array_like or str
        The values of some vertices, in any form that `classify` takes. They may be written as
        text. Dates and durations come back as such.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row of numbers, dates or categories for each vertex. A table is matched by label. A
        missing value makes that vertex's prediction less certain.
    bounds : (low, high), optional
        Limits that no prediction or interval passes, such as (0, None).
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    Returns
    -------
    Regression
        With `signal`, `std` and `interval`, the error to expect, and the kernels' weights.

    Warns
    -----
    DataWarning
        If all known values are equal. If only one is known, the error bars are infinite.

    See Also
    --------
    VertexRegressor : The same model, as an estimator.
    classify : The same for classes.

    References
    ----------
    Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, chapters 2 and 5.

    Smola and Kondor, "Kernels and regularization on graphs", COLT 2003.

    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 16.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(100, 1)
    >>> values = data.values[:, 0]
    >>> found = ug.learning.regress(ug.knn_graph(data.coords), dict(enumerate(values[:60])))
    >>> next(iter(found.kernel_weights))
    'position'
    >>> bool(np.std(found.signal[60:] - values[60:]) < 0.4 * values.std())
    True
    """
    model = VertexRegressor(G, features, bounds=bounds, progress=progress)
    return model._fit_known(known)._result()


@set_module("ugrm_pygsp.learning")
class VertexRegressor(RegressorMixin, VertexModel):
    """The model behind `regress`, as a scikit-learn regressor whose samples are vertices.

    Once fitted, it shows which values are probably wrong, suggests where to measure next, follows a
    network that changes, and predicts on another. It can be pickled. Only the methods that come
    from scikit-learn, such as ``score``, need that to be installed.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Its coordinates are used, if it has any. Its state is left alone.
    features : array_like, sparse matrix, pandas table, mapping or names of attributes, optional
        A row for each vertex of `G`, as `regress` takes them.
    bounds : (low, high), optional
        Limits that no prediction or interval passes. Either may be None.
    progress : bool
        Show a bar during a long run, in a terminal or notebook.

    See Also
    --------
    regress : One call, for the values of all vertices.
    VertexClassifier : The same for classes.

    References
    ----------
    Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, chapters 2 and 5.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> gauges = np.arange(0, 60, 4)
    >>> model = ug.learning.VertexRegressor(ug.directed_path(60)).fit(gauges, np.sin(gauges / 9))
    >>> model.predict([14]).round(2)
    array([1.])
    """

    _fit_targets = staticmethod(fit_values)

    def __init__(
        self, G: GraphLike, features: Any = None, *, bounds: Any = None, progress: bool = True
    ) -> None:
        self.G, self.features, self.bounds, self.progress = G, features, bounds, progress

    @property
    def held_out_(self) -> Array:
        """For each vertex of `fit`, in that order, its value as all the others predict it.

        A value far from that is probably wrong. The vertices that `update` adds follow, in the
        graph's order. With over 2000 known vertices, a tenth are left out at a time, which takes a
        while at the first use.
        """
        median = self._median_and_std(self._cross_validated())[0]
        return self._known.restore(median[self._train_vertices])

    def fit(
        self, vertices: Any = None, values: Any = None, *, X: Any = None, y: Any = None
    ) -> VertexRegressor:
        """Learn from the values at some vertices.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.
        values : array_like
            Numbers, dates or durations, paired with `vertices` by position. Blanks are unknown,
            and every number is a value, even -1 or -999.
        X, y : array_like
            scikit-learn's names for `vertices` and `values`. Pass each under one name only.

        Returns
        -------
        VertexRegressor
            This model.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexRegressor(ug.directed_path(9))
        >>> model.fit([0, 2, 4, 6, 8], [0, 2, 4, 6, 8]).held_out_[2].round()
        np.float64(4.0)
        """
        return self._fit_samples(vertices, values, "values", X, y)

    def predict(self, vertices: Any, return_std: bool = False) -> Any:
        """Return the predicted value at each vertex. A known one keeps its own.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.
        return_std : bool
            Also return the standard errors. For intervals, use the result of `update`.

        Returns
        -------
        values : ndarray
            In the same order.
        std : ndarray
            Only with `return_std`.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexRegressor(ug.directed_path(9))
        >>> model.fit([0, 2, 4, 6, 8], [0, 2, 4, 6, 8]).predict([3, 5]).round()
        array([3., 5.])
        """
        rows, known = self._locate(vertices), self._known
        median, std = _clamp_known(*self._median_and_std(self._fitted), known.targets)
        values = known.restore(median[rows])
        return (values, known.restore_spread(std[rows])) if return_std else values

    def update(
        self, G: GraphLike | None = None, known: Any = None, features: Any = None
    ) -> Regression:
        """Follow the same network as it changes, and predict all its vertices.

        While vertices, edges and known values are added, the kernels keep their weights, which
        saves most of the time. The weights are refitted if a known value is changed or withdrawn,
        or if a feature moves by half its standard deviation; once the number of vertices, the
        number of known ones or the widest gap between those has grown by half; or if the held-out
        error halves or doubles.

        Parameters
        ----------
        G : graph, or matrix or table of weights, optional
            The network as it is now; vertices are matched by label. It becomes the model's `G`.
        known : mapping, pandas table, array_like or str, optional
            As `regress` takes it. The vertices that it leaves out keep their values, and a blank
            withdraws one. Every number is a value, as in `fit`.
        features : optional
            The same columns as in the fit, for all vertices. By default the model's own.

        Returns
        -------
        Regression
            As `regress` returns it.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexRegressor(ug.directed_path(9))
        >>> model = model.fit([0, 2, 4, 6, 8], [0, 2, 4, 6, 8])
        >>> model.update(ug.directed_path(11), known={10: 10}).signal[9].round()
        np.float64(9.0)
        """
        return self._update(G, known, features)

    def transfer(self, other: GraphLike, features: Any = None) -> Regression:
        """Predict the values on another network, of which none is known.

        Only the vertices' roles and features carry over. The less the roles there resemble those
        here, the wider are the error bars, also if its degrees are all larger or smaller.
        The model stays as it is.

        Parameters
        ----------
        other : graph, or matrix or table of weights
            Its labels are its own, even if some are spelled as here.
        features : optional
            The same columns as in the fit, for its vertices. Names of attributes need no repeating.

        Returns
        -------
        Regression
            As `regress` returns it.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> altitude = np.random.default_rng(0).uniform(0, 2000, 30)
        >>> model = ug.learning.VertexRegressor(ug.directed_path(30), altitude)
        >>> model = model.fit(range(30), 15 - 0.006 * altitude)
        >>> model.transfer(ug.directed_path(3), [500, 1000, 1500]).signal.round()
        array([12.,  9.,  6.])
        """
        return self._transfer(other, features)

    def _read_known(
        self, layout: Layout, known: Any, previous: Array | None, as_given: bool
    ) -> Values:
        values = read_values(layout, known, previous, as_given=as_given)
        return values._replace(bounds=_check_bounds(self.bounds, values, layout))

    def _warn_if_degenerate(self, known: Values, fit: ValueFit) -> None:
        if fit.hyperparameters is None:
            n = np.count_nonzero(~np.isnan(known.targets))
            cause = f"All {n:,} known values are equal" if n > 1 else "Only one vertex is known"
            warn(f"{cause}, so all get that value, and nothing tells the error.", DataWarning)

    def _uncertainty(self) -> Array:
        return self._fitted.std**2

    def _limits(self, fit: ValueFit) -> tuple[float, float]:
        """Return the bounds, with 0 as one of them if the logarithms of the values are modelled."""
        (low, high), sign = self._known.bounds, fit.transform.sign
        return max(low, 0) if sign > 0 else low, min(high, 0) if sign < 0 else high

    def _median_and_std(self, fit: ValueFit) -> tuple[Array, Array]:
        """Return the predictions in the unit of the values, and within their limits."""
        median, std = fit.transform.median_and_std(fit.mean, fit.std)
        return median.clip(*self._limits(fit)), std

    def _make_result(self, snapshot: Snapshot, fit: ValueFit, targets: Array) -> Regression:
        known, is_known, (median, std) = self._known, ~np.isnan(targets), self._median_and_std(fit)
        errors = (median - targets)[is_known & ~np.isnan(median)] if is_known.any() else std
        unit = np.abs(errors).max() or 1  # so that the squares cannot overflow
        rmse = unit * np.sqrt(np.mean((errors / unit) ** 2)) if np.isfinite(unit) else np.inf
        median, std = _clamp_known(median, std, targets)
        labelled = partial(snapshot.layout.labelled, always=self._wants_pandas)

        def in_input_type(number: float) -> Any:
            return known.restore(np.array([number], float))[0] if np.isfinite(number) else None

        return Regression(
            signal=labelled(known.restore(median)),
            std=labelled(known.restore_spread(std)),
            kernel_weights=dict(fit.kernel_weights),
            error=float(rmse) if np.isfinite(fit.std).all() else np.inf,
            vertices=snapshot.labels,
            is_known=is_known,
            _scores=fit.scores,
            _origin=in_input_type(fit.transform.origin) if fit.transform.sign else None,
            _bounds=tuple(map(in_input_type, self._limits(fit))),
        )


def _clamp_known(median: Array, std: Array, targets: Array) -> tuple[Array, Array]:
    """Give each known vertex its own value, and a standard deviation of 0."""
    return np.where(np.isnan(targets), median, targets), np.where(np.isnan(targets), std, 0)


def _check_bounds(bounds: Any, values: Values, layout: Layout) -> tuple[float, float]:
    ends = (None, None) if bounds is None else bounds
    if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
        raise TypeError(f"bounds must be (low, high), such as (0, None); got {bounds!r}.")
    low = -np.inf if ends[0] is None else _read_bound(ends[0], values)
    high = np.inf if ends[1] is None else _read_bound(ends[1], values)
    if not low <= high:
        raise ValueError(f"bounds must have low <= high, and no NaN; got {bounds!r}.")
    if outside := np.flatnonzero((values.numbers < low) | (values.numbers > high)).tolist():
        raise ValueError(
            f"The known values of {name_some(map(layout.label, outside))} lie outside "
            f"bounds={bounds!r}. Widen the bounds, or set those values to NaN."
        )
    return low, high


def _read_bound(end: Any, values: Values) -> float:
    """Convert a bound of the same type as the values to a number: for times, to seconds."""
    times = as_seconds([end])
    if times and times[1] == values.kind:
        return float(times[0][0])
    is_number = not times and isinstance(end, int | float | np.number)
    if is_number and (values.kind is None or (values.kind == "timedelta64" and end == 0)):
        return float(end)
    raise TypeError(f"Each of bounds must be None, or one value like the known ones; got {end!r}.")
