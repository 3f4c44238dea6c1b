"""The entry point of comparing transforms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from .._linalg.operator import ZeroOperatorError
from .._linalg.solvers import SolverError
from .._signals import Layout
from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.progress import progress_bar
from .._utils.typing import GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of, read_graph
from ..transform import Basis, compute_ugrm_svd
from ..transform._internal import basis_layout
from . import _constructors
from ._comparison import Comparison, score_basis, unscored
from ._definitions import NoBasis
from ._fourier_basis import FourierBasis

#: Each takes a graph, and the most modes that can be needed.
_BY_NAME: dict[str, Callable[[DirectedGraph, int], Basis | FourierBasis]] = {
    "ugrm": lambda G, n: compute_ugrm_svd(G, 0.5, 1, "separable" if G.factors[1:] else "joint", n),
    "symmetrised": lambda G, n: _constructors.symmetrised(G, n_modes=n),
    "magnetic": lambda G, n: _constructors.magnetic(G, n_modes=n),
    "random_walk": lambda G, n: _constructors.random_walk(G),
    "eigen": lambda G, n: _constructors.eigen(G),
    "causal": lambda G, n: _constructors.causal(G),
}


@set_module("ugrm_pygsp.bases")
def compare(G: GraphLike, signal: SignalLike, n_numbers: int, bases: Any = None) -> Comparison:
    """Measure how well each transform keeps a signal in the same number of real numbers.

    Each basis keeps as many of its first modes as fit. A real coefficient takes one number, and a
    complex one two, which its conjugate then shares. The paper's transform has two components for
    each mode with both sides, and one with V alone. The SNR is that of the basis's ``bandlimit``.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray or str
        Values on the vertices. A batch is scored as a whole.
    n_numbers : int
        The storage for each signal.
    bases : list or dict, optional
        Each is a basis of this graph; or a function that makes one from it; or one of the names
        "ugrm", "symmetrised", "magnetic", "random_walk", "eigen" and "causal". A dict gives the
        rows names of your own. By default all six, untuned; "ugrm" is the paper's Laplacian, and
        separable on a product.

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
    graph, budget = read_graph(G), check_count("n_numbers", n_numbers)
    columns = layout_of(graph).read(signal, lazy=False).columns
    if not columns.any():
        raise ValueError("signal is zero everywhere, so it has no SNR.")
    if not (entries := list(named(list(_BY_NAME) if bases is None else bases))):
        raise ValueError("bases is empty. Leave it out to compare them all.")
    rows = []
    with progress_bar("compare", len(entries), wanted=True, unit="basis", delay=2) as tick:
        for name, given in entries:
            try:
                basis = _make(given, graph, min(budget, graph.N))
            except (NoBasis, ZeroOperatorError, SolverError, MemoryError) as reason:
                rows.append(unscored(name, str(reason)))
            else:
                _check_belongs(name, basis, layout_of(graph))
                rows.extend(score_basis(name, basis, columns, budget))
            tick()
    return Comparison(tuple(rows))


def _make(given: Any, graph: DirectedGraph, n_modes: int) -> Any:
    if isinstance(given, str):
        check_choice("Each name in bases", given, _BY_NAME)
        return _BY_NAME[given](graph, n_modes)
    return given(graph) if callable(given) else given


def listed(bases: Any) -> Sequence[Any]:
    """One basis, a list or a dict of them, as a list."""
    given = list(bases.values()) if isinstance(bases, Mapping) else bases
    return given if isinstance(given, list | tuple) else [given]


def named(bases: Any) -> Iterator[tuple[str, Any]]:
    """Each basis with its name. A name that comes again gets a number."""
    given = listed(bases)
    names = list(map(str, bases) if isinstance(bases, Mapping) else map(_name_of, given))
    for place, (name, basis) in enumerate(zip(names, given, strict=True)):
        yield f"{name} {names[: place + 1].count(name)}" if names.count(name) > 1 else name, basis


def _name_of(basis: Any) -> str:
    if isinstance(basis, Basis):
        return "ugrm"
    return str(getattr(basis, "name", None) or getattr(basis, "__name__", basis))


def _check_belongs(name: str, basis: Any, layout: Layout) -> None:
    if not isinstance(basis, Basis | FourierBasis):
        raise TypeError(
            "Each of bases must be a basis, the name of one, or a function that makes one from the "
            f"graph; but {name} gave {type(basis).__name__}."
        )
    if basis.shape != layout.shape or any(
        None not in (ours.labels, theirs.labels) and ours.labels != theirs.labels
        for ours, theirs in zip(layout.axes, basis_layout(basis).axes, strict=True)
    ):
        raise ValueError(
            f"The shape or the labels of the basis {name!r} differ from G's. Make it from G."
        )
