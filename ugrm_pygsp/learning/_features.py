"""What else is known of the vertices: on a common scale, and as kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from .._linalg.operator import absolute_undirected, normalise_rows
from .._utils.storage import stored
from .._utils.typing import Array
from .vertices._covariances import Gram, Linear, Radial, gaussian, matern, rounded
from .vertices._graph_kernels import Term, standardised, unit_rows

# So few columns get a weight each.
_FEW = 8
# Within a category, numbers act over so many typical distances. Categories lie so many reaches
# apart.
_REACH, _APART = 2, 3
# Columns that are mostly zero, as counts of words are, are compared by the rows' directions.
_LEAST_WORDS, _MOST_FILLED = 50, 0.25
# Normal scores that correlate so well with a column would only repeat its kernels.
_LIKE_ITS_RANKS = 0.9


@stored
class Features(NamedTuple):
    """A row for each vertex. Each kind has its own kernels, so that none can drown another."""

    #: Standardised columns.
    numbers: Array | None = None
    #: Sparse rows of length 1.
    words: sparse.csr_array | None = None
    #: A column of codes for each feature with many categories; -1 for none.
    categories: Array | None = None
    #: For the columns of the numbers, and then of the categories: the variance of each blank.
    blanks: Array | None = None

    @classmethod
    def of(cls, values: Any, categories: Sequence[Array] = ()) -> Features | None:
        """`values` is dense or sparse, with NaN for what is not known. None if nothing varies."""
        filled = np.ravel((values != 0).sum(axis=0)) / values.shape[0]
        is_text = len(filled) >= _LEAST_WORDS and filled.mean() <= _MOST_FILLED
        numbers = values[:, filled > 1 / 2] if is_text else values
        numbers = numbers.toarray() if sparse.issparse(numbers) else numbers
        if is_text:  # a measurement among the words would count as just one of them
            numbers = numbers[:, ~np.isin(numbers, (0, 1)).all(axis=0)]
        numbers = numbers[:, np.fmax.reduce(numbers) > np.fmin.reduce(numbers)]
        is_blank = np.column_stack([np.isnan(numbers), *(codes < 0 for codes in categories)])
        features = cls(
            _as_numbers(numbers) if numbers.size else None,
            _as_words(sparse.csr_array(values)) if is_text and filled.any() else None,
            np.column_stack(categories) if categories else None,
            is_blank / (1 - is_blank.mean(axis=0)) if is_blank.any() else None,
        )
        return None if all(table is None for table in features) else features

    def take(self, rows: Array) -> Features:
        return Features(*(None if table is None else table[rows] for table in self))

    def terms(self, W: sparse.csr_array) -> list[Term]:
        terms = [] if self.numbers is None else self._number_terms(self.numbers, W)
        if (words := self.words) is not None:
            terms.append(Term("features: words", partial(Gram.of, words), True))
            terms.append(Term("features: near words", partial(Radial, words, gaussian)))
            terms += _of_neighbours("words", words, W)
        return (
            terms if self.categories is None else terms + self._category_terms(self.categories, W)
        )

    def _number_terms(self, numbers: Array, W: sparse.csr_array) -> list[Term]:
        terms, every = [], np.arange(numbers.shape[1])
        is_few = len(every) <= _FEW
        for place, columns in enumerate(np.split(every, len(every) if is_few else 1)):
            block = numbers[:, columns]
            terms.append(self._linear(f"numbers {place}", block, columns))
            if is_few:
                terms.append(
                    Term(f"features: slope {place}", partial(Gram.of, block), is_trend=True)
                )
        near = partial(Radial.spanning, profile=matern, reach=0.5, blur=self._blur(every))
        terms.append(Term("features: near numbers", partial(near, numbers), True))
        if (calmed := _without_tails(numbers)) is not None:
            # A slope on the numbers themselves would bring their tails back.
            terms.append(replace(self._linear("ranks", calmed, every), takes_trends=False))
            terms.append(
                Term("features: near ranks", partial(near, calmed), True, takes_trends=False)
            )
        return terms + _of_neighbours("numbers", numbers, W)

    def _category_terms(self, categories: Array, W: sparse.csr_array) -> list[Term]:
        blocks = [indicators(codes) for codes in categories.T]
        terms, together = [], sparse.csr_array(sparse.hstack(blocks))
        blocks = blocks if len(blocks) <= _FEW else [together]
        every = np.arange(-categories.shape[1], 0)
        for place, columns in enumerate(np.split(every, len(blocks))):
            given = blocks[place], columns
            terms.append(self._linear(f"categories {place}", *given))
            if self.numbers is not None:
                within = partial(self._within, self.numbers, *given)
                terms.append(Term(f"features: within {place}", within, True))
        return terms + _of_neighbours("categories", together, W)

    def _within(self, numbers: Array, block: sparse.csr_array, columns: Array) -> Radial:
        """The numbers may act differently in each category."""
        near = Radial.spanning(numbers, matern, _REACH, self._blur(np.arange(numbers.shape[1])))
        points = sparse.csr_array(sparse.hstack([near.points, _APART * block]))
        return Radial(points, matern, near.blur + _APART**2 * self._blur(columns))

    def _blur(self, columns: Array) -> Array | float:
        return 0.0 if self.blanks is None else self.blanks[:, columns].sum(axis=1)

    def _linear(self, name: str, block: Any, columns: Array) -> Term:
        """A blank is a value of its own, which no other vertex shares."""
        if np.any(blur := self._blur(columns)):
            block = sparse.hstack([block, sparse.diags_array(np.sqrt(blur))], "csr")
        return Term(f"features: {name}", partial(Gram.of, block), True)


def has_few_categories(codes: Array) -> bool:
    """Whether they do better as columns of 0 and 1, which interact with the numbers."""
    return bool(codes.max() < _FEW)


def indicators(codes: Array) -> sparse.csr_array:
    rows = np.flatnonzero(codes >= 0)
    return sparse.csr_array(
        (np.ones(len(rows)), (rows, codes[rows])), (len(codes), codes.max() + 1)
    )


def _as_numbers(values: Array) -> Array:
    values = values - np.nanmean(values, axis=0)
    return rounded(standardised(np.nan_to_num(values / np.nanmax(np.abs(values), axis=0))).round(9))


def _without_tails(numbers: Array) -> Array | None:
    """Normal scores in place of the columns that a few large values rule; or else None."""
    shares = np.empty(numbers.shape)
    for place, column in enumerate(numbers.T):
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        shares[:, place] = (counts.cumsum() - counts / 2)[codes] / len(column)
    scores = standardised(special.ndtri(shares))
    has_tail = np.mean(scores * numbers, axis=0) < _LIKE_ITS_RANKS
    return np.where(has_tail, scores, numbers) if has_tail.any() else None


def _as_words(counts: sparse.csr_array) -> sparse.csr_array:
    counts.data = np.nan_to_num(counts.data)
    largest = abs(counts).max(axis=0).toarray().ravel()
    rows = unit_rows(sparse.csr_array(counts / np.where(largest > 0, largest, 1)))
    rows.data = rounded(rows.data)
    return rows


def _of_neighbours(kind: str, columns: Any, W: sparse.csr_array) -> list[Term]:
    def build() -> Linear:
        mean = normalise_rows(absolute_undirected(W).log1p() + sparse.eye_array(W.shape[0]))
        return Linear(
            W.shape[0],
            lambda x: mean @ (columns @ (columns.T @ (mean.T @ x))),
            lambda z: mean @ (columns @ z),
            columns.shape[1],
        )

    return [Term(f"neighbours' features: {kind}", build)] if W.nnz else []
