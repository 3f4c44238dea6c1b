"""Encoded vertex features, and the candidate kernels on them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from .._linalg.operator import absolute_undirected, normalise_rows
from .._utils.storage import stored
from .._utils.typing import Array
from .vertices._graph_kernels import standardise, unit_rows
from .vertices._kernels import (
    KernelSpec,
    LinearKernel,
    OperatorKernel,
    RadialKernel,
    as_dense,
    gaussian,
    matern,
    round_to_float32,
)

#: Up to this many columns get a kernel weight each; more share one, which limits overfitting. A
#: feature with at most this many categories is one-hot encoded among the numeric columns.
MAX_SEPARATE = 8
# A table is a bag of words if it has at least this many columns, and at most this fraction of
# nonzeros. Its rows are then compared by cosine, since standardising would inflate rare words.
_MIN_VOCABULARY, _MAX_DENSITY = 50, 0.25


@stored
class Features(NamedTuple):
    """Tables with a row for each vertex. Each has its own kernels, so that none dominates."""

    #: Standardised numeric columns. A missing value is imputed by the mean, 0.
    numbers: Array | None = None
    #: A bag of words, as sparse rows of unit norm.
    words: sparse.csr_array | None = None
    #: A column of integer codes for each feature with many categories; -1 where missing.
    categories: Array | None = None
    #: The variance of each missing value, or 0: for the columns of `numbers`, then of `categories`.
    missing_variance: Array | None = None

    @classmethod
    def of(cls, X: Any, categories: Sequence[Array] = ()) -> Features | None:
        """Encode a dense or sparse `X`, with NaN where missing. Return None if nothing varies."""
        density = np.ravel((X != 0).sum(axis=0)) / X.shape[0]
        is_text = len(density) >= _MIN_VOCABULARY and density.mean() <= _MAX_DENSITY
        numbers = as_dense(X[:, density > 1 / 2] if is_text else X)
        if is_text:  # dense, non-binary columns among the words are also used as numbers
            numbers = numbers[:, ~np.isin(numbers, (0, 1)).all(axis=0)]
        numbers = numbers[:, np.fmax.reduce(numbers) > np.fmin.reduce(numbers)]
        is_missing = np.column_stack([np.isnan(numbers), *(codes < 0 for codes in categories)])
        features = cls(
            _encode_numbers(numbers) if numbers.size else None,
            _encode_words(sparse.csr_array(X)) if is_text and density.any() else None,
            np.column_stack(categories) if categories else None,
            is_missing / (1 - is_missing.mean(axis=0)) if is_missing.any() else None,
        )
        return None if all(table is None for table in features) else features

    def take(self, rows: Array) -> Features:
        return Features(*(None if table is None else table[rows] for table in self))

    def kernels(self, W: sparse.csr_array) -> Iterator[KernelSpec]:
        """Yield the kernels on each table, and on its means over the neighbours in `W`."""
        if self.numbers is not None:
            yield from self._numeric_kernels(self.numbers)
            yield from _neighbour_kernels("numbers", self.numbers, W)
        if (words := self.words) is not None:
            of_words = partial(KernelSpec, missing=abs(words).sum(axis=1) == 0)
            yield of_words("features: words", partial(LinearKernel.of, words), standalone=True)
            yield of_words("features: near words", partial(RadialKernel, words, gaussian))
            yield from _neighbour_kernels("words", words, W)
        if self.categories is not None:
            yield from self._categorical_kernels(self.categories, W)

    def _numeric_kernels(self, X: Array) -> Iterator[KernelSpec]:
        """Yield linear and Matern kernels on X, and on its normal scores if it has heavy tails."""
        columns = np.arange(X.shape[1])
        is_separate = len(columns) <= MAX_SEPARATE
        for i, group in enumerate(np.split(columns, len(columns) if is_separate else 1)):
            yield self._spec(f"numbers {i}", self._linear(X[:, group], group), group)
            if is_separate:
                trend = partial(LinearKernel.of, X[:, group])
                yield KernelSpec(f"features: slope {i}", trend, is_trend=True)
        variance = self._variance(columns)
        radial = partial(RadialKernel.scaled, profile=matern, length_scale=0.5, variance=variance)
        yield self._spec("near numbers", partial(radial, X), columns)
        if (scores := _normal_scores(X)) is not None:
            # A linear trend in X would bring the heavy tails back.
            without_trend = partial(self._spec, columns=columns, allows_trend=False)
            yield without_trend("ranks", self._linear(scores, columns))
            yield without_trend("near ranks", partial(radial, scores))

    def _categorical_kernels(self, codes: Array, W: sparse.csr_array) -> Iterator[KernelSpec]:
        """Yield linear kernels on the one-hot codes, and their interactions with the numbers."""
        blocks = [one_hot(column) for column in codes.T]
        joined = sparse.csr_array(sparse.hstack(blocks))
        blocks = blocks if len(blocks) <= MAX_SEPARATE else [joined]
        for i, group in enumerate(np.split(np.arange(-codes.shape[1], 0), len(blocks))):
            yield self._spec(f"categories {i}", self._linear(blocks[i], group), group)
            if self.numbers is not None:
                interaction = partial(self._interaction, self.numbers, blocks[i], group)
                yield self._spec(f"within {i}", interaction, np.r_[: self.numbers.shape[1], group])
        yield from _neighbour_kernels("categories", joined, W)

    def _spec(self, name: str, build: Any, columns: Array, **options: Any) -> KernelSpec:
        """Return a standalone kernel on some `columns` of `missing_variance`."""
        table = self.missing_variance
        missing = 0.0 if table is None else np.mean(table[:, columns] > 0, axis=1)
        return KernelSpec(f"features: {name}", build, standalone=True, missing=missing, **options)

    def _interaction(self, X: Array, block: sparse.csr_array, columns: Array) -> RadialKernel:
        """Return a Matern kernel on X and a one-hot `block`: a function of X for each category."""
        numeric = RadialKernel.scaled(X, matern, 2, self._variance(np.arange(X.shape[1])))
        spacing = 3  # two categories then have a correlation below 0.1
        points = sparse.csr_array(sparse.hstack([numeric.points, spacing * block]))
        return RadialKernel(points, matern, numeric.variance + spacing**2 * self._variance(columns))

    def _variance(self, columns: Array) -> Array | float:
        """Return the total variance of each vertex's missing values in some columns."""
        return 0.0 if self.missing_variance is None else self.missing_variance[:, columns].sum(1)

    def _linear(self, X: Any, columns: Array) -> partial[LinearKernel]:
        """Return a builder of X X' + diag(missing variance): missing values are independent."""
        if np.any(variance := self._variance(columns)):
            X = sparse.hstack([X, sparse.diags_array(np.sqrt(variance))], "csr")
        return partial(LinearKernel.of, X)


