"""What `VertexClassifier` and `VertexRegressor` share: fitting, updating, suggesting, storing."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
import numpy as np

from ..._signals import (
    Layout,
    Matcher,
    as_mapping,
    as_objects,
    counts_rows,
    is_pandas,
    is_vector,
    is_xarray,
    locate,
    read_labels,
)
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_count, check_unique, name_some
from ..._utils.legacy import rename_fields
from ..._utils.parallel import blas_threads
from ..._utils.progress import Ticker, progress_bar
from ..._utils.storage import Stored, from_plain, to_plain
from ..._utils.typing import Array, GraphLike
from ...graphs._internal import layout_of, read_graph
from .._feature_tables import encode_features, stack_columns
from .._features import Features
from ._active_learning import farthest_points, reduce_variance
from ._snapshot import Snapshot
from ._transfer import DisjointUnion, fit_transfer

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.exceptions import NotFittedError
except ImportError:  # scikit-learn is optional; only the methods that it supplies then fail
    BaseEstimator, ClassifierMixin, RegressorMixin = (type("Absent", (), {}) for _ in range(3))
    NotFittedError = type("NotFittedError", (ValueError, AttributeError), {})

# `update` refits the hyperparameters once a vertex's feature moves by this many standard
# deviations, which is about the length scale of the kernel on them. Its docstrings state it.
_MAX_FEATURE_CHANGE = 0.5

Model = TypeVar("Model", bound="VertexModel")


class VertexModel(Stored, BaseEstimator):
    """Base class. A subclass reads the known values, fits them, and builds the public result."""

    G: GraphLike
    features: Any
    progress: bool
    #: `fit_classes` or `fit_values`.
    _fit_targets: Callable[..., Any]
    _snapshot: Snapshot
    #: `Classes` or `Values`, and the `ClassFit` or `ValueFit` of them.
    _known: Any
    _fitted: Any
    #: The known vertices, in the order of the rows of `held_out_`.
    _train_vertices: Array
    _wants_pandas: bool

    def suggest(self, n: int = 1) -> list[Any]:
        """Name the unknown vertices to label or measure next, the most informative first.

        Each most reduces the posterior variance of the uncertain vertices, given the choices before
        it, so a batch is not redundant. Pass their values to `update`, and ask again.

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
        data, targets = self._snapshot.data, self._known.targets
        if check_count("n", n) > (n_unknown := np.isnan(targets).sum()):
            raise ValueError(f"n is {n:,}, but only {n_unknown:,} vertices are not known yet.")
        hyperparameters = self._fitted.hyperparameters
        with blas_threads(1):
            network = data.canonical(targets)
            if process := hyperparameters and hyperparameters.apply(network, targets):
                chosen = reduce_variance(process, self._uncertainty(), n)
            else:  # all known targets are equal, so there is no covariance to use
                chosen = farthest_points(network, targets, n)
        return [self._snapshot.labels[vertex] for vertex in chosen]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def __sklearn_tags__(self) -> Any:
        """Declare that the samples are labels, which may be strings and may come as a vector."""
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def _upgrade(self, state: dict[str, Any]) -> dict[str, Any]:
        """Convert format 1, which held the fitted attributes as plain data."""
        del state["format"]
        fitted = {name: state.pop(name) for name in list(state) if name.startswith("_")}
        return state | rename_fields("VertexModel", from_plain(fitted, dict))

    @abstractmethod
    def _read_known(
        self, layout: Layout, known: Any, previous: Array | None, as_given: bool
    ) -> Any:
        """Read `known` as `Classes` or `Values`, on top of the `previous` value of each vertex.

        With `as_given`, no number among values is taken for a code of "unknown".
        """

    @abstractmethod
    def _warn_if_degenerate(self, known: Any, fit: Any) -> None:
        """Warn if the known values are too few or too uniform to estimate the error."""

    @abstractmethod
    def _uncertainty(self) -> Array:
        """Return the expected loss at each vertex, which `suggest` reduces."""

    @abstractmethod
    def _make_result(self, snapshot: Snapshot, fit: Any, targets: Array) -> Any:
        """Return the public result. Vertices whose `targets` are not NaN keep those."""

    def _result(self) -> Any:
        return self._make_result(self._snapshot, self._fitted, self._known.targets)

    def _fit_samples(self: Model, vertices: Any, values: Any, name: str, X: Any, y: Any) -> Model:
        """Implement `fit`, which calls `values` by `name`, and takes `X` and `y` as aliases."""
        labels = read_labels(vertices := _either("vertices", vertices, "X", X))
        cells = values = _either(name, values, "y", y)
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
        is_indexed = is_pandas(cells) and not is_pandas(vertices) and not counts_rows(cells.index)
        if is_indexed and list(cells.index) != list(labels) and set(cells.index) == set(labels):
            warn(
                f"{name} is paired with vertices by position, although its index holds them in "
                f"another order. To pair by label, pass {name}.loc[vertices]; if by position is "
                f"meant, {name}.to_numpy().",
                DataWarning,
            )
        self._fit_known(dict(zip(labels, as_objects(cells), strict=True)), as_given=True)
        self._train_vertices, self._wants_pandas = self._locate(labels), is_pandas(values)
        return self

    def _fit_known(self: Model, known: Any, *, as_given: bool = False) -> Model:
        """Fit to known values in any form that `classify` takes."""
        snapshot = Snapshot.of(graph := read_graph(self.G), self.features)
        targets = self._read_known(layout_of(graph), known, None, as_given)
        self._refit(snapshot, targets, None, np.zeros(0, int))
        self._wants_pandas = is_pandas(known)
        return self

    def _update(self, G: GraphLike | None, known: Any, features: Any) -> Any:
        """Implement `update`: carry the known values over by label, and refit if needed."""
        self._require_fit()
        old, graph = self._snapshot, read_graph(G := self.G if G is None else G)
        if features is None:
            features = self.features
            if _is_positional(features, old) and list(graph.labels) != list(old.labels):
                raise ValueError(
                    "The vertices have changed, but the features of the fit go by position. Pass "
                    "features=, with a row for each vertex of the new graph."
                )
        new = Snapshot.of(graph, features, like=old)
        new_index = Matcher(new.labels).find(old.labels)  # negative for a removed vertex
        kept = np.flatnonzero((new_index >= 0) & ~np.isnan(self._known.targets))
        if not len(kept):
            raise ValueError(
                f"The graph has none of the known vertices: its labels are "
                f"{name_some(new.labels)}. For another network, use transfer."
            )
        previous = np.full(graph.N, None)
        previous[new_index[kept]] = self._known.cells(kept)
        merged = self._read_known(layout_of(graph), {} if known is None else known, previous, True)
        if _digest(new, merged) != _digest(old, self._known):
            train = new_index[self._train_vertices]
            # The hyperparameters still bear the mark of a value that is now corrected or withdrawn.
            can_reuse = _keeps_targets(self._known, merged, new_index) and _keeps_features(
                old.data.features, new.data.features, new_index
            )
            self._refit(new, merged, self._fitted if can_reuse else None, train[train >= 0])
        self.G, self.features = G, features
        return self._result()

    def _refit(self, snapshot: Snapshot, known: Any, previous: Any, train: Array) -> None:
        """Fit, and change the model's state only if that succeeds."""
        with self._working() as tick:
            fit = self._fit_targets(snapshot.data, known.targets, tick, previous)
        self._warn_if_degenerate(known, fit)
        added = np.setdiff1d(np.flatnonzero(~np.isnan(known.targets)), train)
        self._snapshot, self._known, self._fitted = snapshot, known, fit
        self._train_vertices = np.append(train, added)
        self._all_folds = None

    def _cross_validated(self) -> Any:
        """Return a fit in which every known vertex was held out, computing it if necessary."""
        self._require_fit()
        if self._all_folds is None and not self._fitted.has_all_folds:
            with self._working() as tick:
                data, targets = self._snapshot.data, self._known.targets
                self._all_folds = self._fit_targets(data, targets, tick, self._fitted, True)
        return self._all_folds or self._fitted

    def _transfer(self, other: GraphLike, features: Any) -> Any:
        """Implement `transfer`: fit on the disjoint union of the two networks."""
        self._require_fit()
        source = self._snapshot
        if features is None and _are_attribute_names(self.features, source):
            features = self.features
        target = Snapshot.of(read_graph(other), features, like=source)
        joint_features = encode_features(stack_columns(source.columns, target.columns))
        with self._working() as tick:
            union = DisjointUnion.of(source.data.W, target.data.W, joint_features)
            fit = fit_transfer(self._fit_targets, union, self._known.targets, tick)
        return self._make_result(target, fit, np.full(len(target.labels), np.nan))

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
        """Limit BLAS to one thread, and yield a callback that advances a progress bar."""
        name = type(self).__name__
        with blas_threads(1), progress_bar(name, 1, wanted=self.progress, delay=2) as tick:
            yield Ticker(tick, 0.015)  # the number of steps is unknown; each takes 1.5% of the rest


