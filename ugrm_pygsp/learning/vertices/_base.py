"""What `VertexClassifier` and `VertexRegressor` share: fitting, updating, suggesting, storing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
import numpy as np

from ..._signals import (
    Classes,
    Layout,
    Matcher,
    Values,
    as_mapping,
    as_objects,
    counts_rows,
    is_pandas,
    is_vector,
    is_xarray,
    locate,
    read_labels,
)
from ..._utils.checks import check_count, check_unique, name_some
from ..._utils.legacy import rename_fields
from ..._utils.parallel import blas_threads
from ..._utils.progress import Ticker, progress_bar
from ..._utils.storage import Stored, from_plain, to_plain
from ..._utils.typing import Array, GraphLike
from ...graphs._internal import read_graph
from .._feature_tables import encode_features, stack_columns
from .._network import Setting
from ._snapshot import Snapshot
from ._suggestions import suggest
from ._transfer import Pair

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.exceptions import NotFittedError
except ImportError:  # the models work without it, but for its own methods, such as score
    BaseEstimator, ClassifierMixin, RegressorMixin = (type("Absent", (), {}) for _ in range(3))
    NotFittedError = type("NotFittedError", (ValueError, AttributeError), {})

# The share of what is left of the progress bar that one product with the kernels takes.
_STEP = 0.015

Model = TypeVar("Model", bound="VertexModel")


class VertexModel(Stored, BaseEstimator):
    """A subclass says how to read the known values, fit them, and hand the predictions out."""

    G: GraphLike
    features: Any
    progress: bool
    _snapshot: Snapshot
    #: `Classes` or `Values`, and the `ClassFit` or `ValueFit` of them.
    _known: Any
    _fitted: Any
    #: The vertices that were given, in their order.
    _given: Array
    _wants_pandas: bool

    def suggest(self, n: int = 1) -> list[Any]:
        """Name the unknown vertices to label or measure next, the most telling first.

        Each is in doubt, and tells much of other vertices that are. They are chosen as a batch, so
        that no two tell the same. Pass their values to `update`, and ask again.

        Parameters
        ----------
        n : int
            How many; at most as many as are unknown.

        Returns
        -------
        list
            Their labels.

        References
        ----------
        Cohn, "Neural network exploration using optimal experiment design", Neural Networks 9, 1996.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> model = ug.learning.VertexRegressor(ug.directed_path(21))
        >>> model.fit([0, 1, 2, 18, 19, 20], [0, 1, 2, 18, 19, 20]).suggest(1)
        [10]
        """
        self._require_fit()
        marks = self._known.marks
        if check_count("n", n) > (n_unknown := np.isnan(marks).sum()):
            raise ValueError(f"n is {n:,}, but only {n_unknown:,} vertices are not known yet.")
        with blas_threads(1):
            chosen = suggest(self._snapshot.setting, marks, self._fitted.lesson, self._need(), n)
        return [self._snapshot.labels[vertex] for vertex in chosen]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        """Convert format 1, which held the fitted attributes as plain data."""
        del state["format"]
        fitted = {name: value for name, value in state.items() if name.startswith("_")}
        return state | rename_fields("VertexModel", from_plain(fitted, dict))

    def _read(self, layout: Layout, known: Any, earlier: Array | None = None) -> Any:
        raise NotImplementedError

    def _solve(self, setting: Setting, known: Any, tick: Ticker, earlier: Any, **how: bool) -> Any:
        raise NotImplementedError

    def _need(self) -> Array:
        """How much is to be gained at each vertex."""
        raise NotImplementedError

    def _fit_pairs(self: Model, vertices: Any, values: Any, name: str) -> Model:
        labels, cells = read_labels(vertices), values
        if getattr(values, "ndim", 1) == 2 and values.shape[1] == 1:
            cells = values.iloc[:, 0] if is_pandas(values) else values[:, 0]
        if as_mapping(cells) is not None or not is_vector(cells):
            raise TypeError(f"{name} must be a vector in the order of vertices; got {cells!r:.60}.")
        if getattr(cells, "ndim", 1) != 1 or len(cells) != len(labels):
            raise ValueError(
                f"{name} must have one entry for each of the {len(labels):,} vertices; got shape "
                f"{np.shape(values)}."
            )
        check_unique("vertices", labels)
        if is_pandas(cells) and not is_pandas(vertices) and _holds_labels(cells.index, labels):
            cells = cells.iloc[Matcher(cells.index).find(labels)]
        self._fit_known(dict(zip(labels, as_objects(cells), strict=True)))
        self._given = self._locate(labels)
        self._wants_pandas = is_pandas(values)
        return self

    def _fit_known(self: Model, known: Any) -> Model:
        """`known` is in any form that `classify` takes."""
        snapshot, layout = Snapshot.take(self.G, self.features)
        self._learn(snapshot, self._read(layout, known), None, np.zeros(0, int))
        self._wants_pandas = is_pandas(known)
        return self

    def _follow(self, G: GraphLike | None, known: Any, features: Any) -> None:
        self._require_fit()
        graph = read_graph(self.G if G is None else G)
        if features is None:
            features = self.features
            if _go_by_position(features, self._snapshot) and not self._snapshot.is_of(graph):
                raise ValueError(
                    "The vertices have changed, but the features of the fit go by position. Pass "
                    "features=, with a row for each vertex of the new graph."
                )
        snapshot, layout = Snapshot.take(graph, features, self._snapshot)
        places = self._snapshot.places_in(snapshot)
        stays = np.flatnonzero((places >= 0) & ~np.isnan(self._known.marks))
        if not len(stays):
            raise ValueError(
                f"The graph has none of the known vertices: its labels are "
                f"{name_some(snapshot.labels)}. For another network, use transfer."
            )
        cells = np.full(layout.size, None)
        cells[places[stays]] = self._known.cells(stays)
        given = places[self._given]
        merged = self._read(layout, {} if known is None else known, cells)
        if _digest(snapshot, merged) != _digest(self._snapshot, self._known):
            self._learn(snapshot, merged, self._fitted, given[given >= 0])
        self.G, self.features = self.G if G is None else G, features

    def _learn(self, snapshot: Snapshot, known: Any, earlier: Any, given: Array) -> None:
        """The model changes only once all has gone well."""
        with self._working() as tick:
            fitted = self._solve(snapshot.setting, known, tick, earlier)
        added = np.setdiff1d(np.flatnonzero(~np.isnan(known.marks)), given)
        self._snapshot, self._known, self._fitted = snapshot, known, fitted
        self._given, self._complete = np.append(given, added), None

    def _with_all_held_out(self) -> Any:
        """Beyond the direct solver, a fit holds out only as many vertices as it needs itself."""
        self._require_fit()
        if self._fitted.is_complete:
            return self._fitted
        if self._complete is None:
            with self._working() as tick:
                setting = self._snapshot.setting
                self._complete = self._solve(
                    setting, self._known, tick, self._fitted, holds_all=True
                )
        return self._complete

    def _pair(self, other: GraphLike, features: Any) -> tuple[Snapshot, Pair]:
        self._require_fit()
        if features is None and _are_attributes(self.features, self._snapshot):
            features = self.features
        snapshot = Snapshot.take(other, features, self._snapshot)[0]
        joint = encode_features(stack_columns(self._snapshot.columns, snapshot.columns))
        with blas_threads(1):
            return snapshot, Pair.of(self._snapshot.setting.W, snapshot.setting.W, joint)

    def _locate(self, vertices: Any) -> Array:
        self._require_fit()
        return locate(self._snapshot.layout, vertices)

    def _require_fit(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit with the known vertices."
            )

    @contextmanager
    def _working(self) -> Iterator[Ticker]:
        name = type(self).__name__
        with blas_threads(1), progress_bar(name, 1, wanted=self.progress, delay=2) as tick:
            yield Ticker(tick, _STEP)


def _digest(snapshot: Snapshot, known: Classes | Values) -> str | None:
    return joblib.hash(to_plain([snapshot.labels, snapshot.setting, known]))


def _holds_labels(index: Any, labels: list[Any]) -> bool:
    return not counts_rows(index) and set(index) == set(labels)


def _are_attributes(features: Any, snapshot: Snapshot) -> bool:
    names = [features] if isinstance(features, str) else features
    return isinstance(names, list | tuple) and all(
        isinstance(name, str) and any(column.name.startswith(name) for column in snapshot.columns)
        for name in names
    )


def _go_by_position(features: Any, snapshot: Snapshot) -> bool:
    if is_pandas(features):
        return counts_rows(features.index)
    is_keyed = as_mapping(features) is not None or is_xarray(features)
    return not (features is None or is_keyed or _are_attributes(features, snapshot))