def one_hot(codes: Array) -> sparse.csr_array:
    """Return the indicator matrix of integer codes. A code of -1 gives a row of zeros."""
    rows = np.flatnonzero(codes >= 0)
    shape = len(codes), codes.max() + 1
    return sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), shape)


def _encode_numbers(X: Array) -> Array:
    """Impute by the mean, standardise, and round, so that the result is the same in any unit."""
    X = X - np.nanmean(X, axis=0)
    return round_to_float32(standardise(np.nan_to_num(X / np.nanmax(np.abs(X), axis=0))).round(9))


def _encode_words(counts: sparse.csr_array) -> sparse.csr_array:
    """Divide each column by its largest magnitude, and then each row by its norm."""
    counts.data = np.nan_to_num(counts.data)
    largest = abs(counts).max(axis=0).toarray().ravel()
    rows = unit_rows(sparse.csr_array(counts / np.where(largest > 0, largest, 1)))
    rows.data = round_to_float32(rows.data)
    return rows


def _normal_scores(X: Array, max_correlation: float = 0.9) -> Array | None:
    """Replace heavy-tailed columns by the normal quantiles of their ranks; None if there are none.

    A standardised column is heavy-tailed if it correlates with those below `max_correlation`.
    """
    levels = np.empty(X.shape)
    for i, column in enumerate(X.T):
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        levels[:, i] = (counts.cumsum() - counts / 2)[codes] / len(column)
    scores = standardise(special.ndtri(levels))
    is_heavy = np.mean(scores * X, axis=0) < max_correlation
    return np.where(is_heavy, scores, X) if is_heavy.any() else None


def _neighbour_kernels(kind: str, X: Any, W: sparse.csr_array) -> list[KernelSpec]:
    """Return the kernel (P X)(P X)', where P averages over a vertex and its neighbours, if any."""

    def build() -> OperatorKernel:
        P = normalise_rows(absolute_undirected(W).log1p() + sparse.eye_array(W.shape[0]))
        return OperatorKernel(
            W.shape[0], lambda x: P @ (X @ (X.T @ (P.T @ x))), lambda z: P @ (X @ z), X.shape[1]
        )

    return [KernelSpec(f"neighbours' features: {kind}", build)] if W.nnz else []