def _either(name: str, value: Any, alias: str, alias_value: Any) -> Any:
    """Return the argument that was passed under exactly one of its two names."""
    if (value is None) == (alias_value is None):
        raise TypeError(f"fit needs either {name} or its alias {alias}, and not both.")
    return alias_value if value is None else value


def _keeps_targets(old: Any, new: Any, new_index: Array) -> bool:
    """Whether each vertex that was known is still there, at `new_index`, with the same target."""
    before = np.flatnonzero(~np.isnan(old.targets))
    after = new_index[before]
    if (after < 0).any() or np.isnan(new.targets[after]).any():
        return False
    return old.cells(before).tolist() == new.cells(after).tolist()


def _keeps_features(old: Features | None, new: Features | None, new_index: Array) -> bool:
    """Whether the vertices that remain have nearly the same standardised numeric features."""
    before, after = (features and features.numbers for features in (old, new))
    if before is None or after is None:
        return before is after
    before, after = before[new_index >= 0], after[new_index[new_index >= 0]]
    return before.shape == after.shape and np.abs(after - before).max() < _MAX_FEATURE_CHANGE


def _digest(snapshot: Snapshot, known: Any) -> str | None:
    """Hash all that a fit depends on."""
    return joblib.hash(to_plain([snapshot.labels, snapshot.data, known]))


def _are_attribute_names(features: Any, snapshot: Snapshot) -> bool:
    names = [features] if isinstance(features, str) else features
    return isinstance(names, list | tuple) and all(
        isinstance(name, str) and any(column.name.startswith(name) for column in snapshot.columns)
        for name in names
    )


def _is_positional(features: Any, snapshot: Snapshot) -> bool:
    """Whether the rows of `features` are matched to the vertices by position, and not by label."""
    if is_pandas(features):
        return counts_rows(features.index)
    is_keyed = as_mapping(features) is not None or is_xarray(features)
    return not (features is None or is_keyed or _are_attribute_names(features, snapshot))
