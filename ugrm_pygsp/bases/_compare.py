"""Compare transforms by the SNR of a signal that is band-limited to a fixed amount of storage."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._linalg.operator import ZeroOperatorError
from .._linalg.solvers import SolverError
from .._signals import Layout
from .._utils.checks import as_counts, check_choice, name_some
from .._utils.exports import set_module
from .._utils.progress import progress_bar
from .._utils.storage import Stored
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of, read_graph
from ..metrics import snr
from ..transform import BaseBasis, Basis, compute_ugrm_svd
from ..transform._internal import check_vertices
from ._adjacency import causal, eigen
from ._fourier_basis import FourierBasis, UndefinedBasisError, project
from ._laplacian import magnetic, random_walk, symmetrised

Row = dict[str, Any]
_COLUMNS = "basis", "snr", "n_modes", "n_numbers", "is_tied", "reason"

#: Each takes a graph, and the largest number of modes that can be needed.
_BY_NAME: dict[str, Callable[[DirectedGraph, int], BaseBasis]] = {
    "ugrm": lambda G, n: compute_ugrm_svd(G, 0.5, 1, "separable" if G.factors[1:] else "joint", n),
    "symmetrised": lambda G, n: symmetrised(G, n_modes=n),
    "magnetic": lambda G, n: magnetic(G, n_modes=n),
    "random_walk": lambda G, n: random_walk(G),
    "eigen": lambda G, n: eigen(G),
    "causal": lambda G, n: causal(G),
}


@set_module("ugrm_pygsp.bases")
@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Stored, Sequence[Row]):
    """The table that `compare` returns. ``table["magnetic"]`` is one row, as a dict.

    Attributes
    ----------
    rows : tuple of dict
        Each has the name of its ``basis``; the ``snr`` in dB; the ``n_modes`` that were kept, and
        the ``n_numbers`` that they take; and whether the last one ``is_tied`` with the next. Where
        the basis does not apply, the SNR is NaN, and ``reason`` says why. For a list of sizes, each
        row also has its ``budget``, and ``table["magnetic"]`` is the table of that basis alone.
    """

    rows: tuple[Row, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> Any:
        if named_rows := tuple(row for row in self.rows if row["basis"] == str(key)):
            return Comparison(named_rows) if "budget" in named_rows[0] else named_rows[0]
        if isinstance(key, int | np.integer | slice):
            return self.rows[key]
        names = dict.fromkeys(row["basis"] for row in self.rows)
        raise KeyError(f"No row is named {key!r}. There are {name_some(names, 20)}.")

    # Those of `Sequence` index by position, and a name may be a number too.
    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __reversed__(self) -> Iterator[Row]:
        return reversed(self.rows)

    def __contains__(self, item: object) -> bool:
        if isinstance(item, dict):
            return item in self.rows
        return any(row["basis"] == str(item) for row in self.rows)

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        """Return the position of a row.

        Parameters
        ----------
        value : dict
            The row.
        start, stop : int, optional
            The positions between which to search.

        Returns
        -------
        int
            The first position at which it stands.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> table = ug.bases.compare(ug.directed_path(4), [1, 1, 1, 2], 2)
        >>> table.index(table["symmetrised"])
        2
        """
        return self.rows.index(value, start, len(self) if stop is None else stop)

    def __repr__(self) -> str:
        width = max(len("basis"), *(len(row["basis"]) for row in self.rows))
        has_budgets = "budget" in self.rows[0]
        lines = [f"{'basis':{width}}{'  budget' * has_budgets}  SNR (dB)  modes  numbers"]
        for row in self.rows:
            name = f"{row['basis']:{width}}" + (f"  {row['budget']:6}" if has_budgets else "")
            if row["reason"]:
                lines.append(f"{name}  does not apply")
            else:
                cells = f"{row['snr']:8.2f}  {row['n_modes']:5}  {row['n_numbers']:7}"
                lines.append(f"{name}  {cells}{'  cuts a tie' * row['is_tied']}")
        notes = {f"{row['basis']}: {row['reason']}": None for row in self.rows if row["reason"]}
        return "\n".join([*lines, *[""] * bool(notes), *notes])

    def to_pandas(self) -> Any:
        """Return the table as a DataFrame, with a row for each basis.

        Returns
        -------
        DataFrame
            Its index holds the names of the bases.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.bases.compare(ug.directed_path(4), [1, 1, 1, 2], 2).to_pandas().snr.idxmin()
        'magnetic'
        """
        import pandas as pd

        return pd.DataFrame(list(self.rows)).set_index("basis")


@set_module("ugrm_pygsp.bases")
def compare(
    G: GraphLike,
    signal: SignalLike,
    n_numbers: int | Sequence[int],
    bases: Any = None,
    *,
    progress: bool = True,
) -> Comparison:
    """Measure how well each transform approximates a signal with the same number of real numbers.

    Each basis keeps as many of its first modes as fit. A real coefficient takes one number, and a
    complex one two, which also give its conjugate. The SVD transform has two components for
    each mode with both sides, and one with V alone. The SNR is that of the basis's ``bandlimit``.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    signal : array_like, mapping, pandas table, DataArray or str
        Values on the vertices. A batch is scored as a whole.
    n_numbers : int or sequence of int
        The storage for each signal. A sequence gives rows for each size, from one set of bases.
    bases : list or dict, optional
        Each is a basis of this graph; or a function that makes one from it; or one of the names
        "ugrm", "symmetrised", "magnetic", "random_walk", "eigen" and "causal". A dict gives the
        rows names of your own. By default all six, untuned; "ugrm" is the paper's Laplacian, and
        separable on a product.
    progress : bool
        Show a progress bar during a long run, in a terminal or notebook.

    Returns
    -------
    Comparison
        A table of SNRs in dB. A basis that does not apply, or does not fit in memory, has a reason
        and no number.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.bases.compare(ug.directed_path(6), [1, 1, 1, 3, 3, 4], 4, ["ugrm", "causal"])
    basis             SNR (dB)  modes  numbers
    ugrm, both sides     10.29      2        4
    ugrm, V alone        17.61      4        4
    causal               15.68      4        4
    """
    graph, budgets = read_graph(G), as_counts("n_numbers", n_numbers)
    columns = layout_of(graph).read(signal, lazy=False).columns
    if not columns.any():
        raise ValueError("signal is zero everywhere, so it has no SNR.")
    if not (entries := list(named(list(_BY_NAME) if bases is None else bases))):
        raise ValueError("bases is empty. Leave it out to compare them all.")
    rows = []
    with progress_bar("compare", len(entries), wanted=progress, unit="basis", delay=2) as tick:
        for name, basis in entries:
            try:
                if isinstance(basis, str):
                    check_choice("Each name in bases", basis, _BY_NAME)
                    basis = _BY_NAME[basis](graph, min(max(budgets), graph.N))
                elif callable(basis):
                    basis = basis(graph)
            except (UndefinedBasisError, ZeroOperatorError, SolverError, MemoryError) as reason:
                by_budget = [[_unscored_row(name, str(reason))] for _ in budgets]
            else:
                _check_basis(name, basis, layout_of(graph))
                by_budget = [list(_score_basis(name, basis, columns, size)) for size in budgets]
            for variant in zip(*by_budget, strict=True):
                for size, row in zip(budgets, variant, strict=True):
                    rows.append(row | {"budget": size} if np.iterable(n_numbers) else row)
            tick()
    return Comparison(tuple(rows))


def listed(bases: Any) -> Sequence[Any]:
    """Return one basis, or a list or dict of them, as a list."""
    given = list(bases.values()) if isinstance(bases, Mapping) else bases
    return given if isinstance(given, list | tuple) else [given]


def named(bases: Any) -> Iterator[tuple[str, Any]]:
    """Yield (name, basis) for one basis, or a list or dict of them. Repeated names are numbered."""
    given = listed(bases)
    names = list(map(str, bases) if isinstance(bases, Mapping) else map(_name_of, given))
    for place, (name, basis) in enumerate(zip(names, given, strict=True)):
        yield f"{name} {names[: place + 1].count(name)}" if names.count(name) > 1 else name, basis


def _name_of(basis: Any) -> str:
    if isinstance(basis, Basis):
        return "ugrm"
    return str(getattr(basis, "name", None) or getattr(basis, "__name__", basis))


def _check_basis(name: str, basis: Any, layout: Layout) -> None:
    """Raise unless `basis` is a basis on the vertices of `layout`."""
    if not isinstance(basis, BaseBasis):
        raise TypeError(
            "Each of bases must be a basis, the name of one, or a function that makes one from the "
            f"graph; but {name} gave {type(basis).__name__}."
        )
    check_vertices(basis, layout.axes, f"the basis {name!r}")


def _score_basis(name: str, basis: BaseBasis, columns: Array, budget: int) -> Iterator[Row]:
    """Yield the rows of a basis: two for the SVD basis (both sides, and V alone), else one."""

    def score(name: str, costs: Array, side: str | None = None) -> Row:
        """Band-limit to the modes whose `costs`, in real numbers, add up to at most the budget."""
        totals = np.cumsum(costs)
        if not (count := int(np.searchsorted(totals, budget, "right"))):
            return _unscored_row(name, f"Its first mode alone takes {totals[0]} numbers.")
        band = basis._modes.head(count)
        estimate = band.project(columns, side) if side else project(band, columns)
        cells = name, snr(estimate, columns), count, int(totals[count - 1]), bool(band.tied[-1]), ""
        return dict(zip(_COLUMNS, cells, strict=True))

    costs = np.full(basis.n_modes, 2 if np.iscomplexobj(columns) else 1)
    if isinstance(basis, Basis):
        # For a symmetric P, U equals V up to signs, so one coefficient gives both components.
        n_sides = 1 if basis._operator.is_symmetric else 2
        yield score(f"{name}, both sides", n_sides * costs, "both")
        yield score(f"{name}, V alone", costs, "right")
    elif isinstance(basis, FourierBasis):
        if reason := basis._ill_conditioning:
            yield _unscored_row(name, reason)
        else:
            yield score(name, costs if np.iscomplexobj(columns) else basis._storage_costs())


def _unscored_row(name: str, reason: str) -> Row:
    return dict(zip(_COLUMNS, (name, np.nan, 0, 0, False, reason), strict=True))
