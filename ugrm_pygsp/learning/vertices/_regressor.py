"""A fitted model of the values at a network's vertices."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._signals import Layout, Values, as_seconds, read_values
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import name_some
from ..._utils.exports import set_module
from ..._utils.progress import Ticker
from ..._utils.typing import Array, GraphLike
from .._network import Setting
from ._base import RegressorMixin, VertexModel
from ._regression import ValueFit, fit_values
from ._results import Regression
from ._snapshot import Snapshot
from ._transfer import transfer_values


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
        mean = self._unscaled(self._with_all_held_out())[0]
        return self._known.restore(mean[self._given])

    def fit(self, vertices: Any, values: Any) -> VertexRegressor:
        """Learn from the values at some vertices.

        Parameters
        ----------
        vertices : array_like
            Their labels, as a vector or one column.
        values : array_like
            Numbers, dates or durations: in the same order, or a Series with those labels. Blanks
            are unknown, as in `regress`.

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
        return self._fit_pairs(vertices, values, "values")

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
        mean, std = _with_known(*self._unscaled(self._fitted), known.numbers)
        values = known.restore(mean[rows])
        return (values, known.restore_spread(std[rows])) if return_std else values

    def update(
        self, G: GraphLike | None = None, known: Any = None, features: Any = None
    ) -> Regression:
        """Follow the same network as it changes, and predict all its vertices.

        The kernels keep their weights, which saves most of the time. They are weighed again once
        the vertices, the known ones or the gaps between those have grown by half, or if the
        held-out error halves or doubles.

        Parameters
        ----------
        G : graph, or matrix or table of weights, optional
            The network as it is now; vertices are matched by label. It becomes the model's `G`.
        known : mapping, pandas table, array_like or str, optional
            As `regress` takes it. The vertices that it leaves out keep their values, and a blank
            withdraws one.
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
        self._follow(G, known, features)
        return self._result()

    def transfer(self, other: GraphLike, features: Any = None) -> Regression:
        """Predict the values on another network, of which none is known.

        Only the vertices' roles and features carry over. The less the roles there resemble those
        here, the wider are the error bars. The model stays as it is.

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
        snapshot, pair = self._pair(other, features)
        with self._working() as tick:
            fit = transfer_values(pair, self._known.numbers, tick)
        return self._assemble(snapshot, fit, np.full(len(snapshot.labels), np.nan))

    def _read(self, layout: Layout, known: Any, earlier: Array | None = None) -> Values:
        values = read_values(layout, known, earlier)
        return values._replace(bounds=_check_bounds(self.bounds, values, layout))

    def _solve(
        self, setting: Setting, known: Values, tick: Ticker, earlier: Any, **how: bool
    ) -> ValueFit:
        fit = fit_values(setting, known.numbers, tick, earlier, **how)
        if fit.lesson is None:
            count = np.count_nonzero(~np.isnan(known.numbers))
            cause = (
                f"All {count:,} known values are equal" if count > 1 else "Only one vertex is known"
            )
            warn(f"{cause}, so all get that value, and nothing tells the error.", DataWarning)
        return fit

    def _need(self) -> Array:
        return self._fitted.std**2

    def _limits(self, fit: ValueFit) -> tuple[float, float]:
        """Values that are modelled by their logarithms stay on their side of 0."""
        (low, high), sign = self._known.bounds, fit.scale.sign
        return max(low, 0) if sign > 0 else low, min(high, 0) if sign < 0 else high

    def _unscaled(self, fit: ValueFit) -> tuple[Array, Array]:
        mean, std = fit.scale.median_and_std(fit.mean, fit.std)
        return mean.clip(*self._limits(fit)), std

    def _result(self) -> Regression:
        return self._assemble(self._snapshot, self._fitted, self._known.numbers)

    def _assemble(self, snapshot: Snapshot, fit: ValueFit, numbers: Array) -> Regression:
        known, is_known, (mean, std) = self._known, ~np.isnan(numbers), self._unscaled(fit)
        misses = (mean - numbers)[is_known & ~np.isnan(mean)] if is_known.any() else std
        unit = np.abs(misses).max() or 1  # or the squares might overflow
        error = unit * np.sqrt(np.mean((misses / unit) ** 2)) if np.isfinite(unit) else np.inf
        mean, std = _with_known(mean, std, numbers)
        labelled = partial(snapshot.layout.labelled, always=self._wants_pandas)

        def restored(number: float) -> Any:
            return known.restore(np.array([number], float))[0] if np.isfinite(number) else None

        return Regression(
            signal=labelled(known.restore(mean)),
            std=labelled(known.restore_spread(std)),
            kernel_weights=dict(fit.kernel_weights),
            error=float(error) if np.isfinite(fit.std).all() else np.inf,
            vertices=snapshot.labels,
            is_known=is_known,
            _scores=fit.scores,
            _origin=restored(fit.scale.origin) if fit.scale.sign else None,
            _bounds=tuple(map(restored, self._limits(fit))),
        )


def _with_known(mean: Array, std: Array, numbers: Array) -> tuple[Array, Array]:
    return np.where(np.isnan(numbers), mean, numbers), np.where(np.isnan(numbers), std, 0)


def _check_bounds(bounds: Any, values: Values, layout: Layout) -> tuple[float, float]:
    ends = (None, None) if bounds is None else bounds
    if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
        raise TypeError(f"bounds must be (low, high), such as (0, None); got {bounds!r}.")
    low, high = (
        default if end is None else _as_number(end, values)
        for end, default in zip(ends, (-np.inf, np.inf), strict=True)
    )
    if not low <= high:
        raise ValueError(f"bounds must have low <= high, and no NaN; got {bounds!r}.")
    if outside := np.flatnonzero((values.numbers < low) | (values.numbers > high)).tolist():
        raise ValueError(
            f"The known values of {name_some(map(layout.label, outside))} lie outside "
            f"bounds={bounds!r}. Widen the bounds, or set those values to NaN."
        )
    return low, high


def _as_number(end: Any, values: Values) -> float:
    times = as_seconds([end])
    if times and times[1] == values.kind:
        return float(times[0][0])
    is_number = not times and isinstance(end, int | float | np.number)
    if is_number and (values.kind is None or (values.kind == "timedelta64" and end == 0)):
        return float(end)
    raise TypeError(f"Each of bounds must be None, or one value like the known ones; got {end!r}.")
